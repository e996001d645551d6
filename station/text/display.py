"""Numbers and conditions as people read them."""

from collections.abc import Collection, Mapping, Sequence
from math import floor, isfinite, log10

from station.record import Conditions, Result, units_of

_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_PREFIXED_UNITS = {"V", "A", "Hz", "s", "ohm", "S", "F", "W", "C"}


def quantity(value: float | None, unit: str, digits: int = 4) -> str:
    """`quantity(2.8e-6, "A")` is "2.8 µA"; a missing number is a dash."""
    if value is None:
        return "–"
    exponent = 0
    if unit in _PREFIXED_UNITS and value and isfinite(value):
        rounded = float(f"{value:.{digits}g}")
        exponent = min(max(3 * floor(log10(abs(rounded)) / 3), -12), 9)
    number = f"{float(f'{value / 10**exponent:.{digits}g}') + 0.0:g}"
    return f"{number} {_PREFIXES[exponent]}{'Ω' if unit == 'ohm' else unit}".rstrip()


def bounds(low: float | None, high: float | None, unit: str) -> str:
    if low is None:
        return "" if high is None else f"≤ {quantity(high, unit)}"
    if high is None:
        return f"≥ {quantity(low, unit)}"
    if low == high:
        return f"= {quantity(low, unit)}"
    return f"{quantity(low, unit)} to {quantity(high, unit)}"


def value(result: Result, digits: int = 4) -> str:
    """A result's number or text; a dash if it has neither."""
    if not result.text and (result.note or not result.expected):
        return quantity(result.value, result.unit, digits)
    shown = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in result.text)
    return shown if result.expected in ("true", "false") else f'"{shown}"'


def limits(result: Result) -> str:
    return result.expected or bounds(result.low, result.high, result.unit)


def retries(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{step} ({count})" for step, count in counts.items())


def rows(ids: Sequence[str], most: int = 30) -> str:
    return ", ".join(ids[:most]) + f" … (+{len(ids) - most})" * (len(ids) > most)


def left_out(ids: Sequence[str], checked_grossly: Collection[str]) -> str:
    """Rows that a run did not judge by their own limits."""
    checked = rows([row for row in ids if row in checked_grossly])
    others = rows([row for row in ids if row not in checked_grossly])
    return "; ".join(
        filter(None, [checked and f"{checked} (checked for gross faults only)", others])
    )


def conditions(at: Conditions, units: Mapping[str, str] | None = None) -> str:
    """A condition whose unit is neither given nor stored is shown as a plain number in SI."""
    units = units or units_of(at)

    def shown(name: str, value: float | str) -> str:
        if isinstance(value, str):
            return value
        return quantity(value, units[name], 6) if name in units else f"{value:g}"

    return ", ".join(f"{name}={shown(name, value)}" for name, value in at.items())
