"""An inverter's high-voltage output: bursts of a sine, and the charge left when they stop."""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, floor, hypot, pi, sqrt

import numpy as np

from station.sim.circuit import Node
from station.sim.sensor import lamp_return
from station.sim.waves import Array, Level, Sine, Wave

_OUTPUT_FARADS = 150e-12
_OWN_BLEED_SIEMENS = 1e-9
_NOISE = np.random.default_rng(0).standard_normal(4093)
"""Indexed by cycle, so that an edge is in the same place whenever it is looked for."""


@dataclass(frozen=True, slots=True)
class Bursts(Wave):
    """A sine that is on for `duty` of each burst period."""

    rms: float
    hertz: float
    burst_hertz: float
    duty: float
    since: float
    jitter: float = 0.0
    """Of each edge, in seconds RMS."""

    def _is_on(self, times: Array) -> np.typing.NDArray[np.bool_]:
        return (times - self.since) * self.burst_hertz % 1 < self.duty

    def _seconds_on(self, until: float) -> float:
        bursts = (until - self.since) * self.burst_hertz
        return (floor(bursts) * self.duty + min(bursts % 1, self.duty)) / self.burst_hertz

    def sample(self, times: Array) -> Array:
        carrier = sqrt(2) * self.rms * np.sin(2 * pi * self.hertz * (times - self.since))
        return np.where(self._is_on(times), carrier, 0.0)

    def crossings(self, start: float, end: float, level: float, rising: bool = True) -> Array:
        carrier = Sine(self.hertz, sqrt(2) * self.rms, since=self.since)
        times = carrier.crossings(start, end, level, rising)
        if self.duty < 1:
            times = times[self._is_on(times)]
        if self.jitter:
            cycles = ((times - self.since) * self.hertz).astype(np.intp)
            times += min(self.jitter, 0.05 / self.hertz) * _NOISE[cycles % len(_NOISE)]
            times.clip(start, end, out=times)
        return times

    def mean(self, start: float, end: float) -> float:
        return 0.0

    def mean_square(self, start: float, end: float) -> float:
        """Over whole cycles, as a converter's filter would see it."""
        if end <= start:
            return 0.0
        on = max(self._seconds_on(end) - self._seconds_on(start), 0.0)
        return self.rms**2 * on / (end - start)


@dataclass(slots=True)
class Discharge(Level):
    def mean_square(self, start: float, end: float) -> float:
        if end <= start:
            return self.at(start) ** 2
        left = exp(-2 * (end - start) / self.tau)
        return self.at(start) ** 2 * (1 - left) * self.tau / (2 * (end - start))


class LampOutput:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._rewired = True
        self.siemens = _OWN_BLEED_SIEMENS
        self.bursts: Bursts | None = None
        self.lamp_return = lamp_return(node)

    @property
    def admittance(self) -> float:
        """The lamp current, as the unit senses it, for each volt."""
        return hypot(self.siemens, self.lamp_return.siemens)

    def sense_load(self) -> None:
        node = self._node
        if node.stale:
            node.refresh()
            node.stale, self._rewired = False, True
            self.siemens = _OWN_BLEED_SIEMENS + sum(branch[1] for branch in node.outside)

    def give(self, now: float, bursts: Bursts | None) -> None:
        if bursts == self.bursts and not self._rewired:
            return
        node = self._node
        if bursts:
            node.show(now, bursts)
        else:
            # The worst case: it stops at the crest.
            left = sqrt(2) * self.bursts.rms if self.bursts else node.at(now)
            tau = (_OUTPUT_FARADS + node.farads) / self.siemens
            node.show(now, Discharge(0.0, left, now, tau))
        self.bursts, self._rewired = bursts, False

    @property
    def watts(self) -> float:
        """Two outputs that are bridged share their load."""
        other = self._node.bridged
        share = 0.5 if other and other.name.startswith("LAMP") else 1.0
        return share * self.bursts.rms**2 * self.siemens * self.bursts.duty if self.bursts else 0.0
