"""Rigol DP832 and DP831 three-channel power supplies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

from station.drivers.supply import Output, ScpiSupply

_OUTPUT = Output(30.0, 3.0, (0.05e-2, 0.020), (0.05e-2, 0.010), (0.15e-2, 0.005))


class RigolDp832(ScpiSupply):
    title = "Rigol DP832"
    identity_pattern = r"RIGOL TECHNOLOGIES,DP832A?,"
    joins_commands = False
    outputs: ClassVar[Mapping[int, Output]] = {
        1: _OUTPUT,
        2: _OUTPUT,
        3: replace(_OUTPUT, volts=5.0),
    }
    usual_settling = 0.120
    on_command, off_command, state_query = ":OUTP CH{},ON", ":OUTP CH{},OFF", ":OUTP? CH{}"
    measure_query = ":MEAS:{quantity}? CH{}"
    trip_queries: ClassVar = {"OCP": ":OUTP:OCP:QUES? CH{}", "OVP": ":OUTP:OVP:QUES? CH{}"}

    def _setting(self, channel: int, quantity: str, value: float) -> str:
        return f":SOUR{channel}:{quantity} {value:.9g}"

    def _mode(self, channel: int) -> str:
        query = f":OUTP:MODE? CH{channel}"
        (mode,) = self._while_on(channel, query)
        if mode not in ("CV", "CC", "UR"):
            raise self.garbled(query, mode)
        return mode

    def _standing_settings(self) -> Sequence[str]:
        return [f":OUTP:{kind}:CLEAR CH{n}" for n in self.switched for kind in ("OCP", "OVP")]

    def _standing_queries(self) -> Sequence[str]:
        return [f":OUTP{node}? CH{n}" for n in self.switched for node in ("", ":OCP", ":OVP")]


class RigolDp831(RigolDp832):
    """Its third channel is negative, so the station only ever switches it off."""

    title = "Rigol DP831"
    identity_pattern = r"RIGOL TECHNOLOGIES,DP831A?,"
    outputs: ClassVar = {
        1: Output(8.0, 5.0, (0.1e-2, 0.005), (0.1e-2, 0.005), (0.2e-2, 0.010)),
        2: Output(30.0, 2.0, (0.05e-2, 0.020), (0.05e-2, 0.010), (0.1e-2, 0.005)),
    }
