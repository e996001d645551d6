"""A control input's response, taken once at every level that its rows ask about."""

from collections.abc import Callable, Iterable
from itertools import pairwise

from station.engine import Reading

_STEPS = 10


def tenth(low: float, high: float, index: int) -> float:
    return round(low + (high - low) * index / _STEPS, 6)


class Sweep:
    """In tenths of the linear range from `low` to `high`, and at each of `others`, rising."""

    def __init__(
        self, respond: Callable[[float], Reading], low: float, high: float, others: Iterable[float]
    ) -> None:
        self._low = low
        tenths = [tenth(low, high, index) for index in range(_STEPS + 1)]
        levels = sorted({round(level, 6) for level in (*tenths, *others)})
        self._readings = {level: respond(level) for level in levels}
        self.steps = [self[after] - self[before] for before, after in pairwise(tenths)]

    def __getitem__(self, level: float) -> Reading:
        return self._readings[round(level, 6)]

    def follows_at(self, end: float, least_slope: float) -> bool:
        """Whether the tenth at this end of the range rises by this percentage of the mean one."""
        step = self.steps[0 if end == self._low else -1]
        mean = sum(self.steps) / _STEPS
        return mean > step.uncertainty and step >= mean * least_slope / 100
