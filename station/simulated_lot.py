"""Tests many simulated units on every core, with results that do not depend on how many."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice

from station.record import Run
from station.session import Program, Recipe, Session, Unit
from station.workers import work_through

_UNITS_ON_A_BENCH = 10
"""A bench remembers its last settings, so each batch starts on a new one, in whichever process."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Order:
    lot: str
    operator: str
    recipe: Recipe
    temperature: float | None


def test_units(
    program: Program, order: Order, units: Iterable[tuple[str, Unit]], processes: int
) -> Generator[tuple[Run, bool], None, None]:
    """Each serial's run, in order and not yet recorded, and whether a signal arrived during it."""
    waiting = iter(units)
    batches = iter(lambda: list(islice(waiting, _UNITS_ON_A_BENCH)), [])
    with closing(work_through(program, partial(_test_batch, order), batches, processes)) as done:
        for runs in done:
            yield from runs


def _test_batch(
    order: Order, program: Program, batch: list[tuple[str, Unit]]
) -> list[tuple[Run, bool]]:
    runs = []
    with Session.simulated(program, None, temperature=order.temperature) as session:
        for serial, unit in batch:
            run = session.test(
                serial, order.lot, operator=order.operator, recipe=order.recipe, unit=unit
            )
            runs.append((run, session.station.signalled))
            if session.station.signalled:
                break
    return runs
