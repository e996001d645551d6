"""What a reader makes of a file, and what a writer is given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

from numpy.typing import NDArray

from station.record import Run
from station.store import Attempt, Definition

UNKNOWN_PART = "unknown"


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Results in bulk, as `Store.save_columns` takes them."""

    tests: list[Definition]
    run_index: NDArray[Any]
    test_index: NDArray[Any]
    value: NDArray[Any]
    status: NDArray[Any]


@dataclass(frozen=True, kw_only=True)
class Batch:
    """A whole file, checked and ready to store. With `columns`, the runs carry no results."""

    kind: str
    runs: list[Run]
    columns: Columns | None = None
    verdicts: str
    """Where the verdicts came from, in words."""
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Outgoing:
    """A lot on its way out. `runs` can be read once, and matches `attempts`."""

    name: str
    attempts: Sequence[Attempt]
    runs: Iterator[Run]

    @property
    def simulated(self) -> bool:
        return any(attempt.simulated for attempt in self.attempts)


def derived_id(*facts: object) -> str:
    """The same facts always give the same run id, which is why importing twice adds nothing."""
    return sha256(ascii(facts).encode("ascii")).hexdigest()[:32]


def moved_id(run_id: str, old_lot: str, new_lot: str) -> str:
    """A run's id in another lot. Moved back, by whatever path, it regains the id it had."""
    if old_lot == new_lot:
        return run_id
    try:
        number = int(run_id, 16)
    except ValueError:
        return derived_id(run_id, new_lot)
    return f"{number ^ int(derived_id(old_lot), 16) ^ int(derived_id(new_lot), 16):032x}"
