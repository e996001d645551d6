"""What a record of an output's edges says about its frequency and its bursts."""

import numpy as np
from numpy.typing import NDArray

from station.engine import Array, Edges, NoResponse, Reading

_GAP = 1.5
"""A period this many times the usual one is a missing pulse."""
_FEWEST_EDGES = 4


def periods_of(times: Array) -> Array:
    return times[1:] - times[:-1]


def usual_period(times: Array) -> float:
    return _middle(periods_of(times))


def _middle(periods: Array) -> float:
    return float(np.partition(periods, len(periods) // 2)[len(periods) // 2])


def frequency(edges: Edges, times: Array) -> Reading:
    if len(times) < _FEWEST_EDGES:
        raise NoResponse("the output does not switch")
    periods = periods_of(times)
    whole = periods[periods < _GAP * _middle(periods)]
    return len(whole) / edges.interval(0, whole.sum())


def burst_starts(times: Array) -> NDArray[np.intp]:
    """The index of each pulse that follows a gap."""
    if len(times) < _FEWEST_EDGES:
        return np.empty(0, dtype=np.intp)
    return _after_gaps(times, usual_period(times))


def _after_gaps(times: Array, period: float) -> NDArray[np.intp]:
    return (periods_of(times) > _GAP * period).nonzero()[0] + 1


def burst_frequency(edges: Edges, times: Array) -> Reading | None:
    if len(times) < _FEWEST_EDGES:
        return None
    period = usual_period(times)
    starts = _after_gaps(times, period)
    if len(starts) < 2:
        return None
    # A burst starts with a whole lamp cycle, so an external clock jitters it by one.
    span = edges.interval(times[starts[0]], times[starts[-1]]).widened(period)
    return (len(starts) - 1) / span


def burst_duty(times: Array, window: float) -> Reading:
    """In percent. It is made of whole lamp cycles, so one cycle is its uncertainty."""
    if len(times) < _FEWEST_EDGES:
        return Reading(0.0, 0.0, "daq")
    period = usual_period(times)
    starts = _after_gaps(times, period)
    if len(starts) >= 2:
        span = times[starts[-1]] - times[starts[0]]
        cycles = round(span / period)
        one_cycle = 100 * (len(starts) - 1) / cycles
        return Reading(100 * (starts[-1] - starts[0]) / cycles, one_cycle, "daq")
    in_gap = float(np.round((times[starts] - times[starts - 1]) / period - 1).sum())
    at_ends = max(float(np.floor((window - (times[-1] - times[0])) / period)) - 2, 0)
    if in_gap and at_ends:
        # Silence at one end of the window means that the longer of its two bursts is whole.
        pulses, missing = int(max(starts[0], len(times) - starts[0])), in_gap
    else:
        pulses, missing = len(times), in_gap + at_ends
    cycles = pulses + missing
    return Reading(100 * pulses / cycles, 100 / cycles if missing else 0.0, "daq")
