"""Nodes and what hangs on them: branches to ground, and a bridge to another node."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from math import inf, sqrt
from typing import TYPE_CHECKING

import numpy as np

from station.sim.branches import (
    LEAKAGE,
    Branch,
    behind,
    curve,
    drawn,
    operating_point,
    resistor,
    solve,
    source,
)
from station.sim.settling import path
from station.sim.waves import NO_TIMES, Array, Level, Signal, Wave, joined

if TYPE_CHECKING:
    from station.sim.world import World

__all__ = ["LEAKAGE", "Branch", "Node", "Terminal", "curve", "drawn", "resistor", "solve", "source"]

STRAY_FARADS = 20e-12
BRIDGE_OHMS = 0.5
_REMEMBERED_CHANGES = 4096
_INSTANT = 1e-6
"""Seconds over which the current of one moment is taken."""


class Node(Wave):
    """One net: its present load, and its voltage over the recent past."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.terminals: list[Terminal] = []
        self.passives: tuple[Branch, ...] = ()
        self.passive_farads = 0.0
        self.stale = True
        """Whether the outside has changed since the node was last solved."""
        self.outside: tuple[Branch, ...] = ()
        self.inside: tuple[Branch, ...] = ()
        """The unit's own branches."""
        self.farads = STRAY_FARADS
        self.volts = 0.0
        """The settled voltage; under a signal, its mean."""
        self.signal: Signal | None = None
        """What a generator or analog output is playing, as it arrives here."""
        self.extra_amps = 0.0
        """What a switching output gives on average, beyond what `inside` explains."""
        self.bridged: Node | None = None
        """Another node that is shorted to this one. All that is on it is part of `outside`."""
        self._switched = False
        """Whether the unit shows a wave of its own here, which a bridged node then follows."""
        self._player: Terminal | None = None
        self._lag = 0.0
        self._starts = [-inf]
        self._waves: list[Wave] = [Level(0.0)]

    def start_afresh(self) -> None:
        """Forget the past."""
        self.inside, self.volts, self.stale = (), 0.0, True
        self.bridged, self._switched = None, False
        self._starts, self._waves = [-inf], [Level(0.0)]

    def refresh(self) -> None:
        """Gather what is connected now."""
        self._player, self._lag, self.farads = None, 0.0, 0.0
        self.outside = self._gather(self)
        if other := self.bridged:
            self.outside += behind(BRIDGE_OHMS, self._gather(other) + other.inside)

    def _gather(self, node: Node) -> tuple[Branch, ...]:
        branches = node.passives
        self.farads += STRAY_FARADS + node.passive_farads
        for terminal in node.terminals:
            branches += terminal.at_node
            self.farads += terminal.farads
            if terminal.lag > self._lag:
                self._lag = terminal.lag
            if terminal.signal is not None:
                self._player = terminal
        return branches

    def settle(self, now: float, inside: tuple[Branch, ...] = (), shown: bool = True) -> float:
        """Solve the node with these branches of the unit's on it; returns the settled voltage.

        Without `shown`, the caller goes on to `show` a wave of its own.
        """
        if self.stale:
            self.refresh()
        elif inside == self.inside:
            return self.volts
        other = self.bridged
        if other and (inside != self.inside or (self._switched and shown)):
            other.stale = True
        self.stale, self.inside, self.extra_amps = False, inside, 0.0
        self._switched = self._switched and not shown
        previous, latest, branches = self.volts, self._waves[-1], self.outside + inside
        self.volts, siemens, _, _ = operating_point(branches)
        if self._player is not None and self._player.signal is not None:
            origin, own_siemens = self._player.at_node[0][:2]
            gain = min(own_siemens / siemens, 1.0)
            self.signal = self._player.signal.scaled(gain, self.volts - gain * origin)
            self._follow(now, self.signal)
        else:
            self.signal = None
            if other and other._switched:
                self._follow(now, other.wave)
            elif shown and (self.volts != previous or not latest.is_steady(now)):
                self._follow(now, path(branches, self.farads, latest.at(now), now, self._lag))
        return self.volts

    def show(self, now: float, wave: Wave) -> None:
        """From now on the node follows `wave`."""
        self._follow(now, wave)
        if other := self.bridged:
            self._switched = not isinstance(wave, Level)
            if self._switched:
                other._follow(now, wave)
            else:
                other.stale = True

    def _follow(self, now: float, wave: Wave) -> None:
        if now <= self._starts[-1]:
            self._waves[-1] = wave
            return
        if len(self._starts) > 2 * _REMEMBERED_CHANGES:
            del self._starts[1:_REMEMBERED_CHANGES], self._waves[1:_REMEMBERED_CHANGES]
        self._starts.append(now)
        self._waves.append(wave)

    @property
    def wave(self) -> Wave:
        return self._waves[-1]

    def _pieces(self, start: float, end: float) -> list[tuple[int, float, float]]:
        """The index of each wave in the interval, with the part of the interval that it covers."""
        starts = self._starts
        if starts[-1] <= start <= end:
            return [(len(starts) - 1, start, end)]
        first = bisect_right(starts, start) - 1
        beyond = bisect_left(starts, end, first + 1)
        bounds = [start, *starts[first + 1 : beyond], end]
        return list(zip(range(first, beyond), bounds, bounds[1:], strict=False))

    def at(self, time: float) -> float:
        if time >= self._starts[-1]:
            return self._waves[-1].at(time)
        return self._waves[bisect_right(self._starts, time) - 1].at(time)

    def sample(self, times: Array) -> Array:
        if not len(times):
            return NO_TIMES
        first = bisect_right(self._starts, times[0]) - 1
        last = bisect_right(self._starts, times[-1]) - 1
        if first == last:
            return self._waves[first].sample(times)
        parts = np.split(times, np.searchsorted(times, self._starts[first + 1 : last + 1]))
        waves = self._waves[first : last + 1]
        return np.concatenate([w.sample(p) for w, p in zip(waves, parts, strict=True) if len(p)])

    def crossings(self, start: float, end: float, level: float, rising: bool = True) -> Array:
        found = []
        for index, since, until in self._pieces(start, end):
            wave = self._waves[index]
            if since == self._starts[index]:
                before, after = self._waves[index - 1].at(since), wave.at(since)
                if before < level < after if rising else after < level < before:
                    found.append(np.array([since]))
            found.append(wave.crossings(since, until, level, rising))
        return joined(found)

    def mean(self, start: float, end: float) -> float:
        if end <= start:
            return self.at(start)
        total = 0.0
        for index, since, until in self._pieces(start, end):
            total += self._waves[index].mean(since, until) * (until - since)
        return total / (end - start)

    def keeps_its_mean(self, start: float, end: float) -> bool:
        """Whether its mean is the same over any part of the interval."""
        pieces = self._pieces(start, end)
        return len(pieces) == 1 and self._waves[pieces[0][0]].has_steady_mean(start)

    def mean_square(self, start: float, end: float) -> float:
        if end <= start:
            return self.at(start) ** 2
        pieces = self._pieces(start, end)
        total = sum(self._waves[i].mean_square(a, b) * (b - a) for i, a, b in pieces)
        return total / (end - start)


