"""What a scope trace says about an output's pulses. Each figure is a mean over several."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from station.engine import Array, Reading, Trace

_SMALLEST_SWING_VOLTS = 1.0
_FEWEST_PULSES = 2
_COVERAGE = 3
"""Standard errors to an uncertainty, for the scatter of only a few pulses."""


@dataclass(frozen=True)
class Pulse:
    """An output's trace, with the levels that it swings between."""

    trace: Trace
    base: float
    top: float

    @classmethod
    def of(cls, trace: Trace) -> "Pulse | None":
        volts = trace.volts[::8]
        lowest, highest = volts.min(), volts.max()
        if highest - lowest < _SMALLEST_SWING_VOLTS:
            return None
        is_high = volts > (lowest + highest) / 2
        return cls(trace, float(np.median(volts[~is_high])), float(np.median(volts[is_high])))

    @cached_property
    def _edges(self) -> dict[bool, Array]:
        """When each whole edge passes 10, 50 and 90 % of its way. Noise cannot add an edge."""
        shape = (self.trace.volts - self.base) / (self.top - self.base)
        settled = np.flatnonzero((shape < 0.08) | (shape > 0.92))
        is_up = shape[settled] > 0.5
        parts, found = np.array([0.1, 0.5, 0.9]), {True: [], False: []}  # type: ignore[var-annotated]
        for edge in np.flatnonzero(is_up[:-1] != is_up[1:]):
            first, rising = settled[edge], not is_up[edge]
            way = shape[first : settled[edge + 1] + 1]
            way = way if rising else 1 - way
            index = np.maximum.accumulate(way).searchsorted(parts)
            back = (way[index] - parts) / (way[index] - way[index - 1])
            found[rising].append(self.trace.start + (first + index - back) * self.trace.interval)
        return {rising: np.reshape(times, (-1, 3)) for rising, times in found.items()}

    def halfway(self, rising: bool) -> Array:
        return self._edges[rising][:, 1]

    def mean(self, seconds: Array) -> Reading | None:
        if len(seconds) < _FEWEST_PULSES:
            return None
        scatter = _COVERAGE * seconds.std(ddof=1) / len(seconds) ** 0.5
        return Reading(seconds.mean(), self.trace.interval, self.trace.instrument).widened(scatter)

    def swing(self) -> Reading:
        return Reading(self.top - self.base, self.trace.volts_error, self.trace.instrument)

    def edge_time(self, rising: bool) -> Reading | None:
        """10 to 90 %. Gain error cancels, but quantisation moves both levels."""
        seconds = self.mean(self._edges[rising][:, 2] - self._edges[rising][:, 0])
        return None if seconds is None else seconds.widened(0.02 * seconds)

    def duty(self) -> Reading | None:
        """In percent."""
        rises = self.halfway(True)
        width, period = self.mean(_to_next(rises, self.halfway(False))), self.mean(np.diff(rises))
        return None if width is None or period is None else 100 * width / period


def _to_next(times: Array, others: Array) -> Array:
    """From each of `times` to the first of `others` after it."""
    index = others.searchsorted(times)
    return others[index[index < len(others)]] - times[index < len(others)]


def dead_time(a: Pulse | None, b: Pulse | None) -> Reading | None:
    """The shorter of the two gaps in a cycle; negative where the outputs overlap."""
    if a is None or b is None:
        return None
    gaps = []
    for first, second in ((a, b), (b, a)):
        rises = first.halfway(True)
        widths, turns = _to_next(rises, first.halfway(False)), _to_next(rises, second.halfway(True))
        count = min(len(widths), len(turns))
        if (gap := first.mean(turns[:count] - widths[:count])) is None:
            return None
        gaps.append(gap)
    return Reading(min(gaps), max(gap.uncertainty for gap in gaps), gaps[0].instrument)
