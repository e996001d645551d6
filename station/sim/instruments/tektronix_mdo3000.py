"""Tektronix MDO3024 oscilloscope: single captures, and their transfer."""

from __future__ import annotations

from typing import Any

import numpy as np

from station.sim.instruments import costs
from station.sim.instruments.base import Work
from station.sim.instruments.scope import VOLTS, Scope
from station.sim.instruments.scpi import Answer, Setting, command
from station.sim.instruments.syntax import FLAG, Choice, Number, ScpiError, smallest_range

_CHANNEL = Choice("CH1", "CH2", "CH3", "CH4")
_TIME_SCALES = tuple(float(f"{digit}e{power}") for power in range(-9, 3) for digit in (1, 2, 4))
_RECORDS = (1e3, 1e4, 1e5, 1e6, 5e6, 1e7)
_POINT = Number(1, 10_000_000, whole=True)
_FASTEST = 2.5e9
_ENCODINGS = Choice("RIBinary", "RPBinary", "SRIbinary", "SRPbinary")
_OFFSET_REACH = ((0.1, 1.0), (1.0, 10.0), (float("inf"), 100.0))
"""At the input: below these volts for a division, the offset goes this far."""
_SCALING = ("NR_Pt", "XINcr", "XZEro", "PT_Off", "YMUlt", "YZEro", "YOFf")


