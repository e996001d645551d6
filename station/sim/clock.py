"""A clock on which waiting takes no real time."""

import threading
from heapq import heapify, heappop, heappush
from itertools import count
from typing import Any

from greenlet import getcurrent, greenlet  # type: ignore[import-untyped,unused-ignore]

from station.clock import Clock, Job


class _Sleepers(threading.local):
    def __init__(self) -> None:
        self.alarms: list[list[Any]] = []
        """A heap of [time, order, who]. `who` becomes None when the alarm rings."""


class VirtualClock(Clock):
    """Jobs that run at the same time take turns at each wait, so that every run is the same."""

    blocks = False

    def __init__(self) -> None:
        super().__init__()
        self._now = 0.0
        self._sleepers = _Sleepers()
        self._order = count()

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            alarms, end = self._sleepers.alarms, self._now + seconds
            if alarms and alarms[0][0] <= end:
                self._give_way(self._alarm(end, getcurrent()))
            else:
                self._now = end

    def _alarm(self, time: float, who: Any) -> list[Any]:
        alarm = [time, next(self._order), who]
        heappush(self._sleepers.alarms, alarm)
        return alarm

    def _give_way(self, own: list[Any]) -> None:
        """Run the others until this alarm rings. A job that ends comes back to its starter here."""
        alarms = self._sleepers.alarms
        while own[2] is not None:
            alarm = heappop(alarms)
            who, alarm[2] = alarm[2], None
            if alarm[0] > self._now:
                self._now = alarm[0]
            if alarm is not own:
                who.switch()

    def _start(self, job: Job) -> Any:
        def run() -> None:
            try:
                job()
            finally:
                if started.awaited:
                    started.awaited[0] = self._now
                    heapify(self._sleepers.alarms)

        started = greenlet(run)
        started.awaited = None
        self._alarm(self._now, started)
        return started

    def _ends_within(self, job: Any, seconds: float) -> bool:
        if not job.dead:
            job.awaited = self._alarm(self._now + seconds, getcurrent())
            self._give_way(job.awaited)
            job.awaited = None
        return bool(job.dead)
