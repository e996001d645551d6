"""Shares the trials among processes. Each loads the program itself, as Windows requires."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache, partial

from station.coverage.evidence import Probe, UnitEvidence
from station.coverage.targets import Job
from station.coverage.trials import Prober
from station.errors import StationFault
from station.session import Program, Workspace, load_program

Task = Job | str
"""A bound's cause, or the name of a defect."""

_TASKS_WORTH_A_PROCESS = 30
_MOST_PROCESSES = 32


def work_through(
    program: Program, tasks: Sequence[Task], processes: int | None
) -> Generator[Probe | UnitEvidence, None, None]:
    """What each task found, in the order of the tasks."""
    count = processes or min(_cores(), len(tasks) // _TASKS_WORTH_A_PROCESS)
    if count <= 1:
        yield from map(partial(_do, Prober(program)), tasks)
        return
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(count, _MOST_PROCESSES), context, _start_worker)
    try:
        yield from pool.map(partial(_do_in_worker, program.workspace, program.spec.part), tasks)
    except BrokenProcessPool:
        raise StationFault("a worker process died; `--jobs 1` runs without them") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _do(prober: Prober, task: Task) -> Probe | UnitEvidence:
    return prober.whole_unit(task) if isinstance(task, str) else prober.probe(task)


def _do_in_worker(workspace: Workspace, part: str, task: Task) -> Probe | UnitEvidence:
    return _do(_prober(workspace, part), task)


@cache
def _prober(workspace: Workspace, part: str) -> Prober:
    return Prober(load_program(workspace, part))


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
