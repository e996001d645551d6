"""From a row's printed figures and house limits to the bounds that the station judges by."""

from dataclasses import dataclass, replace
from math import isfinite
from typing import Literal

from station.display import quantity
from station.spec.model import Printed
from station.spec.schema import HouseEntry, PrintedEntry, RowEntry
from station.units import Unit, parse_quantity, parse_unit

Side = Literal["low", "high"]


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
        bounds = _tighten(bounds, row.house, unit if row.printed else None)
        _check_order(bounds, "house")
    if row.method == "stimulus" and bounds.low is None and bounds.high is None:
        raise BadRow("a stimulus row needs a bound to apply", "method")
    return bounds


def _check_provenance(row: RowEntry) -> None:
    if row.origin == "table" and row.printed is None:
        raise BadRow("a table row needs its 'printed' figures; or give it origin: text or house")
    if row.origin == "house" and row.printed and row.printed.model_fields_set - {"unit"}:
        raise BadRow("a house row has no printed figures; put its bounds under 'house'", "printed")
    if row.correction and not row.note.strip():
        raise BadRow("a correction needs a 'note' that explains the misprint", "correction")
    if row.method == "untestable" and not row.note.strip():
        raise BadRow("an untestable row needs a 'note' with the reason", "method")


def _si(figure: float | None, unit: Unit) -> float | None:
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


def _tighten(bounds: Bounds, house: HouseEntry, printed_unit: Unit | None) -> Bounds:
    sides: dict[Side, object] = {"low": house.low, "high": house.high}
    given = {side: text for side, text in sides.items() if text is not None}
    if not given:
        raise BadRow("a house limit needs 'low', 'high' or both", "house")
    values: dict[Side, float] = {}
    for side, text in given.items():
        try:
            written_unit = parse_quantity(text)[1]
            if printed_unit is None and not bounds.unit:
                bounds = replace(bounds, unit=written_unit)
            value = values[side] = parse_quantity(text, bounds.unit)[0]
        except ValueError as error:
            raise BadRow(f"house {side}: {error}", "house", side) from None
        if value and not written_unit and printed_unit and printed_unit.exponent:
            cause = f"house {side}: {text} could be {printed_unit.spelling} or {bounds.unit}"
            raise BadRow(f"{cause}; write its unit", "house", side)
        sheet = bounds.low if side == "low" else bounds.high
        if sheet is not None and (value < sheet if side == "low" else value > sheet):
            cause = f"house {side} {text} widens the datasheet's {quantity(sheet, bounds.unit, 6)}"
            raise BadRow(f"{cause}; a house limit may only tighten", "house", side)
    return replace(
        bounds,
        low=values.get("low", bounds.low),
        high=values.get("high", bounds.high),
        house_sides=frozenset(values),
    )
