"""Rigol DP832 and DP831 power supplies."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from station.sim.instruments.scpi import Setting, command
from station.sim.instruments.supply import Output, Supply
from station.sim.instruments.syntax import FLAG, Choice, Number, ScpiError

_CHANNELS = {"CH1": 1, "CH2": 2, "CH3": 3}
_OUTPUT = Output(30.0, 3.0, (5e-4, 0.02), (2e-3, 0.01), (5e-4, 0.01), (1.5e-3, 5e-3))


class RigolDp832(Supply):
    model = "rigol-dp832"
    identity = "RIGOL TECHNOLOGIES,DP832,{},00.01.14"
    outputs: tuple[Output, ...] = (_OUTPUT, _OUTPUT, replace(_OUTPUT, volts=5.0))
    overrange = 16 / 15
    number_format, whole_format = ".3f", "d"
    flag_words = ("OFF", "ON")
    error_format, no_error = '{:d},"{}"', '0,"No error"'
    options = "DP8-ACCURACY,0,0,DP8-LAN,0,0"
    odd_state = (
        ":APPL CH1,1.5,0.002;:OUTP CH1,ON;:OUTP:OVP:VAL CH1,2;:OUTP:OVP CH1,ON;"
        ":OUTP:OCP:VAL CH2,0.001;:OUTP:OCP CH2,ON;:INST:NSEL 3"
    )
    settings = (
        Setting("INSTrument:NSELect", "selected", Number(1, 3, whole=True), 1),
        Setting("SYSTem:BEEPer[:STATe]", "beeper", FLAG, True),
        Setting("SYSTem:OTP", "overheat_protection", FLAG, True),
        Setting("SYSTem:LOCK", "keys_locked", FLAG, False),
        Setting("DISPlay[:WINDow][:STATe]", "display", FLAG, True),
        Setting("DISPlay:MODE", "display_mode", Choice("NORMal", "WAVE", "DIAL"), "NORM"),
    )

    def default_channel(self) -> int:
        return int(self.state["selected"])

    @command("[SOURce#]:VOLTage[:LEVel][:IMMediate][:AMPLitude]", "volts")
    @command("[SOURce#]:CURRent[:LEVel][:IMMediate][:AMPLitude]", "amps")
    @command("[SOURce#]:VOLTage:PROTection[:LEVel]", "ovp_level")
    @command("[SOURce#]:CURRent:PROTection[:LEVel]", "ocp_level")
    @command("[SOURce#]:VOLTage:PROTection:STATe", "ovp")
    @command("[SOURce#]:CURRent:PROTection:STATe", "ocp")
    def _set(self, name: str, text: str) -> None:
        self.set(name, text)

    @command("[SOURce#]:VOLTage[:LEVel][:IMMediate][:AMPLitude]?", "volts")
    @command("[SOURce#]:CURRent[:LEVel][:IMMediate][:AMPLitude]?", "amps")
    @command("[SOURce#]:VOLTage:PROTection[:LEVel]?", "ovp_level")
    @command("[SOURce#]:CURRent:PROTection[:LEVel]?", "ocp_level")
    @command("[SOURce#]:VOLTage:PROTection:STATe?", "ovp")
    @command("[SOURce#]:CURRent:PROTection:STATe?", "ocp")
    def _get(self, name: str, extreme: str | None = None) -> Any:
        return self.look_up(name) if extreme is None else self.parse(name, extreme)

    def _named(self, name: str | None) -> dict[str, Any]:
        """Turn to the channel that an argument names, if there is one; returns its state."""
        if name is not None:
            if name.upper() not in _CHANNELS:
                raise ScpiError(-224)
            self.channel = _CHANNELS[name.upper()]
        return self.channel_states[self.channel]

    @command("OUTPut[:STATe]", "on")
    @command("OUTPut:OVP[:STATe]", "ovp")
    @command("OUTPut:OCP[:STATe]", "ocp")
    @command("OUTPut:OVP:VALue", "ovp_level")
    @command("OUTPut:OCP:VALue", "ocp_level")
    def _set_named(self, name: str, first: str, second: str | None = None) -> None:
        self._named(None if second is None else first)
        self.set(name, first if second is None else second)

    @command("OUTPut[:STATe]?", "on")
    @command("OUTPut:OVP[:STATe]?", "ovp")
    @command("OUTPut:OCP[:STATe]?", "ocp")
    @command("OUTPut:OVP:VALue?", "ovp_level")
    @command("OUTPut:OCP:VALue?", "ocp_level")
    def _get_named(self, name: str, channel: str | None = None) -> Any:
        return self._named(channel)[name]

    @command("OUTPut:OVP:QUEStion?", "ovp_trip")
    @command("OUTPut:OCP:QUEStion?", "ocp_trip")
    @command("OUTPut:OVP:ALARm?", "ovp_trip")
    @command("OUTPut:OCP:ALARm?", "ocp_trip")
    @command("[SOURce#]:VOLTage:PROTection:TRIPped?", "ovp_trip")
    @command("[SOURce#]:CURRent:PROTection:TRIPped?", "ocp_trip")
    def _tripped(self, flag: str, channel: str | None = None) -> str:
        return "YES" if self._named(channel)[flag] else "NO"

    @command("OUTPut:OVP:CLEAR", "ovp_trip")
    @command("OUTPut:OCP:CLEAR", "ocp_trip")
    @command("[SOURce#]:VOLTage:PROTection:CLEar", "ovp_trip")
    @command("[SOURce#]:CURRent:PROTection:CLEar", "ocp_trip")
    def _clear_trip(self, flag: str, channel: str | None = None) -> None:
        self._named(channel)[flag] = False

    @command("OUTPut:MODE?")
    @command("OUTPut:CVCC?")
    def _mode(self, channel: str | None = None) -> str:
        self._named(channel)
        return self.regulation()

    @command("INSTrument[:SELect]")
    @command("INSTrument:SELEct")
    def _select(self, channel: str) -> None:
        self._named(channel)
        self.state["selected"] = self.channel

    @command("INSTrument[:SELect]?")
    @command("INSTrument:SELEct?")
    def _selected(self) -> str:
        output = self.outputs[self.channel - 1]
        return f"CH{self.channel}:{output.volts:g}V/{output.amps:g}A"

    @command("APPLy")
    def _apply(self, first: str, *rest: str) -> None:
        levels = (first, *rest)
        if first.upper() in _CHANNELS:
            self._select(first)
            levels = rest
        if len(levels) > 2:
            raise ScpiError(-108)
        for name, text in zip(("volts", "amps"), levels, strict=False):
            self.set(name, text)

    @command("APPLy?")
    def _applied(self, channel: str | None = None, only: str | None = None) -> str:
        state = self._named(channel)
        if only is not None:
            voltage = Choice("VOLTage", "CURRent").parse(only) == "VOLT"
            return self.show(state["volts" if voltage else "amps"])
        rating = [] if channel is None else [self._selected()]
        return self.show_all([*rating, state["volts"], state["amps"]])

    @command("MEASure[:VOLTage][:DC]?", slice(0, 1))
    @command("MEASure:CURRent[:DC]?", slice(1, 2))
    @command("MEASure:POWEr[:DC]?", slice(2, 3))
    @command("MEASure:ALL[:DC]?", slice(0, 3))
    def _measure(self, wanted: slice, channel: str | None = None) -> str:
        self._named(channel)
        volts, amps = self.readings()
        return ",".join((f"{volts:.4f}", f"{amps:.4f}", f"{volts * amps:.3f}")[wanted])

    @command("SYSTem:LOCal")
    @command("SYSTem:REMote")
    @command("SYSTem:BEEPer:IMMediate")
    def _front_panel(self) -> None:
        """There is none."""


class RigolDp831(RigolDp832):
    """Its third output is simulated as a dead one, since no supply here is negative."""

    model = "rigol-dp831"
    identity = "RIGOL TECHNOLOGIES,DP831,{},00.01.14"
    outputs = (
        Output(8.0, 5.0, (1e-3, 5e-3), (2e-3, 0.01), (1e-3, 5e-3), (2e-3, 0.01)),
        Output(30.0, 2.0, (5e-4, 0.02), (2e-3, 5e-3), (5e-4, 0.01), (1e-3, 5e-3)),
        replace(_OUTPUT, volts=0.0, amps=2.0),
    )
