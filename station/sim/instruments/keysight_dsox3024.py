"""Keysight InfiniiVision DSOX3024A oscilloscope."""

from __future__ import annotations

from typing import Any

import numpy as np

from station.sim.instruments import costs
from station.sim.instruments.base import OVERLOAD, Work
from station.sim.instruments.scope import CHANNEL, CHANNELS, VOLTS, Capture, Scope
from station.sim.instruments.scpi import Answer, Setting, command
from station.sim.instruments.syntax import FLAG, TEXT, Choice, Number, ScpiError
from station.sim.instruments.trace_measurements import edges

_ITEMS = {
    "FREQuency": "frequency",
    "PERiod": "period",
    "DUTYcycle": "duty",
    "NDUTy": "negative_duty",
    "PWIDth": "width",
    "NWIDth": "negative_width",
    "RISetime": "rise",
    "FALLtime": "fall",
    "VPP": "peak_to_peak",
    "VMAX": "max",
    "VMIN": "min",
    "VTOP": "top",
    "VBASe": "base",
    "VAMPlitude": "amplitude",
    "VAVerage": "mean",
    "VRMS": "rms",
}
_QUALIFIER = Choice("CYCLe", "DISPlay", "AC", "DC", *CHANNELS)
_MOST_POINTS = {"NORM": 62_500, "MAX": 2_000_000, "RAW": 2_000_000}
_LEFT_OF_REFERENCE = {"LEFT": 0.1, "CENT": 0.5, "RIGH": 0.9}
_ACQUISITIONS = Choice("NORMal", "AVERage", "HRESolution", "PEAK")
_SLOPES = Choice("POSitive", "NEGative", "EITHer", "ALTernate")
_TRIGGER_SOURCES = Choice(*CHANNELS, "EXTernal", "LINE")
_RUNNING = 8
_POLL_SECONDS = 5e-3


