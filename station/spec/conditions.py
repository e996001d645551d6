"""A limit file's conditions, each read in its declared unit, and the corners they multiply to."""

from itertools import pairwise, product
from math import prod

from station.record import Conditions
from station.spec.bounds import Bounds
from station.spec.schema import LimitFile, Values
from station.text.suggest import did_you_mean
from station.text.units import dimension, parse_quantity, parse_unit
from station.text.yamlfile import Document

MAX_CORNERS = 10

_TEXT = "text"
_BOUNDS = "bounds"
# `Corner` has attributes of these names.
_RESERVED = ("get", "conditions", "background")


class ConditionReader:
    def __init__(self, document: Document[LimitFile]) -> None:
        self._document = document
        self.units: dict[str, str] = {}
        for declared, names in document.data.condition_units.items():
            unit = self._declared_unit(declared)
            for index, name in enumerate(names):
                if name in self.units or name in _RESERVED:
                    fault = "is declared twice" if name in self.units else "is a reserved name"
                    cause = f"condition {name!r} {fault}"
                    raise document.problem(cause, "condition_units", declared, index)
                self.units[name] = unit

    def values(self, given: Values, *location: str | int) -> dict[str, float | str]:
        return {name: self._value(name, text, *location, name) for name, text in given.items()}

    def with_bounds(
        self, groups: list[Values], bounds: Bounds, *location: str | int
    ) -> list[Values]:
        """Fills in `bounds`, so that a stimulus row holds no second copy of its limits."""
        levels = list(dict.fromkeys(b for b in (bounds.low, bounds.high) if b is not None))
        filled = [dict(group) for group in groups]
        for index, group in enumerate(filled):
            for name in [name for name, text in group.items() if text == _BOUNDS]:
                if self.units.get(name, bounds.unit) != bounds.unit:
                    cause = f"{name} cannot take the row's bounds: each is {dimension(bounds.unit)}"
                    raise self._document.problem(cause, *location, index, name)
                group[name] = levels
        return filled

    def corners(self, groups: list[Values], *location: str | int) -> list[Conditions]:
        """Within each mapping the lists multiply out, the last one changing fastest."""
        corners: list[Conditions] = []
        for index, group in enumerate(groups):
            axes = [self._axis(name, text, *location, index, name) for name, text in group.items()]
            if len(corners) + prod(map(len, axes)) > MAX_CORNERS:
                cause = f"more than the limit of {MAX_CORNERS} corners; split the row"
                raise self._document.problem(cause, *location)
            for values in product(*axes):
                corner = dict(zip(group, values, strict=True))
                if corner in corners:
                    raise self._document.problem("the same corner is given twice", *location, index)
                corners.append(corner)
        return corners

    def _declared_unit(self, declared: str) -> str:
        if declared in (_TEXT, "number"):
            return _TEXT if declared == _TEXT else ""
        try:
            unit = parse_unit(declared)
            if unit.exponent:
                raise ValueError(f"declare conditions under {unit.base}, without a prefix")
        except ValueError as error:
            raise self._document.problem(str(error), "condition_units", declared) from None
        return unit.base

    def _axis(self, name: str, given: object, *location: str | int) -> list[float | str]:
        if not isinstance(given, list):
            return [self._value(name, given, *location)]
        if not given:
            raise self._document.problem(f"{name}: an empty list leaves no corner", *location)
        values = [self._value(name, text, *location, index) for index, text in enumerate(given)]
        for first, second in pairwise(given if self.units[name] != _TEXT else ()):
            # "[3,5 V]" has a decimal comma, and "[1, 5 mA]" hardly means one ampere.
            if first and isinstance(first, int) and isinstance(second, str):
                cause = f"{name}: {first} before {second!r} needs its own unit, or a decimal point"
                raise self._document.problem(cause, *location)
        return values

    def _value(self, name: str, text: object, *location: str | int) -> float | str:
        if name not in self.units:
            cause = f"condition {name!r} is not in condition_units{did_you_mean(name, self.units)}"
            raise self._document.problem(cause, *location)
        if self.units[name] == _TEXT:
            if written := self._document.tree.find(*location)[0].text:
                return written
            raise self._document.problem(f"{name}: expected text", *location)
        try:
            return parse_quantity(text, self.units[name])[0]
        except ValueError as error:
            raise self._document.problem(f"{name}: {error}", *location) from None
