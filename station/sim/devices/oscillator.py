"""An oscillator's phase against time, and the pulses that it paces, in closed form."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor

import numpy as np

from station.sim.waves import NO_TIMES, Array, Wave

_LATENESS = np.clip(np.random.default_rng(0).standard_normal(4093), -4, 4) + 4
"""Of each cycle's edge, in standard deviations. Its length is a prime, to match no divider."""
_LANE = 1021
"""How far apart in that table the edges of one cycle look."""


@dataclass(frozen=True, slots=True)
class Steady:
    """Phase, in cycles, is zero at `origin`."""

    origin: float
    hertz: float

    def phase(self, time: float) -> float:
        return (time - self.origin) * self.hertz

    def time(self, phase: float) -> float:
        return self.origin + phase / self.hertz

    def hertz_at(self, phase: float) -> float:
        return self.hertz

    def starts(self, first: int, beyond: int) -> Array:
        """The start times of these whole cycles."""
        times = np.arange(first, beyond, dtype=np.float64)
        times /= self.hertz
        times += self.origin
        return times


@lru_cache(maxsize=8)
def _sweep_table(steps: int, pulses: int, ratio: float, bend: float) -> Array:
    """When each cycle of one sweep starts, and when the sweep ends, in unswept periods."""
    part = np.linspace(0, 1, steps)
    periods = np.repeat(1 / (1 + (ratio - 1) * part * (1 + bend * (1 - part))), pulses)
    return np.concatenate([[0.0], np.cumsum(periods)])


@dataclass(frozen=True, slots=True)
class Sweep:
    """A sawtooth from `hertz` to `ratio` times that, in steps of `pulses` cycles each."""

    origin: float
    hertz: float
    steps: int
    pulses: int
    ratio: float
    bend: float = 0.0
    """How much taller than the mean the first steps are, and how much shorter the last."""

    @property
    def _table(self) -> Array:
        return _sweep_table(self.steps, self.pulses, self.ratio, self.bend)

    def phase(self, time: float) -> float:
        table = self._table
        sweeps, age = divmod((time - self.origin) * self.hertz, table.item(-1))
        cycle = min(int(table.searchsorted(age, "right")), len(table) - 1) - 1
        opens, closes = table.item(cycle), table.item(cycle + 1)
        within = (age - opens) / (closes - opens)
        return float(sweeps * (len(table) - 1) + cycle + within)

    def time(self, phase: float) -> float:
        table = self._table
        sweeps, cycle = divmod(floor(phase), len(table) - 1)
        opens, closes = table.item(cycle), table.item(cycle + 1)
        age = opens + (phase - floor(phase)) * (closes - opens)
        return self.origin + (sweeps * table.item(-1) + age) / self.hertz

    def hertz_at(self, phase: float) -> float:
        table = self._table
        cycle = floor(phase) % (len(table) - 1)
        return self.hertz / (table.item(cycle + 1) - table.item(cycle))

    def starts(self, first: int, beyond: int) -> Array:
        table = self._table
        cycles = len(table) - 1
        times = np.empty(beyond - first)
        for sweep in range(first // cycles, (beyond - 1) // cycles + 1):
            opens = sweep * cycles
            low, high = max(first, opens), min(beyond, opens + cycles)
            part = times[low - first : high - first]
            np.divide(table[low - opens : high - opens], self.hertz, out=part)
            part += self.origin + sweep * table.item(-1) / self.hertz
        return times


Timing = Steady | Sweep


@dataclass(frozen=True, slots=True)
class Burst:
    """Lets through the cycles that start in the first `duty` of each period."""

    origin: float
    hertz: float
    duty: float

    def passes(self, times: Array) -> np.typing.NDArray[np.bool_]:
        turns = (times - self.origin) * self.hertz
        turns -= np.floor(turns)
        return turns < self.duty

    def passes_at(self, time: float) -> bool:
        return (time - self.origin) * self.hertz % 1 < self.duty


@dataclass(slots=True)
class PulseTrain(Wave):
    """One pulse a cycle, with straight edges, `offset` of the way into the cycle."""

    timing: Timing
    offset: float
    duty: float
    low: float
    high: float
    rise: float
    fall: float
    burst: Burst | None = None
    jitter: float = 0.0
    """Seconds RMS, on each edge alone."""

    def _lane(self, rising: bool) -> int:
        return _LANE * (2 * bool(self.offset) + rising)

    def _edges(self, start: float, end: float, rising: bool) -> Array:
        """When this edge begins, in each pulse that may reach into the interval."""
        first, beyond = floor(self.timing.phase(start)) - 1, ceil(self.timing.phase(end)) + 2
        bounds = self.timing.starts(first, beyond)
        times = bounds[:-1]
        passing = self.burst.passes(times) if self.burst else None
        if into_cycle := self.offset + (0.0 if rising else self.duty):
            delays = bounds[1:] - times
            delays *= into_cycle
            times += delays
        if self.jitter:
            late = np.roll(self.jitter * _LATENESS, -(first + self._lane(rising)))
            times += np.resize(late, len(times))
        return times if passing is None else times[passing]

    def at(self, time: float) -> float:
        phase = self.timing.phase(time) - self.offset
        cycle = floor(phase)
        if self.burst and not self.burst.passes_at(self.timing.time(cycle)):
            return self.low
        period = 1 / self.timing.hertz_at(phase)
        rising = (phase - cycle) * period
        falling = rising - self.duty * period
        if self.jitter:
            rising -= self.jitter * _LATENESS.item((cycle + self._lane(True)) % len(_LATENESS))
            falling -= self.jitter * _LATENESS.item((cycle + self._lane(False)) % len(_LATENESS))
        shape = min(rising / self.rise, 1.0) - min(max(falling / self.fall, 0.0), 1.0)
        return self.low + (self.high - self.low) * max(shape, 0.0)

    def sample(self, times: Array) -> Array:
        start, end = float(times[0]), float(times[-1])
        rises, falls = self._edges(start, end, True), self._edges(start, end, False)
        if not len(rises):
            return np.full(times.shape, self.low)
        index = np.maximum(rises.searchsorted(times, "right") - 1, 0)
        shape = np.clip((times - rises[index]) / self.rise, 0, 1)
        shape -= np.clip((times - falls[index]) / self.fall, 0, 1)
        return self.low + (self.high - self.low) * np.maximum(shape, 0)

    def crossings(self, start: float, end: float, level: float, rising: bool = True) -> Array:
        if not self.low < level < self.high:
            return NO_TIMES
        part = (level - self.low) / (self.high - self.low)
        times = self._edges(start, end, rising)
        times += part * self.rise if rising else (1 - part) * self.fall
        return times[times.searchsorted(start) : times.searchsorted(end)]

    def has_steady_mean(self, time: float) -> bool:
        return self.burst is None

    def mean(self, start: float, end: float) -> float:
        on = self.duty
        if self.burst and end > start:
            burst = self.burst

            def turns_on(time: float) -> float:
                whole, part = divmod((time - burst.origin) * burst.hertz, 1)
                return whole * burst.duty + min(part, burst.duty)

            on *= (turns_on(end) - turns_on(start)) / ((end - start) * burst.hertz)
        return self.low + (self.high - self.low) * on
