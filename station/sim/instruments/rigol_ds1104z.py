"""Rigol DS1104Z oscilloscope."""

from __future__ import annotations

from typing import Any

from station.sim.instruments import costs
from station.sim.instruments.base import Work
from station.sim.instruments.scope import CHANNEL, CHANNELS, VOLTS, Capture, Scope
from station.sim.instruments.scpi import Answer, Setting, command
from station.sim.instruments.syntax import FLAG, Choice, Number, ScpiError, short, smallest_range

_ITEMS = {
    "FREQuency": "frequency",
    "PERiod": "period",
    "PDUTy": "duty",
    "NDUTy": "negative_duty",
    "PWIDth": "width",
    "NWIDth": "negative_width",
    "RTIMe": "rise",
    "FTIMe": "fall",
    "VPP": "peak_to_peak",
    "VMAX": "max",
    "VMIN": "min",
    "VTOP": "top",
    "VBASe": "base",
    "VAMP": "amplitude",
    "VAVG": "mean",
    "VRMS": "rms",
}
_ITEM = Choice(*_ITEMS)
_ITEMS_BY_SHORT_FORM = {short(keyword): item for keyword, item in _ITEMS.items()}
_TIME_SCALES = tuple(float(f"{digit}e{power}") for power in range(-9, 2) for digit in (1, 2, 5))
_PROBES = [float(f"{digit}e{power}") for power in range(-2, 3) for digit in (1, 2, 5)] + [1000.0]
_SCREEN_POINTS = 1200
_MOST_AT_ONCE = {"BYTE": 250_000, "WORD": 125_000, "ASC": 15_625}
_POINT = Number(1, 24_000_000, whole=True)
_ACQUISITIONS = Choice("NORMal", "AVERages", "PEAK", "HRESolution")


