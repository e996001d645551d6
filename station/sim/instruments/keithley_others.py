"""Keithley 2400 and 2460 source-measure units, as they differ from the 2450."""

from __future__ import annotations

from typing import Any, ClassVar

from station.sim.instruments import costs
from station.sim.instruments.keithley_2450 import Keithley2450
from station.sim.instruments.scpi import Answer, Setting, command
from station.sim.instruments.syntax import FLAG, Choice, Number, ScpiError, smallest_range

_NOT_MEASURED = 9.91e37
_REACH = 1.05
_OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
_ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")
_ELEMENT = Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_CURRENT, _VOLTAGE = "[SENSe#]:CURRent[:DC]", "[SENSe#]:VOLTage[:DC]"
_IN_COMPLIANCE = 8


class Keithley2400(Keithley2450):
    """It measures one function at a time, whatever `:FUNC:CONC` says."""

    model = "keithley-2400"
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,{},C30   Mar 17 2006 09:29:29/A02  /K/J"
    lacks = (
        r"[IV]LIMit|HIGH:CAP|READ:BACK|\]:(SMODe|RSENse|AZERo|AVERage|RELative|COUNt)|:DELay"
        r"|INTerlock|LANG|^(TRACe|FETCh|MEASure|CALibration:(VER|ADJ))"
    )
    number_format = "+.6E"
    error_format, no_error = '{:+d},"{}"', '0,"No error"'
    accuracy: ClassVar = {
        "VOLT": {
            0.2: ((2e-4, 600e-6), (1.2e-4, 300e-6)),
            2.0: ((2e-4, 600e-6), (1.2e-4, 300e-6)),
            20.0: ((2e-4, 2.4e-3), (1.5e-4, 1.5e-3)),
            200.0: ((2e-4, 24e-3), (1.5e-4, 10e-3)),
        },
        "CURR": {
            1e-6: ((3.5e-4, 600e-12), (2.9e-4, 300e-12)),
            1e-5: ((3.3e-4, 2e-9), (2.7e-4, 700e-12)),
            1e-4: ((3.1e-4, 20e-9), (2.5e-4, 6e-9)),
            1e-3: ((3.4e-4, 200e-9), (2.7e-4, 60e-9)),
            1e-2: ((4.5e-4, 2e-6), (3.5e-4, 600e-9)),
            0.1: ((6.6e-4, 20e-6), (5.5e-4, 6e-6)),
            1.0: ((2.7e-3, 900e-6), (2.2e-3, 570e-6)),
        },
    }
    odd_state = (
        ":SOUR:FUNC CURR;:SENS:VOLT:PROT 0.3;:SOUR:CURR 1e-6;:SENS:FUNC 'RES';:FORM:ELEM TIME;"
        ":OUTP:SMOD ZERO;:ROUT:TERM REAR;:OUTP ON"
    )
    settings = (
        *Keithley2450.settings,
        Setting(f"{_CURRENT}:PROTection[:LEVel]", "VOLT.limit", Number(1e-9, 1.05, "A"), 105e-6),
        Setting(f"{_VOLTAGE}:PROTection[:LEVel]", "CURR.limit", Number(2e-4, 210, "V"), 21.0),
        Setting("[SENSe#]:FUNCtion:CONCurrent", "concurrent", FLAG, True),
        Setting("OUTPut#:SMODe", "off_state", Choice("NORMal", "HIMPedance", "ZERO"), "NORM"),
        Setting("SYSTem:RSENse", "four_wire", FLAG, False),
    )

    def finish_reset(self) -> None:
        super().finish_reset()
        self._chosen: tuple[str, ...] = _ELEMENTS

    def compliance(self, quantity: str) -> float:
        """A fixed measure range below the limit's own becomes the limit."""
        sensed, limit = _OTHER[quantity], super().compliance(quantity)
        fixed = not self._set[f"{sensed}.auto"]
        return min(limit, self._set[f"{sensed}.range"] * _REACH) if fixed else limit

    def change(self, name: str, value: Any) -> None:
        state, (quantity, _, field) = self._set, name.partition(".")
        if field == "range" and quantity in _OTHER:
            if quantity == state["source"]:
                raise ScpiError(823, "Invalid with source read-back on")
            if (
                abs(value)
                > self._limit_range(quantity, state[f"{_OTHER[quantity]}.limit"]) * _REACH
            ):
                raise ScpiError(824, "Cannot exceed compliance range")
        elif field == "limit":
            sensed = _OTHER[quantity]
            if not state[f"{sensed}.auto"] and value < state[f"{sensed}.range"] * 0.999e-3:
                raise ScpiError(822, "Too small for sense range")
            state[f"{sensed}.range"] = min(
                state[f"{sensed}.range"], self._limit_range(sensed, value)
            )
        elif (shared := field or name) in ("nplc", "off_state", "four_wire"):
            state.update({f"{each}.{shared}": value for each in ("VOLT", "CURR", "RES")})
        super().change(name, value)

    def _limit_range(self, sensed: str, limit: float) -> float:
        return smallest_range(self.ranges(sensed), limit, _REACH)

    @command("FORMat:ELEMents[:SENSe#]")
    def _choose_elements(self, first: str, *others: str) -> None:
        chosen = {_ELEMENT.parse(name) for name in (first, *others)}
        self._chosen = tuple(name for name in _ELEMENTS if name in chosen)

    @command("FORMat:ELEMents[:SENSe#]?")
    def _chosen_elements(self) -> str:
        return ",".join(self._chosen)

    @command(f"{_CURRENT}:PROTection:TRIPped?", "VOLT")
    @command(f"{_VOLTAGE}:PROTection:TRIPped?", "CURR")
    def _in_compliance(self, quantity: str) -> bool:
        return self._limiting(quantity)

    @command("READ?")
    def _read_elements(self) -> Answer:
        state, buffer = self._set, self._buffer(None)
        if not state["on"]:
            raise ScpiError(803, "Not permitted with OUTPUT off")
        yield from self._take_readings(buffer)
        values = dict.fromkeys(_ELEMENTS, _NOT_MEASURED)
        values |= {
            "TIME": self.world.time,
            "STAT": _IN_COMPLIANCE * self._limiting(state["source"]),
        }
        values[state["source"]] = state[f"{state['source']}.level"]
        values[state["sense"].removesuffix(":DC")] = buffer.pop()["READ"]
        return self.show_all(float(values[name]) for name in self._chosen)

    @command("MEASure:VOLTage[:DC]?", "VOLT:DC")
    @command("MEASure:CURRent[:DC]?", "CURR:DC")
    def _measure(self, function: str) -> Answer:
        """It switches the output on."""
        self.change("sense", function)
        self.change("on", True)
        yield costs.METER_FUNCTION_OR_RANGE
        return (yield from self._read_elements())

    @command("CALibration:PROTected:DATE?")
    def _calibrated_on(self) -> str:
        return self._calibration_date()


