"""Gives a front with many threads one thread that owns the bench."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue

from station.engine.prompt import Answers
from station.shift.job import Job
from station.shift.loop import Shift
from station.shift.messages import Declined

_IDLE_INTERVAL = 0.2
_SIGNAL_INTERVAL = 0.02


def run_aside(task: Callable[[], None], signals: list[str], obey: Callable[[str], None]) -> None:
    """Run `task` on a thread of its own, and meanwhile `obey` each reason added to `signals`.

    A signal thus never raises inside an instrument's library, where it could leave a lock held
    that the way to the safe state needs.
    """
    with ThreadPoolExecutor(1, "bench") as pool:
        running = pool.submit(task)
        while not running.done():
            while signals:
                obey(signals.pop(0))
            wait([running], _SIGNAL_INTERVAL)
        running.result()


class Worker:
    def __init__(self, shift: Shift) -> None:
        self.shift = shift
        self._tasks: SimpleQueue[tuple[Callable[[], None], Future[None]]] = SimpleQueue()

    def work(self) -> None:
        """Until the shift ends."""
        shift = self.shift
        while not shift.ending:
            try:
                task, done = self._tasks.get(timeout=_IDLE_INTERVAL)
            except Empty:
                shift.idle()
                continue
            try:
                task()
                done.set_result(None)
            except Exception as error:
                done.set_exception(error)

    def _submit(self, task: Callable[[], None]) -> Future[None]:
        done: Future[None] = Future()
        self._tasks.put((task, done))
        return done

    def _call(self, task: Callable[[], None]) -> None:
        done = self._submit(task)
        while not self.shift.ending:
            with suppress(TimeoutError):
                done.exception(_IDLE_INTERVAL)
            if done.done():
                return done.result()
        raise Declined("ending")

    def open_lot(self, operator: str, part: str, lot: str) -> None:
        self.shift.require_no_lot()
        self._call(partial(self.shift.open_lot, operator, part, lot))

    def set_lid(self, closed: bool) -> None:
        self.shift.require_idle()
        self._call(partial(self.shift.set_lid, closed))

    def scan(
        self,
        text: str,
        *,
        golden: bool = False,
        wait: bool = False,
        key: str = "",
        answers: Answers | None = None,
    ) -> Job:
        """Returns once the test is under way or, with `wait`, over or at a question."""
        if key:
            job, is_new = self.shift.accept_once(key, text, golden=golden)
        else:
            job, is_new = self.shift.accept(text, golden=golden), True
        if is_new:
            job.answers = answers or {}
            self._submit(partial(self.shift.run, job))
        while not job.ended.wait(0.1 if wait else 0.02):
            if job.scan.question or (job.under_way and not wait):
                break
        return job
