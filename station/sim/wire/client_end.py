"""The client's end of a connection in process, where waiting means advancing the clock."""

from __future__ import annotations

from station.sim.instruments.base import Talker

_SHORTEST_NAP = 1e-9
"""Long enough for the clock to move."""


class ClientEnd:
    def __init__(self, instrument: Talker) -> None:
        self._world = instrument.world
        with self._world.lock:
            self._world.catch_up()
            self.link = instrument.connect()
        self.received = bytearray()
        self.restarts = 0

    def send(self, data: bytes) -> None:
        with self._world.lock:
            self._world.catch_up()
            self.link.send(data)

    def collect(self) -> float:
        """Take in what has arrived; returns when more might."""
        with self._world.lock:
            self._world.catch_up()
            self.received += self.link.arrived()
            return self.link.next_news()

    def wait_for_more(self, deadline: float) -> bool:
        """Whether anything more arrived by the deadline."""
        clock, had = self._world.clock, len(self.received)
        with self._world.lock:
            news = self.link.next_news()
        while True:
            if (nap := (news if news < deadline else deadline) - clock.now()) > 0:
                clock.sleep(nap if nap > _SHORTEST_NAP else _SHORTEST_NAP)
            news = self.collect()
            if len(self.received) > had:
                return True
            if clock.now() >= deadline:
                return False

    def take(self, count: int) -> bytes:
        data = bytes(self.received[:count])
        del self.received[:count]
        return data

    def close(self) -> None:
        self.link.open = False