class Keithley2460(Keithley2450):
    """Its 7 V and 10 V ranges, and those above 1 A, are not simulated."""

    model = "keithley-2460"
    identity = "KEITHLEY INSTRUMENTS,MODEL 2460,{},1.7.3c"
    amps_above_21_volts = 1.05
    accuracy: ClassVar = {
        "VOLT": {
            0.2: ((1.5e-4, 200e-6), (1.2e-4, 200e-6)),
            2.0: ((1.5e-4, 300e-6), (1.2e-4, 300e-6)),
            20.0: ((1.5e-4, 2.4e-3), (1.5e-4, 1e-3)),
            100.0: ((1.5e-4, 15e-3), (1.5e-4, 5e-3)),
        },
        "CURR": {
            1e-6: ((2.5e-4, 1e-9), (2.5e-4, 700e-12)),
            1e-5: ((2.5e-4, 1.5e-9), (2.5e-4, 1e-9)),
            1e-4: ((2e-4, 15e-9), (2e-4, 10e-9)),
            1e-3: ((2e-4, 150e-9), (2e-4, 100e-9)),
            1e-2: ((2e-4, 1.5e-6), (2e-4, 1e-6)),
            0.1: ((2e-4, 15e-6), (2e-4, 10e-6)),
            1.0: ((5e-4, 750e-6), (5e-4, 500e-6)),
        },
    }
    settings = (
        *Keithley2450.settings,
        Setting("SOURce#:VOLTage:ILIMit[:LEVel]", "VOLT.limit", Number(1e-6, 1.05, "A"), 105e-6),
        Setting("SOURce#:CURRent:VLIMit[:LEVel]", "CURR.limit", Number(0.2, 105, "V"), 7.35),
    )
