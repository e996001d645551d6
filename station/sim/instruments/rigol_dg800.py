"""Rigol DG812 waveform generator, as it differs from the 33500B."""

from __future__ import annotations

from station.sim.instruments.base import Work
from station.sim.instruments.keysight_33500b import Keysight33500b
from station.sim.instruments.scpi import Setting, command
from station.sim.instruments.syntax import FLAG, Number, short


class RigolDg800(Keysight33500b):
    model = "rigol-dg800"
    identity = "Rigol Technologies,DG812,{},00.02.06.00.01"
    lacks = r"APPLy:|^OUTPut:|^DISPlay:TEXT"
    accuracy = (0.01, 5e-3)
    number_format, whole_format, flag_words = ".6E", "d", ("OFF", "ON")
    error_format, no_error = '{:d},"{}"', '0,"No error"'
    settings = (
        *Keysight33500b.settings,
        Setting("[SOURce#]:FREQuency[:FIXed]", "hertz", Number(1e-6, 10e6, "HZ"), 1e3),
        Setting("[SOURce#]:PULSe:WIDTh", "width", Number(16e-9, 1e6, "S"), 1e-4),
        Setting("OUTPut#:IMPedance", "load", Number(1, 1e4, "OHM", infinite=True), 50.0),
        Setting("OUTPut#:SYNC[:STATe]", "own_sync", FLAG, False),
    )

    def _load(self, shape: str, hertz: str, size: str, offset: str, phase: str = "0") -> Work:
        """It leaves the output on or off."""
        was_on = self.look_up("on")
        work = self._apply(shape, hertz, size, offset)
        seconds = next(work)
        self.change("on", was_on)
        self.change("phase", Number(0, 360).parse(phase))
        yield seconds

    for _shape in ("SINusoid", "SQUare", "RAMP", "PULSe", "DC"):
        command(f"[SOURce#]:APPLy:{_shape}", short(_shape))(_load)
