"""What the store already holds of a characterization or a study, so that either can resume."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from station.errors import Refused
from station.record import Run, Status, Verdict
from station.spec.model import PartSpec

if TYPE_CHECKING:
    from station.session import Unit
    from station.store import Store

FORMAT = 1


def check_format(stored: Mapping[str, Any], what: str) -> None:
    if stored["format"] > FORMAT:
        raise Refused(f"{what} was stored by a newer ccfl-station; upgrade to read it")


def simulation_options(unit: Unit) -> dict[str, Any]:
    """Other options make another unit, whatever its serial."""
    options = {"seed": unit.seed, "set": dict(unit.settings), "defects": sorted(unit.defects)}
    return options | ({"harsh": True} if unit.harsh else {})


def went_through(run: Run) -> bool:
    """False for a run that a gate, such as a contact check, cut short, or that has no verdict."""
    skipped = any(result.status is Status.SKIPPED for result in run.results)
    return run.verdict in (Verdict.PASS, Verdict.FAIL) and not skipped


@dataclass(frozen=True, slots=True)
class History:
    runs: list[tuple[Run, Mapping[str, Any]]] = field(default_factory=list)
    """Each run with a verdict, oldest first, and the details that say what it was for."""
    left_out: list[Run] = field(default_factory=list)
    """Those taken under another limit file, or of another simulated unit."""


def read_history(
    store: Store, spec: PartSpec, lot: str, serials: Iterable[str], kind: str, unit: Unit | None
) -> History:
    """Without a `unit`, each serial is the unit that it was last."""
    history = History()
    for serial in serials:
        runs = [
            (run, run.header.details[kind])
            for run in store.history(serial, spec.part, lot)
            if kind in run.header.details and run.verdict in (Verdict.PASS, Verdict.FAIL)
        ]
        for _, purpose in runs:
            check_format(purpose, f"the {kind} of {serial!r}")
        for run, purpose in runs:
            options = runs[-1][1]["options"] if unit is None else simulation_options(unit)
            if run.header.limits_hash == spec.hash and purpose["options"] == options:
                history.runs.append((run, purpose))
            else:
                history.left_out.append(run)
    return history


def nothing_stored(store: Store, spec: PartSpec, lot: str, kind: str, left_out: int) -> Refused:
    if left_out:
        return Refused(
            f"the {kind} in lot {lot!r} was taken under another version of {spec.path.name}: "
            "name a --workspace that has that version, or measure again"
        )
    return Refused(f"lot {lot!r} in {store.name} holds no such {kind} of {spec.part}")
