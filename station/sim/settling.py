"""How a node's capacitance carries it from one level to the next."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from math import expm1, inf, log1p
from typing import NamedTuple

import numpy as np

from station.sim.branches import LEAKAGE, Branch, drawn, knees, operating_point, slope
from station.sim.waves import Array, Level, Wave

_AT_ONCE = 1e-8
"""Seconds: a path as short as this is not worth tracing."""


class _Leg(NamedTuple):
    """The path between two knees. With a large `tau` it is a ramp, as under a current limit."""

    since: float
    volts: float
    volts_a_second: float
    tau: float

    def at(self, time: float) -> float:
        age = max(time - self.since, 0.0)
        return self.volts - self.volts_a_second * self.tau * expm1(-age / self.tau)

    def reaches(self, level: float) -> float:
        part = (level - self.volts) / (self.volts_a_second * self.tau)
        return self.since - self.tau * log1p(-part) if part < 1 else inf


@dataclass(slots=True)
class Approach(Level):
    """A level whose last exponential comes after other legs, each in another linear region."""

    legs: tuple[_Leg, ...] = ()

    def at(self, time: float) -> float:
        if time >= self.since:
            return Level.at(self, time)
        index = bisect_right(self.legs, time, key=lambda leg: leg.since)
        return self.legs[max(index - 1, 0)].at(time)

    def sample(self, times: Array) -> Array:
        volts = Level.sample(self, times)
        for leg in self.legs:
            on = (times < self.since) & ((times >= leg.since) | (leg is self.legs[0]))
            ages = np.maximum(times[on] - leg.since, 0.0)
            volts[on] = leg.volts - leg.volts_a_second * leg.tau * np.expm1(-ages / leg.tau)
        return volts

    def mean(self, start: float, end: float) -> float:
        if start >= self.since or end <= start:
            return Level.mean(self, start, end)
        turn = min(end, self.since)
        early = Wave.mean(self, start, turn) * (turn - start)
        return (early + Level.mean(self, turn, end) * (end - turn)) / (end - start)

    @property
    def began_at(self) -> tuple[float, float]:
        return self.legs[0][:2]

    def reaches(self, level: float) -> float:
        ends = [*(leg.volts for leg in self.legs[1:]), self.initial]
        for leg, end in zip(self.legs, ends, strict=True):
            if leg.volts < level <= end or end <= level < leg.volts:
                return leg.reaches(level)
        return Level.reaches(self, level)


def path(
    branches: tuple[Branch, ...], farads: float, start: float, now: float, lag: float = 0.0
) -> Level:
    """From `start` volts to the operating point. A source's own `lag` rules if it is slower."""
    final, siemens, below, above = operating_point(branches)
    tau = farads / siemens
    edge = below if start < below else above if start > above else start
    # The current only falls on the way, so this is the longest that the other legs could take.
    least_amps = siemens * abs(final - edge)
    if edge == start or farads * abs(edge - start) <= least_amps * max(lag, _AT_ONCE):
        return Level(final, start, now, tau if tau > lag else lag)
    legs, time, volts = [], now, start
    passed = [knee for knee in knees(branches) if start < knee <= edge or edge <= knee < start]
    for knee in passed if start < edge else reversed(passed):
        amps = -drawn(branches, volts) - LEAKAGE * volts
        conductance = LEAKAGE + slope(branches, min(volts, knee), max(volts, knee))
        leg = _Leg(time, volts, amps / farads, farads / conductance)
        arrives = leg.reaches(knee) if amps * (knee - volts) > 0 else inf
        if arrives == inf:
            # The operating point is on this knee.
            tau = leg.tau
            break
        legs.append(leg)
        time, volts = arrives, knee
    last = Approach(final, volts, time, tau, tuple(legs)) if legs else Level(final, start, now, tau)
    # Where the node itself is quicker than the source, the source sets the pace.
    halfway = last.reaches((start + final) / 2) - now
    return Level(final, start, now, lag) if halfway < lag and tau < lag else last
