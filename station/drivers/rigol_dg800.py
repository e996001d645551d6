"""Rigol DG800 series waveform generator, which takes the 33500B's commands."""

from station.drivers.keysight_33500b import Keysight33500B


class RigolDg800(Keysight33500B):
    title = "Rigol DG800"
    identity_pattern = r"Rigol Technologies,DG8[123][12],"
    one_channel_pattern = r",DG8\d1,"
    joins_commands = False
    most_hertz = 5e6
    """The square wave of the slowest model."""
    peak_offset, level_offset = 0.005, 0.005
