"""An oscillator's phase against time, and the pulses that it paces, in closed form."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor

import numpy as np

from station.sim.waves import NO_TIMES, Array, Wave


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
def _sweep_table(steps: int, pulses: int, ratio: float) -> Array:
    """When each cycle of one sweep starts, and when the sweep ends, in unswept periods."""
    periods = np.repeat(1 / np.linspace(1, ratio, steps), pulses)
    return np.concatenate([[0.0], np.cumsum(periods)])


@dataclass(frozen=True, slots=True)
class Sweep:
    """A sawtooth from `hertz` to `ratio` times that, in equal steps of `pulses` cycles each."""

    origin: float
    hertz: float
    steps: int
    pulses: int
    ratio: float

    @property
    def _table(self) -> Array:
        return _sweep_table(self.steps, self.pulses, self.ratio)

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
        step = floor(phase) // self.pulses % self.steps
        return self.hertz * (1 + (self.ratio - 1) * step / max(self.steps - 1, 1))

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

    def _cycles(self, start: float, end: float) -> Array:
        """The bounds of the cycles whose pulses may reach into the interval."""
        first, beyond = floor(self.timing.phase(start)) - 1, ceil(self.timing.phase(end)) + 2
        return self.timing.starts(first, beyond)

    def _starts(self, start: float, end: float) -> Array:
        """As `_pulses`, without the work of the lengths where they are not needed."""
        if self.offset:
            return self._pulses(start, end)[0]
        starts = self._cycles(start, end)[:-1]
        return starts[self.burst.passes(starts)] if self.burst else starts

    def _pulses(self, start: float, end: float) -> tuple[Array, Array]:
        """The start and the cycle length of each pulse that may reach into the interval."""
        bounds = self._cycles(start, end)
        starts, periods = bounds[:-1], bounds[1:] - bounds[:-1]
        if self.burst:
            passing = self.burst.passes(starts)
            starts, periods = starts[passing], periods[passing]
        return (starts + self.offset * periods if self.offset else starts), periods

    def at(self, time: float) -> float:
        phase = self.timing.phase(time) - self.offset
        if self.burst and not self.burst.passes_at(self.timing.time(floor(phase))):
            return self.low
        period = 1 / self.timing.hertz_at(phase)
        age = (phase - floor(phase)) * period
        falling = (age - self.duty * period) / self.fall
        shape = min(age / self.rise, 1.0) - min(max(falling, 0.0), 1.0)
        return self.low + (self.high - self.low) * max(shape, 0.0)

    def sample(self, times: Array) -> Array:
        starts, periods = self._pulses(float(times[0]), float(times[-1]))
        if not len(starts):
            return np.full(times.shape, self.low)
        index = np.maximum(starts.searchsorted(times, "right") - 1, 0)
        age = times - starts[index]
        falling = (age - self.duty * periods[index]) / self.fall
        shape = np.clip(age / self.rise, 0, 1) - np.clip(falling, 0, 1)
        return self.low + (self.high - self.low) * np.maximum(shape, 0)

    def crossings(self, start: float, end: float, level: float, rising: bool = True) -> Array:
        if not self.low < level < self.high:
            return NO_TIMES
        part = (level - self.low) / (self.high - self.low)
        if rising:
            times = self._starts(start, end)
            times += part * self.rise
        else:
            starts, periods = self._pulses(start, end)
            times = starts + self.duty * periods + (1 - part) * self.fall
        return times[times.searchsorted(start) : times.searchsorted(end)]

    def mean(self, start: float, end: float) -> float:
        on = self.duty
        if self.burst and end > start:
            burst = self.burst

            def turns_on(time: float) -> float:
                whole, part = divmod((time - burst.origin) * burst.hertz, 1)
                return whole * burst.duty + min(part, burst.duty)

            on *= (turns_on(end) - turns_on(start)) / ((end - start) * burst.hertz)
        return self.low + (self.high - self.low) * on
