"""Multimeters, as they differ from the 34465A."""

from __future__ import annotations

from typing import Any

from station.sim.instruments import costs
from station.sim.instruments.keithley_2450 import Keithley2450
from station.sim.instruments.keysight_34465a import Keysight34465a
from station.sim.instruments.scpi import Setting, command
from station.sim.instruments.syntax import FLAG, Choice, Function, Number

_DC, _AC = "[SENSe#]:VOLTage[:DC]", "[SENSe#]:VOLTage:AC"
_SWITCHING = costs.METER_FUNCTION_OR_RANGE


class Keysight34470a(Keysight34465a):
    model = "keysight-34470a"
    identity = "Keysight Technologies,34470A,{},A.03.01-03.15-03.01-00.52-03-02"
    volts_accuracy = (1.6e-5, 2e-6)


class Keysight34461a(Keysight34465a):
    model = "keysight-34461a"
    identity = "Keysight Technologies,34461A,{},A.03.03-03.15-03.03-00.52-03-02"
    lacks = "APERture|SAMPle:(SOURce|TIMer)"
    volts_accuracy, integrations = (3.5e-5, 5e-6), (0.02, 0.2, 1.0, 10.0, 100.0)


class Keysight34460a(Keysight34461a):
    model = "keysight-34460a"
    identity = "Keysight Technologies,34460A,{},A.03.03-03.15-03.03-00.52-03-02"
    volts_accuracy = (7.5e-5, 5e-6)


class Keysight34401a(Keysight34461a):
    model = "keysight-34401a"
    identity = "HEWLETT-PACKARD,34401A,{},11-5-2"
    lacks = (
        Keysight34461a.lacks
        + r"|NULL|^\[SENSe\]:\w.*:(ZERO|IMP|BAND)(?<!DETector:BAND)|^(CALib|R\?)"
    )
    odd_state = ":VOLT:NPLC 100;:FUNC 'CURR:AC';:SAMP:COUN 5;:TRIG:SOUR BUS;:CALC:STAT ON"
    settings = (
        *Keysight34465a.settings,
        Setting("INPut:IMPedance:AUTO", "high_impedance", FLAG, False),
        Setting("[SENSe]:ZERO:AUTO", "auto_zero", FLAG, True),
        Setting("[SENSe]:DETector:BANDwidth", "filter", Number(3, 200, "HZ"), 20.0),
        Setting("CALCulate:STATe", "maths", FLAG, False),
    )


class KeithleyDmm6500(Keysight34465a):
    """Only its voltage functions are simulated."""

    model = "keithley-dmm6500"
    identity = "KEITHLEY INSTRUMENTS,MODEL DMM6500,{},1.7.12b"
    lacks = r"^\[SENSe\]|^(SAMPle|TRIGger|CONFigure|DATA|CALibration:DATE|R\?)"
    number_format, whole_format = ".6E", "d"
    error_format, no_error = Keithley2450.error_format, Keithley2450.no_error
    volts_accuracy = (2.5e-5, 5e-6)
    odd_state = ":VOLT:REL 0.25;:VOLT:REL:STAT ON;:VOLT:INP MOHM10;:FUNC 'VOLT:AC';:COUN 5"
    settings = (
        *Keysight34465a.settings,
        Setting(
            "[SENSe#]:FUNCtion[:ON]",
            "function",
            Function({"VOLT": "VOLTage[:DC]", "VOLT:AC": "VOLTage:AC"}),
            "VOLT",
            _SWITCHING,
        ),
        Setting(f"{_DC}:RANGe[:UPPer]", "VOLT.range", Number(0, 1000, "V"), 10.0, _SWITCHING),
        Setting(f"{_AC}:RANGe[:UPPer]", "VOLT:AC.range", Number(0, 750, "V"), 10.0, _SWITCHING),
        Setting(f"{_DC}:RANGe:AUTO", "VOLT.auto", FLAG, True, _SWITCHING),
        Setting(f"{_DC}:NPLCycles", "VOLT.nplc", Number(0.0005, 12), 1.0),
        Setting(f"{_DC}:INPutimpedance", "input", Choice("AUTO", "MOHM10"), "MOHM10"),
        Setting(f"{_DC}:AZERo[:STATe]", "auto_zero", FLAG, True),
        Setting(f"{_DC}:RELative", "VOLT.null", Number(-1000, 1000, "V"), 0.0),
        Setting(f"{_DC}:RELative:STATe", "VOLT.null_on", FLAG, False),
        Setting(f"{_AC}:DETector:BANDwidth", "VOLT:AC.filter", Number(3, 300, "HZ"), 3.0),
        Setting("[SENSe#]:COUNt", "samples", Number(1, 1_000_000, whole=True), 1),
    )

    def finish_reset(self) -> None:
        super().finish_reset()
        # It has one channel, so a suffix changes nothing.
        self.state |= self.channel_states[1]

    def change(self, name: str, value: Any) -> None:
        if name == "input":
            self.state["high_impedance"] = value == "AUTO"
        super().change(name, value)
        if name == "VOLT.nplc":
            self.state[name] = value

    def look_up(self, name: str) -> Any:
        value = super().look_up(name)
        return "VOLT:DC" if (name, value) == ("function", "VOLT") else value

    @command("*LANG")
    def _choose_language(self, language: str) -> None:
        Choice("SCPI").parse(language)

    @command("*LANG?")
    def _language(self) -> str:
        return "SCPI"

    @command("CALibration:VERify:DATE?")
    def _verified_on(self) -> str:
        return self._calibration_date()
