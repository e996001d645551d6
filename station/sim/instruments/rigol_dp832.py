"""Rigol DP832 power supply."""

from __future__ import annotations

from typing import Any

from station.sim.circuit import resistor, source
from station.sim.instruments.base import present
from station.sim.instruments.scpi import Scpi, Setting, command
from station.sim.instruments.syntax import FLAG, Choice, Number, ScpiError

_LAG = 12e-3
_HARSH_COMMAND_SECONDS = (0.01, 0.1)
_HARSH_OUTPUT_DELAY = 0.4
"""The longest before its output begins to follow a setting."""
_OUTPUT_OHMS = 2e-3
_BLEEDER = resistor(1000.0)
_SINKS_AMPS = 0.02
_NEARLY = 0.999
_SET_VOLTS, _SET_AMPS = (5e-4, 0.02), (2e-3, 0.01)
_READ_VOLTS, _READ_AMPS = (5e-4, 0.01), (1.5e-3, 5e-3)
_CHANNELS = {"CH1": 1, "CH2": 2, "CH3": 3}
_RATINGS = {1: "CH1:30V/3A", 2: "CH2:30V/3A", 3: "CH3:5V/3A"}
_KINDS: dict[str, Any] = {
    "on": FLAG,
    "ovp": FLAG,
    "ocp": FLAG,
    "volts": Number(0, 32, "V"),
    "amps": Number(0, 3.2, "A"),
    "ovp_level": Number(0.001, 33, "V"),
    "ocp_level": Number(0.001, 3.3, "A"),
}
_THIRD_CHANNEL = {"volts": Number(0, 5.3, "V"), "ovp_level": Number(0.001, 5.5, "V")}
_DEFAULTS = {"volts": 0.0, "amps": 3.0, "ovp_level": 33.0, "ocp_level": 3.3}


