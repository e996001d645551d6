"""Ends a run whose step does not: after an abort or a deadline, from another thread.

The sources go off first. Then a step on the main thread is broken into by a signal. No signal can
wake another thread, so there the steps get one of their own, which is left behind if need be.
"""

from __future__ import annotations

import ctypes
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from math import inf
from types import FrameType
from typing import Any

from station.bench.rig import Rig
from station.engine.runner import Runner
from station.errors import Aborted
from station.process import contained

_POLL = 0.02
_GRACE = 0.15
"""Seconds that a step gets to notice by itself, and then between two tries to end it."""
_LONGEST_POLL = 0.1
"""More than this between two looks is a stalled computer, and not the step's fault."""
_INSTRUMENTS = ("station.drivers", "station.sim", "station.clock")
_CALLERS_OF_STEPS = (Runner.__module__, "station.pytest_dut")


class Supervisor:
    def __init__(self, rig: Rig, runner: Runner) -> None:
        self._rig, self._runner = rig, runner
        self._over = threading.Event()
        self._break_ins = 0
        self._signals_sent = 0
        self.overdue = ""
        """The deadline that passed while the step was held up, which explains any fault since."""

    def run(self) -> None:
        """Take the runner through its plan. Raises what it raises, or `Aborted` if it is stuck."""
        try:
            with contained():
                if threading.current_thread() is threading.main_thread():
                    self._run_here()
                else:
                    self._run_aside()
        finally:
            self._runner.stop()

    def _run_here(self) -> None:
        main, tracer = threading.get_ident(), sys.gettrace()

        def break_in() -> None:
            for _ in self._while_stuck(main):
                self._signals_sent += 1
                if hasattr(signal, "pthread_kill"):
                    signal.pthread_kill(main, signal.SIGINT)
                else:
                    signal.raise_signal(signal.SIGINT)

        watcher = threading.Thread(target=break_in, name="supervisor", daemon=True)
        watcher.start()
        try:
            self._runner.run(self._rig)
        finally:
            self._over.set()
            watcher.join()
            if self._break_ins > 1:
                sys.settrace(tracer)

    def _run_aside(self) -> None:
        outcome: Future[None] = Future()

        def work() -> None:
            try:
                self._runner.run(self._rig)
                outcome.set_result(None)
            except BaseException as error:
                outcome.set_exception(error)
            self._over.set()

        worker = threading.Thread(target=work, name="steps", daemon=True)
        worker.start()
        assert worker.ident
        for _ in self._while_stuck(worker.ident):
            self._runner.stop()
            # Only so that a busy loop does not slow every later unit.
            thread, error = ctypes.c_ulong(worker.ident), ctypes.py_object(Aborted)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, error)
            raise Aborted(self._rig.stop_reason)
        outcome.result()

    def take_signal(self) -> bool:
        """For the signal handler: whether the signal was this supervisor's. It may raise."""
        if not self._signals_sent:
            return False
        self._signals_sent = 0
        frames = _step_frames(sys._getframe())
        if self._over.is_set() or not frames:
            return True
        self._break_ins += 1
        if self._break_ins > 1:
            # The step swallowed the last one, so raise again from inside its `except` block.
            sys.settrace(lambda *_: None)
            for frame in frames:
                frame.f_trace = self._raise_at_next_line
        raise Aborted(self._rig.stop_reason)

    def _raise_at_next_line(self, frame: FrameType, event: str, argument: object) -> Any:
        if event == "line":
            raise Aborted(self._rig.stop_reason)
        return self._raise_at_next_line

    def _while_stuck(self, thread: int) -> Iterator[None]:
        """Yields now and then, while a run that should be over is in a step's own code."""
        self._wait_for_a_reason()
        if self._over.wait(_GRACE):
            return
        # The virtual clock's instruments belong to one thread, and nothing on them is real.
        if self._rig.clock.blocks:
            self._rig.switch_sources_off()
        while not self._over.wait(_GRACE):
            # Inside an instrument's library it may hold a lock that the safe state needs.
            if _step_frames(sys._current_frames().get(thread)):
                yield

    def _wait_for_a_reason(self) -> None:
        rig, clock = self._rig, self._rig.clock
        looked_at, bench_time, stood_still = time.monotonic(), clock.now(), 0.0
        while not (self._over.wait(_POLL) or rig.stop_reason):
            # A virtual clock does not see a step's own sleep, so real time stands in for it.
            since, looked_at = time.monotonic() - looked_at, time.monotonic()
            if clock.now() != bench_time:
                bench_time, stood_still = clock.now(), 0.0
            elif not self._runner.in_listener:
                stood_still += min(since, _LONGEST_POLL)
            if (deadline := rig.deadline) and bench_time + stood_still > deadline[0]:
                self.overdue, rig.deadline = deadline[1], (-inf, deadline[1])
                return


def _step_frames(frame: FrameType | None) -> list[FrameType]:
    """The frames that a step has called into, unless it is talking to an instrument."""
    frames: list[FrameType] = []
    while frame:
        module = frame.f_globals.get("__name__", "")
        if module in _CALLERS_OF_STEPS:
            return frames
        if module.startswith(_INSTRUMENTS):
            return []
        if not module.startswith("station."):
            frames.append(frame)
        frame = frame.f_back
    return []