class Terminal:
    """An instrument's connector. Instruments know the circuit through nothing else."""

    def __init__(self, name: str, world: World) -> None:
        self.name = name
        self._world = world
        self.branches: tuple[Branch, ...] = ()
        self.lead_ohms = 0.0
        """Of the cable and contacts between the connector and the pin."""
        self.at_node: tuple[Branch, ...] = ()
        """The branches as the pin sees them, through the lead."""
        self.signal: Signal | None = None
        self.farads = 0.0
        self.lag = 0.0
        self._open_circuit = Node(name)
        self._open_circuit.terminals.append(self)
        self.node = self._open_circuit
        """Where the connector leads now. Read voltages from `wave`."""
        self.wave: Wave = self.node
        """The voltage at the connector over time, after any probe or sensor."""

    def present(
        self,
        *branches: Branch,
        signal: Signal | None = None,
        farads: float = 0.0,
        lag: float = 0.0,
    ) -> None:
        """Be this source or load from now on.

        `lag` is the time constant of the instrument's own settling. With a `signal`, the first
        branch is the output resistance, to the signal's mean voltage.
        """
        self.branches, self.signal, self.farads, self.lag = branches, signal, farads, lag
        self.at_node = behind(self.lead_ohms, branches) if self.lead_ohms else branches
        self.node.stale = True
        if self.node is self._open_circuit:
            self.node.settle(self._world.time)
        else:
            self._world.changed()

    def set_lead(self, ohms: float) -> None:
        """The fixture does this."""
        self.lead_ohms, self.at_node, self.node.stale = ohms, behind(ohms, self.branches), True

    def move_to(self, node: Node | None) -> None:
        """Leave the present node for another, or for none. The fixture does this."""
        self.node.terminals.remove(self)
        self.node.stale = True
        self.node = self.wave = node or self._open_circuit
        self.node.terminals.append(self)
        self.node.stale = True
        if node is None:
            self.node.start_afresh()
            self.node.settle(self._world.time)

    def amps(self, start: float, end: float) -> float:
        """The mean current out of the connector over the interval that has just passed."""
        node = self.node
        amps = -drawn(self.at_node, node.volts) - node.extra_amps
        if isinstance(node.wave, Level) and not node.wave.is_steady(start):
            end = max(end, start + _INSTANT)
            amps += node.farads * (node.at(end) - node.at(start)) / (end - start)
        least = sum(branch[2] for branch in self.branches)
        most = sum(branch[3] for branch in self.branches)
        return min(max(amps, -most), -least)

    def ac_rms(self, start: float, end: float) -> float:
        return sqrt(max(self.wave.mean_square(start, end) - self.wave.mean(start, end) ** 2, 0.0))
