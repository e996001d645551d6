"""The bench's clock. All waiting goes through it, so that a simulated bench never sleeps."""

import threading
import time
from collections.abc import Callable, Sequence

_LONGEST_JOB = 5.0


class Clock:
    """Real time, plus the moment at which everything switched so far will have settled."""

    blocks = True
    """Whether a wait or an exchange can hold up the process, so that an abort needs a rescuer."""

    def __init__(self) -> None:
        self._settled_at = float("-inf")

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)

    def settles_in(self, seconds: float) -> None:
        """Note a wait without taking it yet, so that several instruments settle at once."""
        self._settled_at = max(self._settled_at, self.now() + seconds)

    def wait_settled(self) -> None:
        self.sleep(self._settled_at - self.now())

    def in_turn(self, jobs: Sequence[Callable[[], None]], patience: float) -> None:
        """Run the jobs in order, but let none hold up the next for over `patience` seconds."""
        threads = [threading.Thread(target=job, daemon=True) for job in jobs]
        for thread in threads:
            thread.start()
            thread.join(patience)
        deadline = self.now() + _LONGEST_JOB
        for thread in threads:
            thread.join(max(deadline - self.now(), 0))
