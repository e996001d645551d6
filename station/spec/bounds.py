"""From a row's printed figures and house limits to the bounds that the station judges by."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from math import isfinite
from typing import Literal

from station.record import LONGEST_TEXT
from station.spec.model import Printed
from station.spec.schema import HouseEntry, PrintedEntry, RowEntry
from station.text.display import quantity
from station.text.units import PrefixedUnit, parse_quantity, parse_unit

Side = Literal["low", "high"]

GROSS_SHARE = 0.5
"""Of each bound: how far beyond it a fault is gross, unless the row says otherwise."""


class BadRow(ValueError):
    """A cause, and the keys within the row that lead to it."""

    def __init__(self, cause: str, *keys: str) -> None:
        super().__init__(cause)
        self.keys = keys


@dataclass(frozen=True, slots=True)
class Bounds:
    printed: Printed
    unit: str
    low: float | None
    typical: float | None
    high: float | None
    house_sides: frozenset[Side] = frozenset()


def derive_bounds(row: RowEntry) -> Bounds:
    _check_expectation(row)
    _check_provenance(row)
    figures = row.printed or PrintedEntry()
    try:
        unit = parse_unit(figures.unit)
    except ValueError as error:
        raise BadRow(str(error), "printed", "unit") from None
    printed = Printed(figures.min, figures.typ, figures.max, unit.spelling)
    if row.correction:
        figures = figures.model_copy(update=row.correction.model_dump(exclude_unset=True))
    low, high = _read_columns(figures, row.reading)
    bounds = Bounds(printed, unit.base, _si(low, unit), _si(figures.typ, unit), _si(high, unit))
    _check_order(bounds, "correction" if row.correction else "printed")
    if row.house:
        bounds = _tighten(bounds, row.house, _printed_unit(row))
        _check_order(bounds, "house")
    if row.method == "stimulus" and bounds.low is None and bounds.high is None:
        raise BadRow("a stimulus row needs a bound to apply", "method")
    return bounds


def derive_gross_bounds(row: RowEntry, room: Bounds, key: str = "gross") -> Bounds:
    """A 25 °C row's bounds in a hot or cold run. They are the house's, and never tighter."""
    sides: dict[Side, float | None] = {"low": room.low, "high": room.high}
    bounded = {side: value for side, value in sides.items() if value is not None}
    entry = getattr(row, key)
    if entry and not (row.room_only and bounded):
        raise BadRow(f"{key!r} is for a room_only row that has a bound", key)
    stated = _house_values(room, entry, _printed_unit(row), key) if entry else {}
    for side, bound in bounded.items():
        outward = -1 if side == "low" else 1
        if row.method == "stimulus":
            # Its bounds are levels to apply, and the easier level may lie on either side.
            sides[side] = stated.get(side, bound)
        elif side not in stated:
            size = abs(bound) or max(map(abs, bounded.values()))
            sides[side] = bound + outward * GROSS_SHARE * size
        elif outward * (stated[side] - bound) < 0:
            cause = f"{key} {side} is tighter than the {quantity(bound, room.unit, 6)} at 25 °C"
            raise BadRow(cause, key, side)
    for side in stated.keys() - bounded.keys():
        raise BadRow(f"{key} {side}: the row has no {side} bound at 25 °C", key, side)
    sides |= stated
    gross = replace(room, low=sides["low"], high=sides["high"], house_sides=frozenset(bounded))
    _check_order(gross, key)
    return gross


def _printed_unit(row: RowEntry) -> PrefixedUnit | None:
    return parse_unit(row.printed.unit) if row.printed else None


def takes(row: RowEntry) -> Literal["number", "text", "boolean"]:
    if isinstance(row.expect, bool):
        return "boolean"
    return "number" if row.expect is None and row.pattern is None else "text"


def _check_expectation(row: RowEntry) -> None:
    given = [key for key in ("expect", "pattern") if key in row.model_fields_set]
    if not given:
        return
    if len(given) > 1:
        raise BadRow("give 'expect' or 'pattern', not both", "pattern")
    key, wanted = given[0], getattr(row, given[0])
    if not isinstance(wanted, bool | str) or wanted == "":
        kinds = "true, false or a text" if key == "expect" else "a regular expression"
        raise BadRow(
            f"'{key}' takes {kinds}; put quotes round a text that looks like a number", key
        )
    if len(str(wanted)) > LONGEST_TEXT:
        raise BadRow(f"'{key}' is longer than {LONGEST_TEXT} characters", key)
    if unseen := [each for each in str(wanted) if not each.isprintable()]:
        raise BadRow(f"'{key}' holds the invisible character U+{ord(unseen[0]):04X}", key)
    for other in ("printed", "reading", "correction", "house", "gross", "gross_cold", "guard_band"):
        if getattr(row, other) is not None:
            raise BadRow(f"a row with '{key}' takes no number, so it has no '{other}'", other)
    if row.pattern:
        try:
            re.compile(row.pattern, re.ASCII)
        except (re.error, ValueError, OverflowError, RecursionError) as error:
            raise BadRow(f"the pattern is not a regular expression: {error}", key) from None


def _check_provenance(row: RowEntry) -> None:
    if row.origin == "table" and row.printed is None and takes(row) == "number":
        raise BadRow("a table row needs its 'printed' figures; or give it origin: text or house")
    if row.origin == "house" and row.printed and row.printed.model_fields_set - {"unit"}:
        raise BadRow("a house row has no printed figures; put its bounds under 'house'", "printed")
    if row.correction and not row.note.strip():
        raise BadRow("a correction needs a 'note' that explains the misprint", "correction")
    if row.method == "untestable" and not row.note.strip():
        raise BadRow("an untestable row needs a 'note' with the reason", "method")


def _si(figure: float | None, unit: PrefixedUnit) -> float | None:
    value = None if figure is None else unit.to_si(figure)
    if value is not None and not isfinite(value):
        raise BadRow(f"{figure} {unit.spelling} is not a finite number", "printed")
    return value


def _read_columns(figures: PrintedEntry, reading: str | None) -> tuple[float | None, float | None]:
    least, typical, most = figures.min, figures.typ, figures.max
    if reading in ("max_is_magnitude", "magnitude_order"):
        if most is None or most >= 0:
            raise BadRow(f"reading: {reading} needs a negative printed max", "reading")
        if reading == "magnitude_order" and least is None:
            raise BadRow("reading: magnitude_order needs a printed min", "reading")
        return most, least
    if reading == "plus_minus" and any(x is not None and x < 0 for x in (least, typical, most)):
        raise BadRow("with reading: plus_minus, write the figures without a sign", "printed")
    if least is None and most is not None and typical is not None and most < typical < 0:
        raise BadRow(
            f"a typical unit ({typical:g}) would fail max {most:g}; "
            "if the max is a magnitude, add reading: max_is_magnitude",
            "printed",
        )
    return least, most


def _check_order(bounds: Bounds, key: str) -> None:
    if bounds.low is not None and bounds.high is not None and bounds.low > bounds.high:
        low, high = (quantity(side, bounds.unit, 6) for side in (bounds.low, bounds.high))
        raise BadRow(f"crossed bounds: the low bound {low} is above the high bound {high}", key)


def _house_values(
    bounds: Bounds, entry: HouseEntry, printed_unit: PrefixedUnit | None, key: str
) -> dict[Side, float]:
    values: dict[Side, float] = {}
    for side, text in _given(entry).items():
        try:
            written_unit = parse_quantity(text)[1]
            value = values[side] = parse_quantity(text, bounds.unit)[0]
        except ValueError as error:
            raise BadRow(f"{key} {side}: {error}", key, side) from None
        if value and not written_unit and printed_unit and printed_unit.exponent:
            cause = f"{key} {side}: {text} could be {printed_unit.spelling} or {bounds.unit}"
            raise BadRow(f"{cause}; write its unit", key, side)
    return values


def _given(entry: HouseEntry) -> dict[Side, object]:
    sides: dict[Side, object] = {"low": entry.low, "high": entry.high}
    return {side: text for side, text in sides.items() if text is not None}


def _tighten(bounds: Bounds, house: HouseEntry, printed_unit: PrefixedUnit | None) -> Bounds:
    given = _given(house)
    if not given:
        raise BadRow("a house limit needs 'low', 'high' or both", "house")
    if printed_unit is None:
        for text in given.values():
            with suppress(ValueError):
                bounds = replace(bounds, unit=bounds.unit or parse_quantity(text)[1])
    values = _house_values(bounds, house, printed_unit, "house")
    for side, value in values.items():
        sheet = bounds.low if side == "low" else bounds.high
        if sheet is not None and (value < sheet if side == "low" else value > sheet):
            widens = f"widens the datasheet's {quantity(sheet, bounds.unit, 6)}"
            cause = f"house {side} {given[side]} {widens}; a house limit may only tighten"
            raise BadRow(cause, "house", side)
    return replace(
        bounds,
        low=values.get("low", bounds.low),
        high=values.get("high", bounds.high),
        house_sides=frozenset(values),
    )
