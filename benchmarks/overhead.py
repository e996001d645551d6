"""The software's own cost, beside OpenHTF's for the same number of empty steps."""

import contextlib
import io
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.figures import Figure, figure, seconds, station
from station.engine import Dut, Plan, Row, step
from station.session import Session, Workspace, load_program
from station.spec.model import RowSpec
from station.store import Store

STEPS = 120
PART = "LX1689IPW"


def _openhtf(folder: str) -> Callable[[], None]:
    import openhtf
    from openhtf.output.callbacks import json_factory

    def phase(name: str) -> Any:
        @openhtf.PhaseOptions(name=name)
        @openhtf.measures(openhtf.Measurement(name).in_range(1, 2))
        def empty(test: Any) -> None:
            test.measurements[name] = 1.5

        return empty

    test = openhtf.Test(*(phase(f"row_{n}") for n in range(STEPS)))
    test.add_output_callbacks(json_factory.OutputToJSON(str(Path(folder, "{dut_id}.json"))))

    def run() -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            passed = test.execute(test_start=lambda: "1")
        assert passed

    return run


def _ours(store: Store) -> Callable[[], None]:
    def empty(dut: Dut, row: Row) -> None:
        row.record(1.5)

    rows = {
        f"row_{n}": RowSpec(id=f"row_{n}", number=n, parameter="", low=1, high=2, bin="power")
        for n in range(STEPS)
    }
    program = load_program(Workspace.shipped(), PART)
    plan = Plan(*(step(row)(empty) for row in rows))
    program = replace(program, spec=replace(program.spec, rows=rows), plan=plan)
    session = Session.simulated(program, store)

    def run() -> None:
        assert session.test("1").verdict == "PASS"

    return run


def measure(quick: bool) -> list[Figure]:
    repeats, few, many = (5, 2, 12) if quick else (25, 5, 105)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with TemporaryDirectory() as folder, Store.open(Path(folder, "empty.db")) as store:
        contenders = _openhtf(folder), _ours(store)
        rounds = [[seconds(run) for run in contenders] for _ in range(repeats + 1)][1:]
        logging.shutdown()
        theirs, ours = (median(times) for times in zip(*rounds, strict=True))

        def lot(units: int) -> float:
            arguments = ("lot", PART, "--sim", "--lot", "L", "--units", str(units))
            return seconds(station, folder, *arguments)

        unit = median((lot(many) - lot(few)) / (many - few) for _ in range(1 if quick else 3))
        start_ups = {
            command: median(seconds(station, folder, command) for _ in range(repeats))
            for command in ("--help", "parts")
        }
    medians = f"the median of {repeats}, on one core"
    return [
        figure(f"OpenHTF, {STEPS} empty steps", 1e3 * theirs, "ms", f"with its JSON; {medians}"),
        figure(
            f"{STEPS} empty steps, judged and stored",
            ours / theirs,
            "× OpenHTF",
            f"{1e3 * ours:.1f} ms, with the bench's checks and safe state; {medians}",
            at_most=0.15,
        ),
        figure(
            "A simulated LX1689 in `station lot`",
            unit / theirs,
            "× OpenHTF",
            f"{1e3 * unit:.0f} ms: lots of {many} and {few} units, the difference, on one core",
            at_most=1,
        ),
        *(
            figure(f"`station {command}`", time, "s", f"a new process; {medians}", at_most=0.4)
            for command, time in start_ups.items()
        ),
    ]
