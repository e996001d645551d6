"""Shares simulated units among processes. Each loads the program itself, as Windows requires."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from typing import NamedTuple, TypeVar

from station.errors import StationFault
from station.log_file import log_as_a_worker
from station.session import Program, Workspace, load_program
from station.sim.lots import tune_process

_Task = TypeVar("_Task")
_Found = TypeVar("_Found")

_MOST_PROCESSES = 32
_TASKS_AHEAD = 8
"""For each process, so that one slow task does not leave the others idle."""


def processes_for(work: int, worth_a_process: int) -> int:
    """One for each core, unless starting them would cost more than they save."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(min(cores or 1, work // worth_a_process), 1)


def work_through(
    program: Program,
    do: Callable[[Program, _Task], _Found],
    tasks: Iterable[_Task],
    processes: int,
) -> Generator[_Found, None, None]:
    """What `do` found for each task, in the order of the tasks. One process means this one."""
    if processes <= 1:
        yield from (do(program, task) for task in tasks)
        return
    count = min(processes, _MOST_PROCESSES)
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    pending: deque[Future[_Found]] = deque()
    source = _Source(
        program.workspace, program.spec.part, program.spec.fixture, (*program.models.items(),)
    )
    try:
        for task in tasks:
            pending.append(pool.submit(_do, source, do, task))
            if len(pending) >= _TASKS_AHEAD * count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenProcessPool:
        raise StationFault("a worker process died; `--jobs 1` runs without them") from None
    finally:
        pool.shutdown(cancel_futures=True)


class _Source(NamedTuple):
    workspace: Workspace
    part: str
    fixture: str
    models: tuple[tuple[str, str], ...]


def _do(source: _Source, do: Callable[[Program, _Task], _Found], task: _Task) -> _Found:
    return do(_program(source), task)


@cache
def _program(source: _Source) -> Program:
    workspace, part, fixture, models = source
    program = load_program(workspace, part, fixture=fixture, models=dict(models))
    tune_process()
    return program


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    log_as_a_worker()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