class RigolDs1104z(Scope):
    model = "rigol-ds1104z"
    identity = "RIGOL TECHNOLOGIES,DS1104Z,{},00.04.04.SP4"
    number_format, whole_format = ".6e", "d"
    error_format, no_error = '{:d},"{}"', '0,"No error"'
    divisions, codes_per_division = 12, 25
    centre_code, code_limits = 127, (0, 255)
    gain_accuracy = 0.03
    block_digits = 9
    measured_points = _SCREEN_POINTS
    odd_state = (
        ":CHAN1:INV 1;:CHAN1:PROB 100;:CHAN2:COUP GND;:TRIG:EDG:SLOP NEG;:TRIG:MODE PULS;"
        ":WAV:FORM ASC;:WAV:STAR 50;:WAV:STOP 60;:STOP"
    )
    settings = (
        Setting("CHANnel#:DISPlay", "shown", FLAG, False),
        Setting("CHANnel#:PROBe", "probe", Number(0.01, 1000), 10.0),
        Setting("CHANnel#:SCALe", "scale", Number(1e-5, 1e4, "V"), 1.0),
        Setting("CHANnel#:OFFSet", "offset", VOLTS, 0.0),
        Setting("CHANnel#:COUPling", "coupling", Choice("AC", "DC", "GND"), "DC"),
        Setting("CHANnel#:BWLimit", "limited", Choice("20M", "OFF"), "OFF"),
        Setting("CHANnel#:INVert", "inverted", FLAG, False),
        Setting("CHANnel#:VERNier", "vernier", FLAG, False),
        Setting("CHANnel#:UNITs", "unit", Choice("VOLTage", "WATT", "AMPere", "UNKNown"), "VOLT"),
        Setting("TIMebase[:MAIN]:SCALe", "time_scale", Number(5e-9, 50, "S"), 1e-6),
        Setting("TIMebase[:MAIN]:OFFSet", "position", Number(-500, 500, "S"), 0.0),
        Setting("TIMebase:MODE", "time_mode", Choice("MAIN", "XY", "ROLL"), "MAIN"),
        Setting("TIMebase:DELay:ENABle", "zoomed", FLAG, False),
        Setting("TRIGger:MODE", "trigger_mode", Choice("EDGE", "PULSe", "SLOPe", "VIDeo"), "EDGE"),
        Setting("TRIGger:SWEep", "sweep", Choice("AUTO", "NORMal", "SINGle"), "AUTO"),
        Setting("TRIGger:COUPling", "trigger_coupling", Choice("AC", "DC", "LFR", "HFR"), "DC"),
        Setting("TRIGger:HOLDoff", "holdoff", Number(16e-9, 10, "S"), 16e-9),
        Setting("TRIGger:NREJect", "noise_reject", FLAG, False),
        Setting("TRIGger:EDGe:SOURce", "trigger_source", Choice(*CHANNELS, "AC"), "CHAN1"),
        Setting("TRIGger:EDGe:SLOPe", "slope", Choice("POSitive", "NEGative", "RFALl"), "POS"),
        Setting("TRIGger:EDGe:LEVel", "level", VOLTS, 0.0),
        Setting("ACQuire:TYPE", "acquisition", _ACQUISITIONS, "NORM"),
        Setting("ACQuire:AVERages", "averages", Number(2, 1024, whole=True), 2),
        Setting("WAVeform:SOURce", "source", CHANNEL, "CHAN1"),
        Setting("WAVeform:MODE", "record", Choice("NORMal", "MAXimum", "RAW"), "NORM"),
        Setting("WAVeform:FORMat", "format", Choice("BYTE", "WORD", "ASCii"), "BYTE"),
        Setting("WAVeform:STARt", "first", _POINT, 1),
        Setting("WAVeform:STOP", "last", _POINT, _SCREEN_POINTS),
        Setting("MEASure:SOURce", "measured", CHANNEL, "CHAN1"),
    )

    def finish_reset(self) -> None:
        super().finish_reset()
        self._depth: int | None = None
        """The memory depth with one channel on; None is automatic."""

    def centre_volts(self, channel: dict[str, Any]) -> float:
        # The offset moves the trace up, and by whole codes.
        step = self.code_volts(channel)
        return -float(round(channel["offset"] / step)) * step

    def _sharing(self) -> int:
        shown = sum(state["shown"] for state in self.channel_states.values())
        return 1 if shown < 2 else 2 if shown == 2 else 4

    def sample_rate(self) -> float:
        return min(1e9, (self._depth or 12e6) / self.span()) / self._sharing()

    def change(self, name: str, value: Any) -> None:
        if name == "probe" and value not in _PROBES:
            raise ScpiError(-224)
        super().change(name, smallest_range(_TIME_SCALES, value) if name == "time_scale" else value)

    def arm(self) -> Work:
        self.state["sweep"] = "SING"
        return super().arm()

    @command("ACQuire:MDEPth", cost=costs.SCOPE_SETTING)
    def _set_depth(self, text: str) -> None:
        depth = None if text.upper() == "AUTO" else _POINT.parse(text) * self._sharing()
        if depth not in (None, 12_000, 120_000, 1_200_000, 12_000_000, 24_000_000):
            raise ScpiError(-224)
        self._depth = depth

    @command("ACQuire:MDEPth?")
    def _get_depth(self) -> int | str:
        return self._depth // self._sharing() if self._depth else "AUTO"

    @command("ACQuire:SRATe?")
    def _rate(self) -> float:
        return self.sample_rate()

    @command("TRIGger:STATus?")
    def _status(self) -> str:
        self.advance()
        if self.mode == "stopped":
            return "STOP"
        if self.world.time < self.armed_at:
            return "RUN"
        if self.triggered_at is None:
            return "AUTO" if self.state["sweep"] == "AUTO" else "WAIT"
        if self.mode == "running":
            self.run()
        return "TD"

    @command("TFORce", cost=costs.SCOPE_SETTING)
    def _force(self) -> None:
        self.force_trigger()

    @command("CLEar")
    @command("MEASure:CLEar")
    @command("MEASure:ITEM", cost=costs.SCOPE_SETTING)
    @command("MEASure:STATistic:ITEM", cost=costs.SCOPE_SETTING)
    def _screen_only(self, *arguments: str) -> None:
        """Nobody sees the screen."""

    def points(self, capture: Capture | None) -> int:
        if capture is None or self.state["record"] == "NORM" or self.mode != "stopped":
            return _SCREEN_POINTS
        return max(round(capture.sample_rate * capture.span), 1)

    def encoding(self, channel: dict[str, Any]) -> tuple[int, int, float, float, int]:
        step = self.code_volts(channel)
        return (
            ("BYTE", "WORD", "ASC").index(self.state["format"]),
            ("NORM", "MAX", "RAW").index(self.state["record"]),
            step,
            round(channel["offset"] / step),
            self.centre_code,
        )

    @command("WAVeform:DATA?")
    def _data(self) -> Answer:
        capture, number = self.capture(), int(self.state["source"][-1])
        points, payload = self.points(capture), b""
        part = range(self.state["first"] - 1, min(self.state["last"], points))
        running_raw = self.state["record"] == "RAW" and self.mode != "stopped"
        if running_raw or len(part) > _MOST_AT_ONCE[self.state["format"]]:
            self.log(ScpiError(-221))
        elif capture is not None and number in capture.channels:
            codes = self.download(capture, number, points, part)
            if self.state["format"] == "ASC":
                volts = self.volts(capture.channels[number], codes)
                payload = ",".join(f"{value:.6e}" for value in volts).encode("ascii")
            else:
                payload = codes.astype("<u2" if self.state["format"] == "WORD" else "u1").tobytes()
        reply, seconds = self.block(payload)
        yield seconds
        return reply

    @command("MEASure:ITEM?", cost=costs.SCOPE_MEASUREMENT)
    def _measure(self, item: str, source: str | None = None) -> float:
        item = _ITEMS_BY_SHORT_FORM[_ITEM.parse(item)]
        return self.measurement(item, source or self.state["measured"])

    @command("MEASure:STATistic:ITEM?", cost=costs.SCOPE_MEASUREMENT)
    def _statistic(self, statistic: str, item: str, source: str | None = None) -> float:
        Choice("CURRent", "MAXimum", "MINimum", "AVERages").parse(statistic)
        return self._measure(item, source)


class RigolDs1000z(RigolDs1104z):
    model = "rigol-ds1000z"
    identity = "RIGOL TECHNOLOGIES,DS1054Z,{},00.04.04.SP4"
