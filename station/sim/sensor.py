"""A fixture's probes, buffers and integrating sensors."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import hypot, inf, sqrt
from weakref import WeakKeyDictionary

import numpy as np

from station.fixture.model import Sensor
from station.sim.circuit import Node
from station.sim.waves import NO_TIMES, Array, Wave


@dataclass(slots=True)
class LampReturn:
    """What a floating pin's return carries besides the current of its resistors."""

    sensor_farads: float = 0.0
    """Of the sensors that are wired back to it, and not to ground."""
    siemens: float = 0.0
    """The susceptance that is in it now. The unit sets this, since it knows the frequency."""


_RETURNS: WeakKeyDictionary[Node, LampReturn] = WeakKeyDictionary()


def lamp_return(node: Node) -> LampReturn:
    return _RETURNS.setdefault(node, LampReturn())


@dataclass(slots=True, eq=False)
class Sensed(Wave):
    """A sensor's output."""

    node: Node
    sensor: Sensor
    limit: float = field(init=False)
    floor: float = field(init=False)
    _siemens: float = field(init=False, default=0.0)
    _return: LampReturn = field(init=False)

    def __post_init__(self) -> None:
        self.limit = self.sensor.limit or inf
        self.floor = -self.limit if self.sensor.floor is None else self.sensor.floor
        self._return = lamp_return(self.node)
        if self.sensor.returns_to == "lamp":
            self._return.sensor_farads += self.sensor.farads

    def load(self, siemens: float) -> None:
        """The conductance of the resistors on the node, for a sensor of their current."""
        self._siemens = siemens

    @property
    def gain(self) -> float:
        if self.sensor.senses == "volts":
            return self.sensor.gain
        return self.sensor.gain * hypot(self._siemens, self._return.siemens)

    def at(self, time: float) -> float:
        sensor = self.sensor
        if sensor.kind == "average":
            volts = self.node.mean(time - sensor.window, time)
        elif sensor.kind == "rms":
            volts = sqrt(self.node.mean_square(time - sensor.window, time))
        else:
            volts = self.node.at(time)
        volts, floor, limit = self.gain * volts, self.floor, self.limit
        return floor if volts < floor else limit if volts > limit else volts

    def sample(self, times: Array) -> Array:
        if self.sensor.kind == "average" and len(times) > 4:
            if self.node.keeps_its_mean(times[0] - self.sensor.window, times[-1]):
                return np.full(len(times), self.at(times[-1]))
            half = len(times) // 2
            return np.concatenate([self.sample(times[:half]), self.sample(times[half:])])
        if self.sensor.window:
            return np.array([self.at(time) for time in times.tolist()])
        volts: Array = np.clip(self.gain * self.node.sample(times), self.floor, self.limit)
        return volts

    def crossings(self, start: float, end: float, level: float, rising: bool = True) -> Array:
        if self.sensor.window:
            times = np.linspace(start, end, min(int(4 * (end - start) / self.sensor.window), 4000))
            beyond = (self.sample(times) > level) == rising
            found: Array = times[1:][beyond[1:] & ~beyond[:-1]]
            return found
        if not self.gain or not self.floor < level < self.limit:
            return NO_TIMES
        return self.node.crossings(start, end, level / self.gain, rising)

    def mean(self, start: float, end: float) -> float:
        since, rms = start - self.sensor.window, self.sensor.kind == "rms"
        volts = sqrt(self.node.mean_square(since, end)) if rms else self.node.mean(since, end)
        return min(max(self.gain * volts, self.floor), self.limit)

    def mean_square(self, start: float, end: float) -> float:
        if self.sensor.window:
            return self.mean(start, end) ** 2
        return min(self.gain**2 * self.node.mean_square(start, end), self.limit**2)