class KeysightDsox3024(Scope):
    model = "keysight-dsox3024"
    identity = "AGILENT TECHNOLOGIES,DSO-X 3024A,{},02.43.2018020635"
    divisions, codes_per_division = 10, 199 / 8
    centre_code, code_limits = 128, (1, 255)
    gain_accuracy = 0.02
    block_digits = 8
    measured_points = 20_000
    odd_state = (
        ":CHAN1:INV 1;:CHAN1:PROB 100;:CHAN2:COUP AC;:CHAN2:IMP FIFT;:TIM:REF LEFT;:TRIG:SLOP NEG;"
        ":TRIG:MODE GLIT;:WAV:FORM ASC;:WAV:UNS 0;:WAV:POIN 100;:STOP"
    )
    settings = (
        Setting("CHANnel#:DISPlay", "shown", FLAG, False),
        Setting("CHANnel#:PROBe", "probe", Number(0.001, 10_000), 1.0),
        Setting("CHANnel#:PROBe:SKEW", "skew", Number(-1e-7, 1e-7, "S"), 0.0),
        Setting("CHANnel#:SCALe", "scale", Number(1e-6, 5e4, "V"), 5.0),
        Setting("CHANnel#:RANGe", "range", Number(8e-6, 4e5, "V"), 40.0),
        Setting("CHANnel#:OFFSet", "offset", VOLTS, 0.0),
        Setting("CHANnel#:COUPling", "coupling", Choice("AC", "DC"), "DC"),
        Setting("CHANnel#:IMPedance", "impedance", Choice("ONEMeg", "FIFTy"), "ONEM"),
        Setting("CHANnel#:BWLimit", "limited", FLAG, False),
        Setting("CHANnel#:INVert", "inverted", FLAG, False),
        Setting("CHANnel#:VERNier", "vernier", FLAG, False),
        Setting("CHANnel#:UNITs", "unit", Choice("VOLT", "AMPere"), "VOLT"),
        Setting("CHANnel#:LABel", "label", TEXT, ""),
        Setting("TIMebase[:MAIN]:SCALe", "time_scale", Number(2e-9, 50, "S"), 1e-4),
        Setting("TIMebase[:MAIN]:RANGe", "time_range", Number(2e-8, 500, "S"), 1e-3),
        Setting("TIMebase[:MAIN]:POSition", "position", Number(-500, 500, "S"), 0.0),
        Setting("TIMebase:DELay", "position", Number(-500, 500, "S"), 0.0),
        Setting("TIMebase:REFerence", "reference", Choice("LEFT", "CENTer", "RIGHt"), "CENT"),
        Setting("TIMebase:MODE", "time_mode", Choice("MAIN", "WINDow", "XY", "ROLL"), "MAIN"),
        Setting("TIMebase:VERNier", "time_vernier", FLAG, False),
        Setting("TRIGger:MODE", "trigger_mode", Choice("EDGE", "GLITch", "PATTern", "TV"), "EDGE"),
        Setting("TRIGger:SWEep", "sweep", Choice("AUTO", "NORMal"), "AUTO"),
        Setting("TRIGger[:EDGE]:SOURce", "trigger_source", _TRIGGER_SOURCES, "CHAN1"),
        Setting("TRIGger[:EDGE]:SLOPe", "slope", _SLOPES, "POS"),
        Setting(
            "TRIGger[:EDGE]:COUPling", "trigger_coupling", Choice("AC", "DC", "LFReject"), "DC"
        ),
        Setting("TRIGger[:EDGE]:REJect", "reject", Choice("OFF", "LFReject", "HFReject"), "OFF"),
        Setting("TRIGger[:EDGE]:LEVel", "level", VOLTS, 0.0),
        Setting("TRIGger:HOLDoff", "holdoff", Number(40e-9, 10, "S"), 40e-9),
        Setting("TRIGger:NREJect", "noise_reject", FLAG, False),
        Setting("TRIGger:HFReject", "high_reject", FLAG, False),
        Setting("ACQuire:TYPE", "acquisition", _ACQUISITIONS, "NORM"),
        Setting("ACQuire:MODE", "segments", Choice("RTIMe", "SEGMented"), "RTIM"),
        Setting("ACQuire:COUNt", "averages", Number(2, 65_536, whole=True), 8),
        Setting("ACQuire:COMPlete", "complete", Number(100, 100, whole=True), 100),
        Setting("WAVeform:SOURce", "source", CHANNEL, "CHAN1"),
        Setting("WAVeform:FORMat", "format", Choice("BYTE", "WORD", "ASCii"), "BYTE"),
        Setting("WAVeform:UNSigned", "unsigned", FLAG, True),
        Setting("WAVeform:BYTeorder", "order", Choice("LSBFirst", "MSBFirst"), "MSBF"),
        Setting("WAVeform:POINts", "points", Number(100, 8_000_000, whole=True), 1000),
        Setting("WAVeform:POINts:MODE", "record", Choice("NORMal", "MAXimum", "RAW"), "NORM"),
        Setting("MEASure:SOURce", "measured", CHANNEL, "CHAN1"),
    )

    def finish_reset(self) -> None:
        super().finish_reset()
        for number, channel in self.channel_states.items():
            channel["label"] = str(number)
        self._reported: dict[str, float | None] = {"armed": None, "triggered": None}

    def centre_volts(self, channel: dict[str, Any]) -> float:
        return float(channel["offset"])

    def largest_scale(self) -> float:
        return 5.0

    def sample_rate(self) -> float:
        shown = [state["shown"] for state in self.channel_states.values()]
        return min(2e9 if all(shown[:2]) or all(shown[2:]) else 4e9, 2e6 / self.span())

    def screen_start(self) -> float:
        left = _LEFT_OF_REFERENCE[self.state["reference"]]
        return float(self.state["position"] - left * self.span())

    def change(self, name: str, value: Any) -> None:
        if name == "range":
            name, value = "scale", value / 8
        elif name == "time_range":
            name, value = "time_scale", value / self.divisions
        super().change(name, value)

    def look_up(self, name: str) -> Any:
        if name == "range":
            return self.look_up("scale") * 8
        if name == "points":
            return self.points(self.capture())
        return self.span() if name == "time_range" else super().look_up(name)

    @command("TRIGger[:EDGE]:LEVel", cost=costs.SCOPE_SETTING)
    def _set_level(self, level: str, source: str | None = None) -> None:
        if source is None or CHANNEL.parse(source) == self.state["trigger_source"]:
            self.change("level", VOLTS.parse(level))

    @command("CHANnel#?")
    def _channel_setup(self) -> str:
        def shown(name: str) -> str:
            return self.show(self.look_up(name))

        return (
            f":CHAN{self.channel}:RANG {shown('range')};OFFS {shown('offset')};"
            f"COUP {shown('coupling')};IMP {shown('impedance')};DISP {shown('shown')};"
            f'BWL {shown("limited")};INV {shown("inverted")};LAB "{shown("label")}";'
            f"UNIT {shown('unit')};PROB {shown('probe')};PROB:SKEW {shown('skew')};STYP SING"
        )

    @command("TIMebase?")
    def _timebase_setup(self) -> str:
        return (
            f":TIM:MODE {self.state['time_mode']};REF {self.state['reference']};"
            f"MAIN:RANG {self.show(self.span())};POS {self.show(float(self.state['position']))}"
        )

    @command("AER?", "armed")
    @command("TER?", "triggered")
    def _event(self, name: str) -> int:
        """Each event reads as 1 once."""
        self.advance()
        time = self.armed_at if name == "armed" else self.triggered_at
        if time is None or time > self.world.time or time == self._reported[name]:
            return 0
        self._reported[name] = time
        if name == "triggered" and self.mode == "running":
            self.run()
        return 1

    def clear_status(self) -> None:
        super().clear_status()
        self._event("armed")
        self._event("triggered")

    @command("OPERegister:CONDition?")
    def _condition(self) -> int:
        self.advance()
        waiting = self.triggered_at is None and self.world.time >= self.armed_at
        return 0 if self.mode == "stopped" else _RUNNING + 32 * waiting

    @command("TRIGger:FORCe", cost=costs.SCOPE_SETTING)
    def _force(self) -> None:
        self.force_trigger()

    @command("*TRG")
    @command("DIGitize")
    def _digitize(self, *sources: str) -> Work:
        """It obeys nothing more until it has triggered, or its client has gone."""
        for source in sources:
            self.channel_states[int(CHANNEL.parse(source)[-1])]["shown"] = True
        yield from self.arm()
        while self.mode == "single" and self.asker.open:
            if self.state["sweep"] == "AUTO" and self.world.time > self.armed_at + 0.04:
                self.force_trigger()
            yield _POLL_SECONDS
            self.advance()
        self.mode = "stopped"

    @command("SYSTem:PRESet", cost=costs.SCOPE_SETTING)
    def _preset(self) -> None:
        self.reset()

    @command("ACQuire:SRATe?")
    def _rate(self) -> float:
        return self.sample_rate()

    @command("ACQuire:POINts?")
    def _acquired(self) -> int:
        return round(self.sample_rate() * self.span())

    def points(self, capture: Capture | None) -> int:
        held = round(capture.sample_rate * capture.span) if capture else self._acquired()
        record = self.state["record"] if self.mode == "stopped" else "NORM"
        return int(min(self.state["points"], _MOST_POINTS[record], max(held, 1)))

    def encoding(self, channel: dict[str, Any]) -> tuple[int, int, float, float, int]:
        wide = 1 if self.state["format"] == "BYTE" else 256
        return (
            {"BYTE": 0, "WORD": 1, "ASC": 4}[self.state["format"]],
            {"AVER": 2, "HRES": 3}.get(self.state["acquisition"], 0),
            self.code_volts(channel) / wide,
            self.centre_volts(channel),
            self.centre_code * wide * self.state["unsigned"],
        )

    @command("WAVeform:DATA?")
    def _data(self) -> Answer:
        capture, number = self.capture(), int(self.state["source"][-1])
        points = self.points(capture)
        codes = self.download(capture, number, points, range(points))
        if capture is None or number not in capture.channels:
            self.log(ScpiError(109, "No Data For Operation"))
            payload = b""
        elif self.state["format"] == "ASC":
            volts = self.volts(capture.channels[number], codes)
            payload = ",".join(f"{value: .5e}" for value in volts).encode("ascii")
        else:
            codes = codes if self.state["unsigned"] else codes ^ np.uint8(128)
            word = ">u2" if self.state["order"] == "MSBF" else "<u2"
            wide = self.state["format"] == "WORD"
            payload = ((codes.astype(np.uint16) << 8).astype(word) if wide else codes).tobytes()
        reply, seconds = self.block(payload)
        yield seconds
        return reply

    def _measure(self, item: str, *arguments: str) -> float:
        words = [_QUALIFIER.parse(argument) for argument in arguments]
        source = next((word for word in words if word.startswith("CHAN")), self.state["measured"])
        item = "ac_rms" if item == "rms" and "AC" in words else item
        return self.measurement(item, source, 100.0 if item.endswith("duty") else 1.0)

    @command("MEASure:CLEar")
    @command("DISPlay:CLEar")
    def _screen_only(self, *arguments: str) -> None:
        """Nobody sees the screen."""

    for _keyword, _item in _ITEMS.items():
        command(f"MEASure:{_keyword}?", _item, cost=costs.SCOPE_MEASUREMENT)(_measure)
        command(f"MEASure:{_keyword}", cost=costs.SCOPE_SETTING)(_screen_only)

    @command("MEASure:DELay?", cost=costs.SCOPE_MEASUREMENT)
    def _delay(self, first: str = "CHAN1", second: str = "CHAN2") -> float:
        records = [self.record(first), self.record(second)]
        rises = [edges(*r[:2], True) for r in records if r and np.ptp(r[1]) > 8 * r[2]]
        if len(rises) < 2 or not all(map(len, rises)):
            return OVERLOAD
        return float(rises[1][0] - rises[0][0])


class KeysightDsox2000(KeysightDsox3024):
    model = "keysight-dsox2000"
    identity = "AGILENT TECHNOLOGIES,DSO-X 2024A,{},02.43.2018020635"
    gain_accuracy = 0.03

    def sample_rate(self) -> float:
        return min(super().sample_rate() / 2, 1e5 / self.span())


class KeysightDsox3000(KeysightDsox3024):
    model = "keysight-dsox3000"
    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 3034T,{},07.50.2021102830"


class KeysightDsox4000(KeysightDsox3024):
    model = "keysight-dsox4000"
    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 4024A,{},07.50.2021102830"
