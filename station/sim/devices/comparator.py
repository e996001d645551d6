"""A controller's overvoltage or overcurrent input: a full-wave comparator with hysteresis."""

from math import floor, inf

import numpy as np

from station.sim.circuit import Node
from station.sim.devices.analog import Values
from station.sim.waves import Samples

POLARITIES = ("positive", "negative")


class Comparator:
    def __init__(self, name: str) -> None:
        """`name` opens the names of its parameters."""
        self._name = name
        self.tripped = False
        self.flips_at = inf
        """When a waveform that is being played will change its state."""

    def tune(self, p: Values) -> None:
        self._levels = [
            [p[f"{self._name}_{kind}_threshold.{side}"] for side in POLARITIES]
            for kind in ("high", "low")
        ]

    def look(self, now: float, node: Node) -> bool:
        """A repeating signal counts by its peaks, and played samples one by one."""
        signal, self.flips_at = node.signal, inf
        positive, negative = self._levels[self.tripped]
        if not isinstance(signal, Samples):
            low, high = (signal.low, signal.high) if signal else (node.volts, node.volts)
            self.tripped = high > positive or -low > negative
            return self.tripped
        index = floor((now - signal.since) * signal.rate + 1e-3)
        index = min(max(index, 0), len(signal.volts) - 1)
        coming = signal.volts[index:]
        self.tripped = not -negative <= coming[0] <= positive
        positive, negative = self._levels[self.tripped]
        flips = np.flatnonzero(((coming > positive) | (coming < -negative))[1:] != self.tripped)
        if len(flips):
            self.flips_at = signal.since + (index + 1 + int(flips[0])) / signal.rate
        return self.tripped
