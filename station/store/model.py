"""What the store takes and gives besides whole runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from station.record import Conditions, Status, Verdict

if TYPE_CHECKING:
    from pandas import DataFrame

PRODUCTION = "production"

REQUEST_KEY = "idempotency_key"
"""In the details of a run that a program asked for under this key."""

NEVER_FINISHED = "the run was never recorded: the program was killed, or lost its power or its disk"
"""The message of the ABORTED run that stands in for one whose end was not seen."""

ASSUMED = "verdict_assumed"
"""In the details of an imported run that counts as PASS although nothing judged it."""

STATUS_CODES: Mapping[Status, int] = {
    Status.PASS: 0,
    Status.FAIL: 1,
    Status.INFO: 2,
    Status.ERROR: 3,
    Status.SKIPPED: 4,
}
"""A status as it is stored, and as `Store.frames` and `Store.save_columns` spell it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Definition:
    """The part of a `Result` that is the same for every unit."""

    row: str
    test_number: int
    parameter: str = ""
    conditions: Conditions = field(default_factory=dict)
    unit: str = ""
    low: float | None = None
    high: float | None = None
    house: str = ""
    step: str = ""
    instrument: str = ""
    expected: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Attempt:
    """A finished run without its results."""

    id: str
    part: str
    serial: str
    lot: str
    operator: str
    station: str
    sequence: str
    started_at: datetime
    finished_at: datetime
    temperature: float | None
    simulated: bool
    verdict: Verdict
    bin: str | None
    bin_number: int | None
    bench_seconds: float | None
    message: str
    aborted_failing: bool = False
    """It was ABORTED after a row had failed, which costs the unit its first pass."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Lot:
    name: str
    simulated: bool
    parts: tuple[str, ...]
    runs: int
    first_at: datetime
    last_at: datetime


@dataclass(frozen=True, slots=True, kw_only=True)
class StationActivity:
    """One station's production runs over a period. Simulated and real runs are counted apart."""

    station: str
    simulated: bool
    attempts: int
    """Runs with a verdict on the unit."""
    errors: int
    aborted: int
    units: int
    good: int
    first_pass_yield: float | None
    final_yield: float | None
    units_per_hour: float | None
    """From the start of the station's first run in the period to the end of its last."""
    first_at: datetime
    last_at: datetime
    part: str
    lot: str
    """`part` and `lot` are those of the latest run."""


class Frames(NamedTuple):
    """A lot as three tables. `values.run` and `values.test` are row positions in the other two."""

    runs: DataFrame
    """In time order: the fields of `Attempt`, then limits_revision, limits_hash,
    program_hash, software_version, imported_from, and as JSON text `instruments`, `details`,
    `left_out` and `notes`."""
    tests: DataFrame
    """In order of first use: row, test_number, parameter, conditions (a dict), unit, low, high
    (NaN where absent), house, expected."""
    values: DataFrame
    """In run order: run, test, value, status (`STATUS_CODES`), uncertainty, marginal. A missing
    number is NaN."""
