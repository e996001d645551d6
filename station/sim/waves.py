"""Voltages as closed-form functions of absolute time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import asin, ceil, exp, floor, inf, log, pi

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
NO_TIMES: Array = np.empty(0)
_SETTLED = 30
"""Time constants after which nothing is left of a step."""


def joined(parts: list[Array]) -> Array:
    """End to end. Records are long and mostly in one part, which is then not copied."""
    parts = [part for part in parts if len(part)]
    return np.concatenate(parts) if len(parts) > 1 else parts[0] if parts else NO_TIMES


class Wave:
    def sample(self, times: Array) -> Array:
        """The voltage at each of these ascending times."""
        raise NotImplementedError

    def crossings(self, start: float, end: float, level: float, rising: bool = True) -> Array:
        """The ascending times in [start, end) at which the voltage passes through `level`.

        The array is new, and the caller's to change.
        """
        raise NotImplementedError

    def at(self, time: float) -> float:
        return float(self.sample(np.array([time]))[0])

    def is_steady(self, time: float) -> bool:
        """Whether it stays at one level from this time on."""
        return False

    def has_steady_mean(self, time: float) -> bool:
        """Whether its mean is the same over any interval from this time on."""
        return self.is_steady(time)

    def mean(self, start: float, end: float) -> float:
        return float(self._scattered(start, end).mean())

    def mean_square(self, start: float, end: float) -> float:
        return float(np.square(self._scattered(start, end)).mean())

    def _scattered(self, start: float, end: float) -> Array:
        return self.sample(start + (end - start) * _SCATTER)


# Multiples of the golden ratio fill an interval evenly without beating against any period.
_SCATTER = np.sort(np.arange(1, 4182) * (5**0.5 - 1) / 2 % 1)


@dataclass(slots=True)
class Level(Wave):
    """A steady voltage, reached along an exponential from `initial` at time `since`."""

    volts: float
    initial: float = 0.0
    since: float = 0.0
    tau: float = 0.0

    def at(self, time: float) -> float:
        age = time - self.since
        if age >= _SETTLED * self.tau or not self.tau:
            return self.volts
        return self.volts + (self.initial - self.volts) * exp(-max(age, 0.0) / self.tau)

    def sample(self, times: Array) -> Array:
        if not self.tau:
            return np.full(times.shape, self.volts)
        ages = np.clip((times - self.since) / self.tau, 0, 50)
        return self.volts + (self.initial - self.volts) * np.exp(-ages)

    def mean(self, start: float, end: float) -> float:
        if end <= start or not self.tau:
            return self.at(start)
        return self.volts + (self.at(start) - self.at(end)) * self.tau / (end - start)

    def is_steady(self, time: float) -> bool:
        return time - self.since >= _SETTLED * self.tau

    @property
    def began_at(self) -> tuple[float, float]:
        """The time and the voltage from which it set out."""
        return self.since, self.initial

    def reaches(self, level: float) -> float:
        """When it passes through `level`; infinity if it never does."""
        if not self.tau or (self.initial - level) * (level - self.volts) <= 0:
            return inf
        return self.since + self.tau * log((self.initial - self.volts) / (level - self.volts))

    def crossings(self, start: float, end: float, level: float, rising: bool = True) -> Array:
        time = self.reaches(level) if rising == (self.volts > level) else inf
        return np.array([time]) if start <= time < end else NO_TIMES


class Signal(Wave):
    """What a generator or an analog output can play."""

    since: float

    def first_crossings(self, start: float, level: float, count: int) -> Array:
        """Up to `count` rising crossings, from `start` on."""
        raise NotImplementedError

    @property
    def low(self) -> float:
        raise NotImplementedError

    @property
    def high(self) -> float:
        raise NotImplementedError

    def scaled(self, gain: float, shift: float = 0.0) -> Signal:
        raise NotImplementedError


def _each_period(
    first: float, hertz: float, start: float, end: float, cycles: int | None = None
) -> Array:
    lowest, beyond = ceil((start - first) * hertz), ceil((end - first) * hertz)
    if cycles is not None:
        lowest, beyond = max(lowest, 0), min(beyond, cycles)
    return first + np.arange(lowest, beyond, dtype=np.float64) / hertz


@dataclass(slots=True)
class Sine(Signal):
    hertz: float
    peak: float
    offset: float = 0.0
    since: float = 0.0
    cycles: int | None = None
    """A burst of this many cycles from `since`; None runs for ever."""

    @property
    def low(self) -> float:
        return self.offset - abs(self.peak)

    @property
    def high(self) -> float:
        return self.offset + abs(self.peak)

    def first_crossings(self, start: float, level: float, count: int) -> Array:
        end = max(start, self.since) + (count + 1) / self.hertz
        return self.crossings(start, end, level)[:count]

    def scaled(self, gain: float, shift: float = 0.0) -> Sine:
        offset = self.offset * gain + shift
        return Sine(self.hertz, self.peak * gain, offset, self.since, self.cycles)

    def sample(self, times: Array) -> Array:
        turns = (times - self.since) * self.hertz
        if self.cycles is not None:
            turns = np.clip(turns, 0, self.cycles)
        return self.offset + self.peak * np.sin(2 * pi * turns)

    def crossings(self, start: float, end: float, level: float, rising: bool = True) -> Array:
        if not self.low < level < self.high:
            return NO_TIMES
        turn = asin((level - self.offset) / self.peak) / (2 * pi)
        turn = (turn if rising == (self.peak > 0) else 0.5 - turn) % 1
        return _each_period(self.since + turn / self.hertz, self.hertz, start, end, self.cycles)


@dataclass(slots=True)
class Trapezoid(Signal):
    """Square waves, pulses and ramps. Each period opens with the rise from `base` to `top`."""

    hertz: float
    base: float
    top: float
    width: float
    """From the start of the rise to the start of the fall, in seconds."""
    rise: float = 1e-8
    fall: float = 1e-8
    since: float = 0.0
    cycles: int | None = None

    @property
    def low(self) -> float:
        return min(self.base, self.top)

    @property
    def high(self) -> float:
        return max(self.base, self.top)

    def first_crossings(self, start: float, level: float, count: int) -> Array:
        end = max(start, self.since) + (count + 1) / self.hertz
        return self.crossings(start, end, level)[:count]

    def scaled(self, gain: float, shift: float = 0.0) -> Trapezoid:
        return replace(self, base=self.base * gain + shift, top=self.top * gain + shift)

    def sample(self, times: Array) -> Array:
        turns = (times - self.since) * self.hertz
        if self.cycles is not None:
            turns = np.clip(turns, 0, self.cycles)
        age = turns % 1 / self.hertz
        shape = np.clip(age / self.rise, 0, 1) - np.clip((age - self.width) / self.fall, 0, 1)
        return self.base + (self.top - self.base) * shape

    def crossings(self, start: float, end: float, level: float, rising: bool = True) -> Array:
        if not self.low < level < self.high:
            return NO_TIMES
        part = (level - self.base) / (self.top - self.base)
        leading = rising == (self.top > self.base)
        age = part * self.rise if leading else self.width + (1 - part) * self.fall
        return _each_period(self.since + age, self.hertz, start, end, self.cycles)


@dataclass(slots=True, eq=False)
class Samples(Signal):
    """Each value is held for 1 / rate, and the last one for ever."""

    volts: Array
    rate: float
    since: float

    @property
    def low(self) -> float:
        return float(self.volts.min())

    @property
    def high(self) -> float:
        return float(self.volts.max())

    def first_crossings(self, start: float, level: float, count: int) -> Array:
        return self.crossings(start, inf, level)[:count]

    def scaled(self, gain: float, shift: float = 0.0) -> Samples:
        return Samples(self.volts * gain + shift, self.rate, self.since)

    def at(self, time: float) -> float:
        index = floor((time - self.since) * self.rate)
        return float(self.volts[min(max(index, 0), len(self.volts) - 1)])

    def sample(self, times: Array) -> Array:
        index = np.clip((times - self.since) * self.rate, 0, len(self.volts) - 1)
        return self.volts[index.astype(np.intp)]

    def crossings(self, start: float, end: float, level: float, rising: bool = True) -> Array:
        beyond = self.volts > level if rising else self.volts < level
        times = self.since + (np.flatnonzero(beyond[1:] & ~beyond[:-1]) + 1) / self.rate
        return times[(times >= start) & (times < end)]
