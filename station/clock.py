"""The bench's clock. All waiting goes through it, so that a simulated bench never sleeps."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

Job = Callable[[], object]
_LONGEST_JOB = 30.0


class Clock:
    """Real time, plus the moment at which everything switched so far will have settled."""

    blocks = True
    """Whether a wait or an exchange can hold up the process, so that an abort needs a rescuer."""

    def __init__(self) -> None:
        self.settled_at = float("-inf")

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)

    def settles_in(self, seconds: float) -> None:
        """Note a wait without taking it yet, so that several instruments settle at once."""
        if (until := self.now() + seconds) > self.settled_at:
            self.settled_at = until

    def wait_settled(self) -> None:
        self.sleep(self.settled_at - self.now())

    def together(
        self, jobs: Sequence[Job], meanwhile: Job | None = None, every: float = 0.05
    ) -> None:
        """Run the jobs at the same time. Once all have ended, raise the first one's failure.

        No two may use the same instrument. `meanwhile` is called `every` so many seconds.
        """
        if len(jobs) == 1 and meanwhile is None:
            jobs[0]()
            return
        failures: dict[int, BaseException] = {}

        def attempt(index: int) -> None:
            try:
                jobs[index]()
            except BaseException as failure:
                failures[index] = failure

        running = [self._start(partial(attempt, index)) for index in range(len(jobs))]
        try:
            for job in running:
                while not self._ends_within(job, every):
                    if meanwhile:
                        meanwhile()
        except BaseException:
            # A job that ran on could switch something on after the safe state.
            self._wait_for_all(running, _LONGEST_JOB)
            raise
        if failures:
            raise failures[min(failures)]

    def in_turn(
        self, jobs: Sequence[Job], patience: float | Sequence[float], within: float = _LONGEST_JOB
    ) -> None:
        """Start the jobs in order, but let none hold up the next for more than its `patience`.

        Any that have not ended `within` so many seconds are left behind.
        """
        running = []
        for index, job in enumerate(jobs):
            running.append(self._start(job))
            seconds = patience[index] if isinstance(patience, Sequence) else patience
            self._ends_within(running[-1], seconds)
        self._wait_for_all(running, within)

    def _wait_for_all(self, running: Sequence[Any], seconds: float) -> None:
        deadline = self.now() + seconds
        for job in running:
            self._ends_within(job, max(deadline - self.now(), 0))

    def _start(self, job: Job) -> Any:
        thread = threading.Thread(target=job, daemon=True)
        thread.start()
        return thread

    def _ends_within(self, job: Any, seconds: float) -> bool:
        job.join(seconds)
        return not job.is_alive()
