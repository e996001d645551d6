"""A limit file's absolute maximum ratings and recommended conditions."""

import re
from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from station.spec.model import Figure, PinRating, RatingLevel
from station.spec.schema import FigureEntry, LimitFile
from station.text.suggest import did_you_mean
from station.text.units import parse_quantity
from station.text.yamlfile import Document

_RELATIVE = re.compile(r"([A-Za-z]\w*)\s*(?:([-+−–])\s*(.+))?")


def read_pin_ratings(document: Document[LimitFile]) -> dict[str, PinRating]:
    entries = document.data.pin_ratings
    places = {pin: index for index, entry in enumerate(entries) for pin in entry.pins}
    ratings: dict[str, PinRating] = {}
    for index, entry in enumerate(entries):
        levels = []
        for key, text in (("min", entry.min), ("max", entry.max)):
            try:
                levels.append(_level(text, places))
            except ValueError as error:
                raise document.problem(f"{key}: {error}", "pin_ratings", index, key) from None
        low, high = levels
        if low.above == high.above and low.offset > high.offset:
            cause = f"crossed bounds: min {entry.min} is above max {entry.max}"
            raise document.problem(cause, "pin_ratings", index)
        for pin in entry.pins:
            if pin in ratings:
                raise document.problem(f"pin {pin} is rated twice", "pin_ratings", index, "pins")
            ratings[pin] = PinRating(low=low, high=high, max_amps=entry.max_current)
    references = {
        pin: [level.above for level in (rating.low, rating.high) if level.above]
        for pin, rating in ratings.items()
    }
    try:
        TopologicalSorter(references).prepare()
    except CycleError as error:
        circle = error.args[1]
        cause = f"ratings refer to each other in a circle: {', '.join(circle)}"
        raise document.problem(cause, "pin_ratings", places[circle[0]]) from None
    return ratings


def read_rails(
    document: Document[LimitFile], rated: Mapping[str, PinRating]
) -> dict[str, tuple[str, ...]]:
    for rail, feeds in document.data.rails.items():
        for pin in (rail, *feeds):
            if pin not in rated:
                raise document.problem(_unrated(pin, rated), "rails", rail)
    return {rail: tuple(feeds) for rail, feeds in document.data.rails.items()}


def read_figure(document: Document[LimitFile], entry: FigureEntry, *location: str | int) -> Figure:
    given = {"min": entry.min, "typ": entry.typ, "max": entry.max}
    values: dict[str, float] = {}
    unit = ""
    for key, text in given.items():
        if text is not None:
            try:
                values[key], unit = parse_quantity(text, unit or None)
            except ValueError as error:
                raise document.problem(f"{key}: {error}", *location, key) from None
    if not values:
        raise document.problem("give at least one of min, typ and max", *location)
    if "min" in values and "max" in values and values["min"] > values["max"]:
        cause = f"crossed bounds: min {entry.min} is above max {entry.max}"
        raise document.problem(cause, *location)
    return Figure(
        parameter=entry.parameter, id=entry.id or "", unit=unit, note=entry.note, **values
    )


def _level(text: object, rated: Collection[str]) -> RatingLevel:
    relative = _RELATIVE.fullmatch(text.strip()) if isinstance(text, str) else None
    if not relative:
        return RatingLevel(parse_quantity(text, "V")[0])
    pin, sign, offset = relative.groups()
    if pin not in rated:
        raise ValueError(_unrated(pin, rated))
    return RatingLevel(parse_quantity(sign + offset, "V")[0] if sign else 0.0, pin)


def _unrated(pin: str, rated: Collection[str]) -> str:
    return f"pin {pin!r} is not in pin_ratings{did_you_mean(pin, rated)}"
