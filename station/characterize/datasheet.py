"""The measured min, mean and max of each row, beside the figures that the datasheet prints."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from math import floor, log10
from statistics import fmean
from typing import Any

from station.characterize.campaign import Visit
from station.record import Result, Run, Status
from station.spec.model import PartSpec, RowSpec
from station.text.display import quantity
from station.text.units import PrefixedUnit, parse_unit

_DIGITS = 4
_ORIGINS = ("table", "text", "house")


@dataclass(frozen=True, slots=True, kw_only=True)
class Spread:
    """In SI base units. `failed` also counts failures that left no value."""

    n: int
    min: float | None
    mean: float | None
    max: float | None
    failed: int
    judged: bool

    @classmethod
    def of(cls, results: Sequence[Result]) -> Spread:
        values = [result.value for result in results if result.value is not None]
        return cls(
            n=len(values),
            min=min(values, default=None),
            mean=fmean(values) if values else None,
            max=max(values, default=None),
            failed=sum(result.status is Status.FAIL for result in results),
            judged=any(result.status in (Status.PASS, Status.FAIL) for result in results),
        )


@dataclass(frozen=True, slots=True)
class Line:
    row: RowSpec
    overall: Spread
    """Over the temperatures at which the row holds, if it was measured at any of them."""
    by_temperature: Mapping[float, Spread]
    unit: PrefixedUnit
    """The datasheet's own, where it prints one."""

    @property
    def status(self) -> str:
        if self.row.method == "untestable":
            return "UNTESTABLE"
        if self.overall.failed:
            return "FAIL"
        # A row that takes text is judged without a number.
        if not (self.overall.n or self.overall.judged):
            return "SKIPPED"
        return "PASS" if self.overall.judged else "INFO"

    def figure(self, value: float | None) -> str:
        """In the line's unit. Every measured figure of a line has the same decimals."""
        if value is None:
            return "–"
        printed, spread = self.row.printed, self.overall
        sizes = [printed.typ or printed.max or printed.min]
        sizes += [self._scaled(each) for each in (spread.min, spread.max) if each]
        size = max((abs(each) for each in sizes if each), default=1.0)
        decimals = min(max(_DIGITS - 1 - floor(log10(size)), 0), 4)
        if not self.unit.base and all(each and each.is_integer() for each in sizes[1:]):
            decimals = 0
        # Rounding must not put a failure on its limit.
        while self.is_outside(value) and decimals < 9 and not self._looks_outside(value, decimals):
            decimals += 1
        return f"{self._scaled(value):z.{decimals}f}"

    def shown(self, spread: Spread) -> tuple[float | None, ...]:
        """Min, mean and max. The levels that a stimulus row applies have no useful mean."""
        return spread.min, spread.mean if self.row.method == "measured" else None, spread.max

    def is_outside(self, value: float | None) -> bool:
        low, high = self.row.low, self.row.high
        if value is None:
            return False
        return (low is not None and value < low) or (high is not None and value > high)

    def _looks_outside(self, value: float, decimals: int) -> bool:
        return self.is_outside(self.unit.to_si(round(self._scaled(value), decimals)))

    def _scaled(self, value: float) -> float:
        return float(value / 10.0**self.unit.exponent)

    @property
    def printed(self) -> list[str]:
        figures = self.row.printed.min, self.row.printed.typ, self.row.printed.max
        return ["" if figure is None else f"{figure:g}" for figure in figures]

    @property
    def house(self) -> str:
        """The bounds that the house set, in the line's unit."""
        sides = (("low", "≥", self.row.low), ("high", "≤", self.row.high))
        return ", ".join(
            f"{sign} {self._scaled(bound):g}"
            for side, sign, bound in sides
            if side in self.row.house_sides and bound is not None
        )

    def as_json(self) -> dict[str, Any]:
        row = self.row
        facts = ("id", "parameter", "origin", "method", "low", "high", "unit", "room_only")
        return {name: getattr(row, name) for name in facts} | {
            "printed": asdict(row.printed),
            "house": row.house or None,
            "status": self.status,
            "measured": asdict(self.overall),
            "by_temperature": [
                {"temperature": celsius, **asdict(spread)}
                for celsius, spread in self.by_temperature.items()
            ],
        }


def tabulate(
    spec: PartSpec, temperatures: Sequence[float], runs: Mapping[Visit, Run]
) -> list[Line]:
    everywhere: dict[tuple[str, float], list[Result]] = defaultdict(list)
    in_force: dict[str, list[Result]] = defaultdict(list)
    for visit, run in runs.items():
        for result in run.results:
            # A sweep repeats the contact checks, which matter here only if they failed.
            if result.row in spec.rows and (not visit.is_sweep or result.status is Status.FAIL):
                everywhere[result.row, visit.temperature].append(result)
                holds = spec.rows[result.row].applies_at(_temperature(run, visit))
                if holds or result.status is Status.FAIL:
                    in_force[result.row].append(result)
    lines = []
    # The datasheet's own table first, in its order.
    for row in sorted(spec.rows.values(), key=lambda row: _ORIGINS.index(row.origin)):
        by_temperature = {celsius: everywhere[row.id, celsius] for celsius in temperatures}
        overall = Spread.of(in_force[row.id] or [r for at in by_temperature.values() for r in at])
        spreads = {celsius: Spread.of(results) for celsius, results in by_temperature.items()}
        lines.append(Line(row, overall, spreads, _unit(row, overall)))
    return lines


def _temperature(run: Run, visit: Visit) -> float:
    return visit.temperature if run.header.temperature is None else run.header.temperature


def _unit(row: RowSpec, spread: Spread) -> PrefixedUnit:
    if row.printed.unit or not row.unit:
        return parse_unit(row.printed.unit)
    size = abs(spread.mean or row.high or row.low or 1.0)
    return parse_unit(quantity(size, row.unit).partition(" ")[2])
