"""A clock on which waiting takes no real time."""

from collections.abc import Callable, Sequence

from station.clock import Clock


class VirtualClock(Clock):
    blocks = False

    def __init__(self) -> None:
        super().__init__()
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._now += seconds

    def in_turn(self, jobs: Sequence[Callable[[], None]], patience: float) -> None:
        """Virtual time is single-threaded, so each job runs to its end."""
        for job in jobs:
            job()
