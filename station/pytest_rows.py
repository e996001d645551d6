"""A run as pytest items, one for each row. The first to be set up has the unit tested."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pytest

from station.pytest_unit import Candidate
from station.record import Result, Status
from station.text import display


class PlanFile(pytest.File):
    """With several parts in the session, each has a level of its own."""

    def __init__(self, *, units: Sequence[Candidate], several: bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._units, self._several = units, several

    def collect(self) -> Iterator[PartRows | RowItem]:
        for unit in self._units:
            if self._several:
                yield PartRows.from_parent(self, name=unit.part, unit=unit)
            else:
                yield from _items(self, unit)


class PartRows(pytest.Collector):
    def __init__(self, *, unit: Candidate, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._unit = unit

    def collect(self) -> Iterator[RowItem]:
        return _items(self, self._unit)


def _items(parent: pytest.Collector, unit: Candidate) -> Iterator[RowItem]:
    return (RowItem.from_parent(parent, name=row, unit=unit) for row in unit.rows)


class RowItem(pytest.Item):
    def __init__(self, *, unit: Candidate, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.unit = unit

    @property
    def results(self) -> list[Result]:
        return self.unit.results(self.name)

    def setup(self) -> None:
        """A station fault is an error of the set-up, never a failure of the row."""
        if self.config.getoption("setuponly", False):
            return
        unit = self.unit
        own = (each for each in self.session.items if getattr(each, "unit", None) is unit)
        unit.test_once([each.name for each in own if not each.get_closest_marker("skip")])
        if unit.stops_pytest:
            self.session.shouldstop = unit.stops_pytest
        facts = [*unit.facts.items(), *_figures(self.results)]
        self.user_properties += [fact for fact in facts if fact not in self.user_properties]
        if unit.run is None:
            pytest.fail(f"not tested: {unit.refusal}", pytrace=False)
        passed = {result.status for result in self.results} - {Status.INFO} <= {Status.PASS}
        if unit.has_no_verdict and not (passed and self.results):
            cause = f"{unit.run.verdict.value}, not the unit's fault: {unit.run.message}"
            if any(result.status is Status.ERROR for result in self.results):
                cause += f"\n\n{unit.run.traceback}"
            pytest.fail(cause.rstrip(), pytrace=False)

    def runtest(self) -> None:
        if failed := [result for result in self.results if result.status is Status.FAIL]:
            pytest.fail("\n".join(map(_complaint, failed)), pytrace=False)
        if not self.results:
            pytest.skip("it was not measured in this run")
        for result in self.results:
            if result.status is Status.SKIPPED:
                pytest.skip(result.note)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"{self.unit.part} {self.name}"


def _figures(results: Sequence[Result]) -> Iterator[tuple[str, object]]:
    """In SI base units. Where a row has several corners, a name ends in the corner."""
    for first in results[:1]:
        limits = {"low": first.low, "high": first.high, "expected": first.expected or None}
        yield from ((name, limit) for name, limit in limits.items() if limit is not None)
        yield from (("unit", first.unit), ("bounds", cells(first)[1]))
    for result in results:
        at = f"[{display.conditions(result.conditions)}]" * (len(results) > 1)
        figures = {"value": result.value, "margin": result.margin, "text": result.text or None}
        figures["attempts"] = result.attempt if result.attempt > 1 else None
        yield from ((name + at, figure) for name, figure in figures.items() if figure is not None)


def cells(result: Result) -> tuple[str, str, str, str]:
    """Value, bounds, unit and margin, as people read them."""
    at = display.conditions(result.conditions)
    return (
        display.value(result) + f" at {at}" * bool(at),
        display.limits(result) + " (house)" * bool(result.house),
        result.unit,
        display.quantity(result.margin, result.unit),
    )


def _complaint(result: Result) -> str:
    value, bounds, _, _ = cells(result)
    return f"{result.parameter}: {value}; limits {bounds}. {result.note}".strip()
