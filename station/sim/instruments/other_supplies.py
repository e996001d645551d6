"""Keysight E36312A and Siglent SPD3303X power supplies. Their outputs never really pair up."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from station.sim.instruments.base import Link, Work
from station.sim.instruments.scpi import Setting, command
from station.sim.instruments.supply import Output, Supply
from station.sim.instruments.syntax import FLAG, Choice, Number, ScpiError, channel_list

_25_VOLTS = Output(25.0, 1.0, (3e-4, 5e-3), (4e-4, 2e-3), (4e-4, 5e-3), (4e-4, 3e-3))
_KEYSIGHT_SETTINGS = {
    "[SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]": "volts",
    "[SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]": "amps",
    "[SOURce]:VOLTage:PROTection[:LEVel]": "ovp_level",
    "[SOURce]:CURRent:PROTection:STATe": "ocp",
    "OUTPut[:STATe]": "on",
}
_SIGLENT_CHANNEL = Choice("CH1", "CH2", "CH3")
_SIGLENT_SECONDS = 0.015


class KeysightE36312a(Supply):
    model = "keysight-e36312a"
    identity = "Keysight Technologies,E36312A,{},2.1.3-1.0.4-1.14"
    outputs = (
        Output(6.0, 5.0, (3e-4, 2e-3), (4e-4, 3e-3), (4e-4, 2e-3), (4e-4, 3e-3)),
        _25_VOLTS,
        _25_VOLTS,
    )
    overrange, reading_step = 1.03, 1e-5
    odd_state = ":VOLT 1.5,(@1);:CURR 0.002,(@1);:OUTP 1,(@1);:OUTP:PAIR SER;:INST:NSEL 3"
    settings = (
        Setting("INSTrument:NSELect", "selected", Number(1, 3, whole=True), 1),
        Setting("OUTPut:PAIR", "pair", Choice("OFF", "PARallel", "SERies"), "OFF"),
        Setting("OUTPut:TRACk[:STATe]", "tracking", FLAG, False),
    )

    def finish_reset(self) -> None:
        super().finish_reset()
        for state in self.channel_states.values():
            state["ovp"] = True

    def _each(self, channels: str | None) -> Iterator[int]:
        """Turn to each channel of a list, or else to the selected one."""
        numbers = channel_list(channels) if channels else [self.state["selected"]]
        if not set(numbers) <= set(self.channel_states):
            raise ScpiError(-222)
        for self.channel in numbers:
            yield self.channel

    def _set(self, name: str, text: str, channels: str | None = None) -> None:
        for _ in self._each(channels):
            self.set(name, text)

    @command("[SOURce]:VOLTage:PROTection:TRIPped?", "ovp_trip")
    @command("[SOURce]:CURRent:PROTection:TRIPped?", "ocp_trip")
    def _get(self, name: str, channels: str | None = None) -> str:
        return self.show_all(self.look_up(name) for _ in self._each(channels))

    for _pattern, _name in _KEYSIGHT_SETTINGS.items():
        command(_pattern, _name)(_set)
        command(f"{_pattern}?", _name)(_get)

    @command("OUTPut:PROTection:CLEar")
    def _clear_trips(self, channels: str | None = None) -> None:
        for channel in self._each(channels):
            self.channel_states[channel].update(ovp_trip=False, ocp_trip=False)

    @command("MEASure[:SCALar][:VOLTage][:DC]?", 0)
    @command("MEASure[:SCALar]:CURRent[:DC]?", 1)
    def _measure(self, index: int, channels: str | None = None) -> str:
        return self.show_all(self.readings()[index] for _ in self._each(channels))

    @command("STATus:QUEStionable:INSTrument:ISUMmary#:CONDition?")
    def _condition(self) -> int:
        return ("UR", "CC", "CV").index(self.regulation())


class SiglentSpd3303x(Supply):
    """It has no common command but `*IDN?`, and its third output is fixed."""

    model = "siglent-spd3303x"
    identity = "Siglent Technologies,SPD3303X,{},1.01.01.02.05,V3.0"
    lacks = r"^\*(?!IDN)|^STATus"
    outputs = (Output(32.0, 3.2, (3e-4, 0.01), (3e-3, 0.01), (3e-4, 0.01), (3e-3, 0.01)),) * 3
    number_format, reading_step = ".3f", 1e-3
    error_format, no_error = "{:d}  {}", "0  No Error"
    odd_state = "CH1:VOLT 1.5;:OUTP CH1,ON;:OUTP CH3,ON;:OUTP:TRACK 1"
    settings = (
        Setting("INSTrument", "selected", Choice("CH1", "CH2"), "CH1"),
        Setting("OUTPut:TRACK", "tracking", Number(0, 2, whole=True), 0, _SIGLENT_SECONDS),
    )

    def finish_reset(self) -> None:
        super().finish_reset()
        self.channel_states[3]["volts"] = 3.3

    def obey(self, message: str, link: Link) -> Work:
        if ";" in message and message != self.odd_state:
            self.log(ScpiError(-102))
        else:
            yield from super().obey(message, link)

    def _turn_to(self, channel: str | None, last: int = 2) -> None:
        self.channel = int(_SIGLENT_CHANNEL.parse(channel or self.state["selected"])[-1])
        if self.channel > last:
            raise ScpiError(-224)

    @command("CH#:VOLTage", "volts", cost=_SIGLENT_SECONDS)
    @command("CH#:CURRent", "amps", cost=_SIGLENT_SECONDS)
    def _set(self, name: str, text: str) -> None:
        self._turn_to(f"CH{self.channel}")
        self.set(name, text)

    @command("CH#:VOLTage?", "volts")
    @command("CH#:CURRent?", "amps")
    def _get(self, name: str) -> Any:
        return self.look_up(name)

    @command("OUTPut", cost=_SIGLENT_SECONDS)
    def _switch(self, channel: str, state: str) -> None:
        self._turn_to(channel, 3)
        self.set("on", Choice("ON", "OFF").parse(state))

    @command("TIMEr", cost=_SIGLENT_SECONDS)
    def _timer(self, channel: str, state: str) -> None:
        self._turn_to(channel)
        Choice("OFF").parse(state)

    @command("MEASure:VOLTage?", 0)
    @command("MEASure:CURRent?", 1)
    def _measure(self, index: int, channel: str | None = None) -> float:
        self._turn_to(channel)
        return self.readings()[index]

    @command("SYSTem:STATus?")
    def _status(self) -> str:
        bits = (1, 3, 2)[self.state["tracking"]] << 2
        for self.channel in (1, 2):
            bits |= ((self.regulation() == "CC") | self.look_up("on") << 4) << (self.channel - 1)
        return f"0x{bits:x}"


class SiglentSpd3303xe(SiglentSpd3303x):
    model = "siglent-spd3303x-e"
    identity = "Siglent Technologies,SPD3303X-E,{},1.01.01.02.05,V3.0"
    outputs = (Output(32.0, 3.2, *[(5e-3, 0.02)] * 4),) * 3
    decimals, number_format, reading_step = 2, ".2f", 1e-2
