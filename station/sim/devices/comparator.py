"""A controller's overvoltage or overcurrent input: a full-wave comparator with hysteresis."""

from math import floor, inf

import numpy as np

from station.sim.circuit import Node
from station.sim.devices.analog import Sees, Values
from station.sim.waves import Samples

POLARITIES = ("positive", "negative")
_WEARS_OFF_AFTER = 1e-3


class Comparator:
    def __init__(self, name: str, guards: str) -> None:
        """`name` opens the names of its parameters, and `guards` those of its defects."""
        self._name, self._guards = name, guards
        self.tripped = False
        self.flips_at = inf
        """When it will change its mind, though nothing outside has changed."""
        self._trips = 0
        self._since = -inf

    def tune(self, p: Values, defects: frozenset[str]) -> None:
        self._levels = [
            [p[f"{self._name}_{kind}_threshold.{side}"] for side in POLARITIES]
            for kind in ("high", "low")
        ]
        self._recovery = p.get(f"{self._guards}_recovery", 0.0)
        self._lasts = _WEARS_OFF_AFTER if f"{self._guards}_wears_off" in defects else inf
        self._most_trips = 1 if f"{self._guards}_works_once" in defects else inf

    def reset(self) -> None:
        self._trips, self._since = 0, -inf

    def look(self, now: float, node: Node, sees: Sees) -> bool:
        """Whether it holds the outputs back."""
        was_tripped, self.flips_at = self.tripped, inf
        self._compare(now, node, sees)
        if self.tripped != was_tripped:
            self._since = now
            self._trips += self.tripped
        until = self._since + (self._lasts if self.tripped else self._recovery)
        if now >= until or self._trips > self._most_trips:
            return False
        self.flips_at = min(self.flips_at, until)
        return True

    def _compare(self, now: float, node: Node, sees: Sees) -> None:
        """A repeating signal counts by its peaks, and played samples one by one."""
        signal = node.signal
        positive, negative = self._levels[self.tripped]
        if signal is None:
            self.tripped = not -negative <= sees(node, positive, -negative) <= positive
            return
        if not isinstance(signal, Samples):
            self.tripped = signal.high > positive or -signal.low > negative
            return
        index = floor((now - signal.since) * signal.rate + 1e-3)
        index = min(max(index, 0), len(signal.volts) - 1)
        coming = signal.volts[index:]
        self.tripped = not -negative <= coming[0] <= positive
        positive, negative = self._levels[self.tripped]
        flips = np.flatnonzero(((coming > positive) | (coming < -negative))[1:] != self.tripped)
        if len(flips):
            self.flips_at = signal.since + (index + 1 + int(flips[0])) / signal.rate
