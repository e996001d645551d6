"""A clock on which waiting takes no real time."""

from station.clock import Clock


class VirtualClock(Clock):
    def __init__(self) -> None:
        super().__init__()
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._now += seconds