class RigolDp832(Scpi):
    model = "rigol-dp832"
    identity = "RIGOL TECHNOLOGIES,DP832,{},00.01.14"
    channels = 3
    converters = 12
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

    def plug_in(self) -> None:
        self._terminals = {n: self.world.terminal(f"{self.role}.ch{n}") for n in _RATINGS}
        self.world.watchers.append(self._protect)

    def reseed(self) -> None:
        super().reseed()
        self._command_seconds = self._output_delay = 0.0
        if self.harsh:
            self._command_seconds = self.world.random.uniform(*_HARSH_COMMAND_SECONDS)
            self._output_delay = self.world.random.uniform(0, _HARSH_OUTPUT_DELAY)

    def reading_time(self, message: str) -> float:
        least, most = _HARSH_COMMAND_SECONDS
        each = min(max(self._command_seconds * self.scatter(message), least), most)
        return each * (message.count(";") + 1)

    def finish_reset(self) -> None:
        for state in self.channel_states.values():
            state["aim"] = 0.0
            state.update(_DEFAULTS, on=False, ovp=False, ocp=False, ovp_trip=False, ocp_trip=False)
        self.channel_states[3]["ovp_level"] = 5.5

    def default_channel(self) -> int:
        return int(self.state["selected"])

    def live_outputs(self) -> list[str]:
        return [self._terminals[n].name for n, s in self.channel_states.items() if s["on"]]

    def drive(self) -> None:
        for channel in self.channel_states:
            self._drive(channel)

    def _drive(self, channel: int) -> None:
        state, branch = self.channel_states[channel], _BLEEDER
        if state["on"]:
            volts = max(self.biased(channel - 1, state["aim"], _SET_VOLTS), 0.0)
            amps = max(self.biased(channel + 2, state["amps"], _SET_AMPS), 1e-4)
            branch = source(volts, _OUTPUT_OHMS, amps, _SINKS_AMPS)
        present(self._terminals[channel], branch, lag=_LAG)

    def _protect(self) -> None:
        for channel, state in self.channel_states.items():
            if not state["on"]:
                continue
            terminal, now = self._terminals[channel], self.world.time
            if state["ocp"] and terminal.amps(now, now) > state["ocp_level"]:
                self._trip(channel, "ocp_trip")
            elif state["ovp"] and terminal.node.volts > state["ovp_level"]:
                self._trip(channel, "ovp_trip")

    def _trip(self, channel: int, flag: str) -> None:
        self.channel_states[channel].update({flag: True, "on": False})
        self._drive(channel)

    def suffer_faults(self) -> None:
        super().suffer_faults()
        live = [channel for channel, state in self.channel_states.items() if state["on"]]
        if live and self.faults.strikes("ocp_trip", self.role):
            self._trip(live[0], "ocp_trip")

    def _named(self, name: str | None) -> dict[str, Any]:
        """Turn to the channel that an argument names, if there is one; returns its state."""
        if name is not None:
            if name.upper() not in _CHANNELS:
                raise ScpiError(-224)
            self.channel = _CHANNELS[name.upper()]
        return self.channel_states[self.channel]

    def _parse(self, name: str, text: str) -> Any:
        kind = _THIRD_CHANNEL.get(name, _KINDS[name]) if self.channel == 3 else _KINDS[name]
        value = kind.parse(text, _DEFAULTS.get(name))
        return value if kind is FLAG else round(float(value), 3)

    @command("[SOURce#]:VOLTage[:LEVel][:IMMediate][:AMPLitude]", "volts")
    @command("[SOURce#]:CURRent[:LEVel][:IMMediate][:AMPLitude]", "amps")
    @command("[SOURce#]:VOLTage:PROTection[:LEVel]", "ovp_level")
    @command("[SOURce#]:CURRent:PROTection[:LEVel]", "ocp_level")
    @command("[SOURce#]:VOLTage:PROTection:STATe", "ovp")
    @command("[SOURce#]:CURRent:PROTection:STATe", "ocp")
    def _set(self, name: str, text: str) -> None:
        channel, state = self.channel, self.channel_states[self.channel]
        state[name] = self._parse(name, text)
        if not self._output_delay:
            state["aim"] = state["volts"]
        elif not state["on"]:
            state["aim"] = 0.0
        elif name in ("volts", "on"):
            self.world.at(self.world.time + self._output_delay, lambda: self._follow(channel))
        self._drive(channel)
        self._protect()

    def _follow(self, channel: int) -> None:
        if (state := self.channel_states[channel])["on"]:
            state["aim"] = state["volts"]
            self._drive(channel)

    @command("[SOURce#]:VOLTage[:LEVel][:IMMediate][:AMPLitude]?", "volts")
    @command("[SOURce#]:CURRent[:LEVel][:IMMediate][:AMPLitude]?", "amps")
    @command("[SOURce#]:VOLTage:PROTection[:LEVel]?", "ovp_level")
    @command("[SOURce#]:CURRent:PROTection[:LEVel]?", "ocp_level")
    @command("[SOURce#]:VOLTage:PROTection:STATe?", "ovp")
    @command("[SOURce#]:CURRent:PROTection:STATe?", "ocp")
    def _get(self, name: str, extreme: str | None = None) -> Any:
        return self.look_up(name) if extreme is None else self._parse(name, extreme)

    @command("OUTPut[:STATe]", "on")
    @command("OUTPut:OVP[:STATe]", "ovp")
    @command("OUTPut:OCP[:STATe]", "ocp")
    @command("OUTPut:OVP:VALue", "ovp_level")
    @command("OUTPut:OCP:VALue", "ocp_level")
    def _set_named(self, name: str, first: str, second: str | None = None) -> None:
        self._named(None if second is None else first)
        self._set(name, first if second is None else second)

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
    def _regulation(self, channel: str | None = None) -> str:
        if not self._named(channel)["on"]:
            return "UR"
        terminal, now = self._terminals[self.channel], self.world.time
        _, _, least, most = terminal.branches[0]
        amps = terminal.amps(now, now)
        return "CC" if amps >= -least * _NEARLY else "UR" if amps <= -most * _NEARLY else "CV"

    @command("INSTrument[:SELect]")
    @command("INSTrument:SELEct")
    def _select(self, channel: str) -> None:
        self._named(channel)
        self.state["selected"] = self.channel

    @command("INSTrument[:SELect]?")
    @command("INSTrument:SELEct?")
    def _selected(self) -> str:
        return _RATINGS[self.channel]

    @command("APPLy")
    def _apply(self, first: str, *rest: str) -> None:
        levels = (first, *rest)
        if first.upper() in _CHANNELS:
            self._select(first)
            levels = rest
        if len(levels) > 2:
            raise ScpiError(-108)
        for name, text in zip(("volts", "amps"), levels, strict=False):
            self._set(name, text)

    @command("APPLy?")
    def _applied(self, channel: str | None = None, only: str | None = None) -> str:
        state = self._named(channel)
        if only is not None:
            voltage = Choice("VOLTage", "CURRent").parse(only) == "VOLT"
            return self.show(state["volts" if voltage else "amps"])
        rating = [] if channel is None else [_RATINGS[self.channel]]
        return self.show_all([*rating, state["volts"], state["amps"]])

    @command("MEASure[:VOLTage][:DC]?", slice(0, 1))
    @command("MEASure:CURRent[:DC]?", slice(1, 2))
    @command("MEASure:POWEr[:DC]?", slice(2, 3))
    @command("MEASure:ALL[:DC]?", slice(0, 3))
    def _measure(self, wanted: slice, channel: str | None = None) -> str:
        on = self._named(channel)["on"]
        terminal, now = self._terminals[self.channel], self.world.time
        amps = terminal.amps(now - 1e-3, now) if on else 0.0
        volts = terminal.wave.mean(now - 1e-3, now) + amps * terminal.lead_ohms
        volts = max(self.measured(self.channel + 5, volts, _READ_VOLTS, 1e-4), 0.0)
        amps = max(self.measured(self.channel + 8, amps, _READ_AMPS, 1e-4), 0.0)
        return ",".join((f"{volts:.4f}", f"{amps:.4f}", f"{volts * amps:.3f}")[wanted])

    @command("SYSTem:LOCal")
    @command("SYSTem:REMote")
    @command("SYSTem:BEEPer:IMMediate")
    def _front_panel(self) -> None:
        """There is none."""
