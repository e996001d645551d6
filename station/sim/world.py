"""Simulated time and place: the clock, pending events and the sockets on the instruments."""

from __future__ import annotations

import heapq
import threading
from collections.abc import Callable
from itertools import count

import numpy as np

from station.clock import Clock
from station.sim.circuit import Terminal


class World:
    """Instruments call `catch_up()` before they act, holding `lock` if there are threads."""

    def __init__(self, clock: Clock, seed: int = 0, ambient: float = 25.0) -> None:
        self.clock = clock
        self.lock = threading.RLock()
        self.random = np.random.default_rng(seed)
        """The source of all measurement noise."""
        self.ambient = ambient
        """The unit's temperature in °C. After changing it, call `changed()`."""
        self.harsh = False
        """Whether the bench has imperfections, which are drawn from `random` for each unit."""
        self.time = clock.now()
        """How far the circuit has been worked out. While an event runs, its own time."""
        self.react: Callable[[], None] = lambda: None
        """Set by the fixture, which works the circuit out again."""
        self.watchers: list[Callable[[], None]] = []
        """Called after each change of the circuit: a supply's protection, say."""
        self.contacts: frozenset[int] = frozenset()
        """The relay board's contacts that are really closed. After a change, call `changed()`."""
        self.lines: dict[str, bool] = {}
        """The DAQ's digital lines, such as `port0/line3`. The fixture sets the inputs."""
        self._terminals: dict[str, Terminal] = {}
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()

    def terminal(self, name: str) -> Terminal:
        """The connector that a fixture file calls `name`: `smu`, `scope.ch1`, `daq.ai0`."""
        if name not in self._terminals:
            self._terminals[name] = Terminal(name, self)
        return self._terminals[name]

    def at(self, time: float, event: Callable[[], None]) -> None:
        heapq.heappush(self._events, (max(time, self.time), next(self._order), event))

    def catch_up(self) -> float:
        """Run the events that are due, in order; returns the time now."""
        now, events = self.clock.now(), self._events
        while events and events[0][0] <= now:
            self.time, _, event = heapq.heappop(events)
            event()
        self.time = now
        return now

    def changed(self) -> None:
        self.react()
        for watcher in self.watchers:
            watcher()
