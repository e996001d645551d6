"""Which rows and corners a fixture reaches on a bench. It is settled before any unit is powered."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

from station.bench.bench import Bench
from station.bench.needs import Lack, in_words, lack
from station.engine.plan import Step
from station.engine.program import Program
from station.errors import FileProblem, Refused
from station.fixture.loader import weld_probe
from station.fixture.model import Fixture
from station.spec.model import Corner, PartSpec


class Addition(NamedTuple):
    """What one more instrument, or more wires to one, would reach."""

    instrument: str
    rows: tuple[str, ...]
    corners: int
    pins: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Reach:
    spec: PartSpec
    lacks: Mapping[str, tuple[tuple[Lack, ...], ...]]
    """For each corner of the rows that are not reached whole, what stands in its way."""

    def corners(self, row: str) -> list[int]:
        """The indices of those that are reached."""
        lacks = self.lacks.get(row) or [()] * len(self.spec.rows[row].corners)
        return [index for index, each in enumerate(lacks) if not each]

    def why_not(self, row: str) -> str:
        return in_words(each for at in self.lacks.get(row, ()) for each in at)

    @property
    def screen(self) -> dict[str, Any] | None:
        """For a run's details. None if every judged row is reached whole."""
        judged = [row for row in self.spec.rows.values() if row.judged]
        if not any(row.id in self.lacks for row in judged):
            return None
        reached = [row for row in judged if self.corners(row.id)]
        return {
            "rows": len(reached),
            "of": len(judged),
            "fixture": self.spec.fixture,
            "corners_left_out": [
                row.number + index
                for row in reached
                for index, lacks in enumerate(self.lacks.get(row.id, ()))
                if lacks
            ],
        }

    def additions(self) -> list[Addition]:
        """Each counted as if it alone were added; the one that adds the most judged rows first."""
        gains: dict[str, list[tuple[str, tuple[Lack, ...]]]] = defaultdict(list)
        for row, corners in self.lacks.items():
            for lacks in corners if self.spec.rows[row].judged else ():
                if len(wanted := {each.instrument for each in lacks}) == 1 and all(wanted):
                    gains[wanted.pop()].append((row, lacks))
        found = [
            Addition(
                instrument,
                tuple(dict.fromkeys(row for row, _ in gained if not self.corners(row))),
                len(gained),
                tuple(dict.fromkeys(each.pin for _, lacks in gained for each in lacks)),
            )
            for instrument, gained in gains.items()
        ]
        return sorted(found, key=lambda each: (-len(each.rows), -each.corners))

    def refusal(self, row: str) -> Refused:
        spec = self.spec
        cause = (
            f"measuring {row} is out of reach of fixture {spec.fixture} on this bench: "
            f"it needs {self.why_not(row)}"
        )
        return FileProblem(spec.rows[row].path or spec.path, spec.rows[row].line, cause)


def optional_roles(fixture: Fixture) -> frozenset[str]:
    """The instruments that only rows need: neither the fixture's own, nor part of a barrier."""
    rules = fixture.high_voltage
    probe = weld_probe(fixture) if rules and not rules.power_sense else None
    return fixture.roles - fixture.own_roles - {probe.role if probe else ""}


def on_bench(fixture: Fixture, bench: Bench, *, some_rows: bool) -> Fixture:
    """Without the instruments that the bench lacks, if this is a screen or a run of some rows."""
    if not (some_rows or fixture.screen):
        return fixture
    return fixture.without(optional_roles(fixture) - set(bench.instruments))


def may_be_silent(fixture: Fixture) -> frozenset[str]:
    """In a run of some rows. Not a source with no relay, which might be powering the unit."""
    wired_in = {wire.role for wire in fixture.wires if wire.is_source and wire.relay is None}
    return optional_roles(fixture) - wired_in


def survey(
    program: Program, fixture: Fixture | None = None, most_volts: Mapping[str, float] | None = None
) -> Reach:
    """`fixture` is the program's as it is on a bench, and `most_volts` that bench's limits."""
    fixture, most = fixture or program.fixture, dict(most_volts or {})
    key = (fixture.roles, *sorted(most.items()))
    if key not in program.memo:
        program.memo[key] = Reach(program.spec, dict(_lacks(program, fixture, most)))
    reach: Reach = program.memo[key]
    return reach


def _lacks(
    program: Program, fixture: Fixture, most: Mapping[str, float]
) -> Iterator[tuple[str, tuple[tuple[Lack, ...], ...]]]:
    rows, steps, lacking = (
        program.spec.rows,
        list(program.plan),
        cache(partial(lack, fixture, most)),
    )

    def of(step: Step, row: str | None, corner: Corner) -> Iterator[Lack]:
        if step.uses is None and fixture.screen and not step.gate:
            yield Lack("", f"a `uses` on step {step.name}", "")
        for need in step.uses or ():
            if (wanted := need.at(row, corner)) and (found := lacking(*wanted)):
                yield found
        for earlier in steps if step.needs else ():
            if step.needs and earlier.procedure is step.needs.procedure and earlier.rows:
                yield from of(earlier, None, rows[earlier.rows[0]].corners[0])

    for step in steps:
        for row in step.rows:
            lacks = tuple(tuple(dict.fromkeys(of(step, row, at))) for at in rows[row].corners)
            if any(lacks):
                yield row, lacks