class TektronixMdo3000(Scope):
    """It clamps an offset in silence, and tells of errors only once `*ESR?` has been read."""

    model = "tektronix-mdo3000"
    identity = "TEKTRONIX,MDO3024,{},CF:91.1CT FV:v1.30"
    lacks = r"^(SYSTem|STATus|WAVeform|SINGle|RUN|STOP|AUToscale)"
    number_format, whole_format = ".6E", "d"
    divisions, codes_per_division = 10, 25
    centre_code, code_limits = 128, (1, 255)
    gain_accuracy = 0.015
    block_digits = 8
    odd_state = (
        ":CH1:INV 1;:CH1:PRO:GAIN 0.01;:CH2:COUP AC;:CH2:TER 50;:CH3:POS 2;:TRIG:A:TYP PULS;"
        ":DAT:ENC SRI;:DAT:STAR 50;:ACQ:STATE 0;:HEAD 1"
    )
    settings = (
        Setting("SELect:CH#", "shown", FLAG, False),
        Setting("CH#:PRObe:GAIN", "gain", Number(1e-4, 1e3), 1.0),
        Setting("CH#:SCAle", "scale", Number(1e-6, 1e5, "V"), 0.1),
        Setting("CH#:OFFSet", "offset", VOLTS, 0.0),
        Setting("CH#:POSition", "lift", Number(-5, 5), 0.0),
        Setting("CH#:COUPling", "coupling", Choice("AC", "DC"), "DC"),
        Setting("CH#:TERmination", "ohms", Number(50, 1e6), 1e6),
        Setting("CH#:INVert", "inverted", FLAG, False),
        Setting("HORizontal:SCAle", "time_scale", Number(1e-9, 400, "S"), 4e-6),
        Setting("HORizontal:RECOrdlength", "record", _POINT, 10_000),
        Setting("HORizontal:DELay:MODe", "delayed", FLAG, True),
        Setting("HORizontal:DELay:TIMe", "position", Number(-5000, 5000, "S"), 0.0),
        Setting("TRIGger:A:TYPe", "trigger_mode", Choice("EDGe", "LOGIc", "PULSe"), "EDG"),
        Setting("TRIGger:A:MODe", "sweep", Choice("AUTO", "NORMal"), "AUTO"),
        Setting("TRIGger:A:EDGE:SOUrce", "trigger_source", _CHANNEL, "CH1"),
        Setting("TRIGger:A:EDGE:SLOpe", "slope", Choice("RISe", "FALL", "EITHer"), "RIS"),
        Setting("TRIGger:A:LEVel:CH#", "own_level", VOLTS, 0.0),
        Setting("ACQuire:MODe", "acquisition", Choice("SAMple", "PEAKdetect", "AVErage"), "SAM"),
        Setting("ACQuire:STOPAfter", "stop_after", Choice("RUNSTop", "SEQuence"), "RUNST"),
        Setting("DATa:SOUrce", "source", _CHANNEL, "CH1", 0.0),
        Setting("DATa:ENCdg", "encoding", _ENCODINGS, "RIB", 0.0),
        Setting("DATa:WIDth", "width", Number(1, 1, whole=True), 1, 0.0),
        Setting("DATa:STARt", "first", _POINT, 1, 0.0),
        Setting("DATa:STOP", "last", _POINT, 10_000, 0.0),
        Setting("DESE", "event_mask", Number(0, 255, whole=True), 255, 0.0),
    )

    def plug_in(self) -> None:
        super().plug_in()
        self._headers = True
        self._readable: list[ScpiError] = []

    def finish_reset(self) -> None:
        super().finish_reset()
        self.state["level"] = 0.0
        for channel in self.channel_states.values():
            channel["probe"] = 1.0

    def centre_volts(self, channel: dict[str, Any]) -> float:
        return float(channel["offset"] - channel["lift"] * channel["scale"])

    def span(self) -> float:
        """At the highest sample rate, the record is longer than the screen."""
        return float(max(super().span(), self.state["record"] / _FASTEST))

    def sample_rate(self) -> float:
        return float(self.state["record"] / self.span())

    def change(self, name: str, value: Any) -> None:
        channel = self.channel_states[self.channel]
        if name == "gain":
            channel["own_level"] *= channel["gain"] / value
            super().change("probe", 1 / value)
        elif name == "ohms":
            super().change("impedance", "FIFT" if value < 1e3 else "ONEM")
        elif name == "offset":
            scale = channel["scale"] / channel["probe"] * (1 + 1e-9)
            reach = next(volts for below, volts in _OFFSET_REACH if scale < below)
            value = float(np.clip(value, -reach * channel["probe"], reach * channel["probe"]))
        elif name == "time_scale":
            value = smallest_range(_TIME_SCALES, value)
        elif name == "record":
            value = int(smallest_range(_RECORDS, value))
        super().change(name, value)
        source = self.channel_states[int(self.state["trigger_source"][-1])]
        self.state["level"] = source["own_level"]

    @command("HEADer")
    def _set_headers(self, state: str) -> None:
        """`*RST` leaves it alone. Here, only the events and the scaling carry a header."""
        self._headers = FLAG.parse(state)

    @command("*ESR?")
    def _event_status(self) -> int:
        self._readable = list(self.errors)
        self.errors.clear()
        return self._read_register("ESR")

    @command("ALLEv?")
    def _events(self) -> str:
        events = [f'{abs(error.code)},"{error.text}; "' for error in self._readable]
        self._readable = []
        pending = '1,"No events to report - new events pending *ESR?"'
        none = pending if self.errors else '0,"No events to report - queue empty"'
        return ":ALLEV " * self._headers + (",".join(events) or none)

    @command("ACQuire:STATE")
    def _acquire(self, state: str) -> Work:
        if not FLAG.parse({"RUN": "1", "STOP": "0"}.get(state.upper(), state)):
            self.stop()
            yield costs.SCOPE_SETTING
        elif self.state["stop_after"] == "SEQ":
            yield from self.arm()
        else:
            self.run()

    @command("ACQuire:STATE?")
    def _is_running(self) -> bool:
        self.advance()
        return self.mode != "stopped"

    @command("ACQuire:NUMACq?")
    def _acquisitions(self) -> int:
        return int(self.capture() is not None)

    @command("TRIGger:STATE?")
    def _trigger_state(self) -> str:
        if not self._is_running():
            return "SAVE"
        if self.world.time < self.armed_at:
            return "ARMED"
        if self.triggered_at is not None:
            return "TRIGGER"
        return "AUTO" if self.state["sweep"] == "AUTO" else "READY"

    @command("TRIGger", cost=costs.SCOPE_SETTING)
    def _force(self, word: str) -> None:
        Choice("FORCe").parse(word)
        self.force_trigger()

    def _outgoing(self) -> tuple[Any, int, int, range]:
        """The capture, the channel, the length of its record, and the part to send."""
        capture, number = self.capture(), int(self.state["source"][-1])
        if capture is None or number not in capture.channels:
            raise ScpiError(2244, "Source waveform is not active")
        points = round(capture.sample_rate * capture.span)
        return capture, number, points, range(points)[self.state["first"] - 1 : self.state["last"]]

    def _scaling(self, index: int) -> str:
        capture, number, points, part = self._outgoing()
        channel, interval = capture.channels[number], capture.span / points
        zero = self.centre_code * (self.state["encoding"] in ("RPB", "SRP"))
        values = (
            *(len(part), interval, capture.start + part.start * interval, 0),
            self.code_volts(channel),
            float(channel["offset"]),
            float(zero + channel["lift"] * self.codes_per_division),
        )
        return f":WFMOUTPRE:{_SCALING[index].upper()} " * self._headers + self.show(values[index])

    for _index, _keyword in enumerate(_SCALING):
        command(f"WFMOutpre:{_keyword}?", _index)(_scaling)

    @command("CURVe?")
    def _curve(self) -> Answer:
        codes = self.download(*self._outgoing())
        signed = self.state["encoding"] in ("RIB", "SRI")
        reply, seconds = self.block((codes ^ np.uint8(128) if signed else codes).tobytes())
        yield seconds
        return reply
