"""A row's tolerance, and how far from a bound a verdict must be right."""

from collections.abc import Iterable, Sequence

from station.record import Result
from station.spec.model import RowSpec

LEAST_RATIO = 4.0
"""Of tolerance to uncertainty."""
_LEAST_SHARE = 0.01


def largest(uncertainties: Iterable[float | None]) -> float | None:
    return max((each for each in uncertainties if each is not None), default=None)


def tolerance(row: RowSpec, typical: Sequence[Result]) -> float | None:
    """Half the window or, with one bound, its distance from the typical value."""
    if row.low is not None and row.high is not None:
        return (row.high - row.low) / 2
    bound = row.high if row.low is None else row.low
    if bound is None:
        return None
    if row.method == "stimulus":
        return abs(bound)
    readings = [result.value for result in typical if result.value is not None]
    values = readings if row.typical is None else [row.typical]
    return min((abs(value - bound) for value in values), default=None)


def credited(uncertainty: float | None, allowed: float | None) -> float:
    """A step states its own uncertainty, so it earns no more slack than a ratio of 4 gives."""
    return min(uncertainty or 0.0, (allowed or 0.0) / LEAST_RATIO)


def probe_distance(bound: float, uncertainty: float | None, allowed: float | None) -> float:
    """The larger of 2 U and 1 % of the bound. For a bound of zero, the tolerance stands in."""
    size = abs(bound) or allowed or uncertainty or 1.0
    return max(2 * credited(uncertainty, allowed), _LEAST_SHARE * size)


def is_count(row: RowSpec, typical: Sequence[Result]) -> bool:
    exact = [r.uncertainty == 0 and r.value is not None and r.value % 1 == 0 for r in typical]
    return not row.unit and bool(exact) and all(exact)
