"""What a run leaves behind. The engine writes these; the store, reports and fronts read them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

Conditions = Mapping[str, float | str]
"""What tells a row's results apart: numbers in SI base units, or names such as a pin's."""

PASS_BIN = "pass"
PASS_BIN_NUMBER = 1


class Status(StrEnum):
    PASS = "PASS"
    FAIL = "FAIL"
    INFO = "INFO"
    ERROR = "ERROR"
    SKIPPED = "SKIPPED"


class Verdict(StrEnum):
    PASS = "PASS"
    FAIL = "FAIL"
    ERROR = "ERROR"
    ABORTED = "ABORTED"


@dataclass(frozen=True, slots=True, kw_only=True)
class Waveform:
    """A capture thinned for display. It is kept only with a result that failed."""

    label: str
    unit: str
    seconds: tuple[float, ...]
    values: tuple[float, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """One row at one corner, with the bounds then in force. Numbers are in SI base units."""

    row: str
    test_number: int
    parameter: str = ""
    conditions: Conditions = field(default_factory=dict)
    unit: str = ""
    low: float | None = None
    high: float | None = None
    house: str = ""
    """The reason, where a bound is the house's and not the datasheet's."""
    value: float | None
    """Finite, or None where there is no number; `note` then says why."""
    status: Status
    uncertainty: float | None = None
    marginal: bool = False
    """A pass that lies within its uncertainty of a bound."""
    step: str = ""
    instrument: str = ""
    note: str = ""
    waveform: Waveform | None = None

    @property
    def margin(self) -> float | None:
        """The distance to the nearer bound; negative outside."""
        if self.value is None:
            return None
        above = None if self.low is None else self.value - self.low
        below = None if self.high is None else self.high - self.value
        return min((gap for gap in (above, below) if gap is not None), default=None)

    def as_json(self) -> dict[str, Any]:
        return {
            "row": self.row,
            "test_number": self.test_number,
            "parameter": self.parameter,
            "conditions": dict(self.conditions),
            "value": self.value,
            "unit": self.unit,
            "low": self.low,
            "high": self.high,
            "status": self.status.value,
            "house": self.house or None,
            "uncertainty": self.uncertainty,
            "marginal": self.marginal,
            "step": self.step,
            "instrument": self.instrument,
            "note": self.note,
        }


@dataclass(frozen=True, slots=True, kw_only=True)
class RunHeader:
    """All that is known of a run before the unit is powered."""

    id: str
    """A UUID in 32 hex digits, so that runs from many stations never collide."""
    part: str
    serial: str
    lot: str
    operator: str = ""
    station: str = ""
    sequence: str = "production"
    """Only `production` runs count towards yield."""
    started_at: datetime
    """In UTC."""
    temperature: float | None = None
    """Ambient, in °C."""
    limits_revision: str = ""
    limits_hash: str = ""
    software_version: str = ""
    instruments: Mapping[str, str] = field(default_factory=dict)
    """Each role's identity string."""
    simulated: bool
    details: Mapping[str, Any] = field(default_factory=dict)
    """Other JSON facts about the run: simulation options, overrides, the file it came from."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Run:
    header: RunHeader
    verdict: Verdict
    bin: str | None = None
    """None where there is no verdict on the unit."""
    bin_number: int | None = None
    finished_at: datetime
    bench_seconds: float | None = None
    results: tuple[Result, ...] = ()
    message: str = ""
    """Why the run ended in ERROR or ABORTED, or stopped early."""
    exchanges: tuple[str, ...] = ()
    """The last traffic with the instruments, kept with an ERROR."""

    def as_json(self) -> dict[str, Any]:
        header = self.header
        return {
            "id": header.id,
            "part": header.part,
            "serial": header.serial,
            "lot": header.lot,
            "verdict": self.verdict.value,
            "bin": self.bin,
            "bin_number": self.bin_number,
            "simulated": header.simulated,
            "bench_seconds": self.bench_seconds,
            "message": self.message,
            "operator": header.operator,
            "station": header.station,
            "sequence": header.sequence,
            "started_at": header.started_at.isoformat(),
            "finished_at": self.finished_at.isoformat(),
            "temperature": header.temperature,
            "limits_revision": header.limits_revision,
            "limits_hash": header.limits_hash,
            "software_version": header.software_version,
            "instruments": dict(header.instruments),
            "details": dict(header.details),
            "results": [result.as_json() for result in self.results],
            "exchanges": list(self.exchanges),
        }
