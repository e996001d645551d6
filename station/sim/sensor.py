"""A fixture's probes, buffers and integrating sensors."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf, sqrt

import numpy as np

from station.fixture.model import Sensor
from station.sim.circuit import Node
from station.sim.waves import NO_TIMES, Array, Wave


@dataclass(slots=True, eq=False)
class Sensed(Wave):
    """A sensor's output."""

    node: Node
    sensor: Sensor
    gain: float = field(init=False)
    limit: float = field(init=False)

    def __post_init__(self) -> None:
        self.limit = self.sensor.limit or inf
        self.load(0.0)

    def load(self, siemens: float) -> None:
        """The conductance of the resistors on the node, for a sensor of their current."""
        self.gain = self.sensor.gain * (siemens if self.sensor.senses == "amps" else 1.0)

    def at(self, time: float) -> float:
        sensor = self.sensor
        if sensor.kind == "average":
            volts = self.node.mean(time - sensor.window, time)
        elif sensor.kind == "rms":
            volts = sqrt(self.node.mean_square(time - sensor.window, time))
        else:
            volts = self.node.at(time)
        volts, limit = self.gain * volts, self.limit
        return -limit if volts < -limit else limit if volts > limit else volts

    def sample(self, times: Array) -> Array:
        if self.sensor.window:
            return np.array([self.at(time) for time in times.tolist()])
        volts: Array = np.clip(self.gain * self.node.sample(times), -self.limit, self.limit)
        return volts

    def crossings(self, start: float, end: float, level: float, rising: bool = True) -> Array:
        if self.sensor.window:
            times = np.linspace(start, end, min(int(4 * (end - start) / self.sensor.window), 4000))
            beyond = (self.sample(times) > level) == rising
            found: Array = times[1:][beyond[1:] & ~beyond[:-1]]
            return found
        if not self.gain or abs(level) >= self.limit:
            return NO_TIMES
        return self.node.crossings(start, end, level / self.gain, rising)

    def mean(self, start: float, end: float) -> float:
        since, rms = start - self.sensor.window, self.sensor.kind == "rms"
        volts = sqrt(self.node.mean_square(since, end)) if rms else self.node.mean(since, end)
        return min(max(self.gain * volts, -self.limit), self.limit)

    def mean_square(self, start: float, end: float) -> float:
        if self.sensor.window:
            return self.mean(start, end) ** 2
        return min(self.gain**2 * self.node.mean_square(start, end), self.limit**2)
