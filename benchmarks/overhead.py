"""The software's own cost, beside OpenHTF's for the same number of empty steps."""

import gc
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median, median_low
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
    from openhtf.util import console_output

    console_output.CLI_QUIET = True

    def phase(name: str) -> Any:
        @openhtf.PhaseOptions(name=name)
        @openhtf.measures(openhtf.Measurement(name).in_range(1, 2))
        def empty(test: Any) -> None:
            test.measurements[name] = 1.5

        return empty

    test = openhtf.Test(*(phase(f"row_{n}") for n in range(STEPS)))
    test.add_output_callbacks(json_factory.OutputToJSON(str(Path(folder, "{dut_id}.json"))))

    def run() -> None:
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
    repeats, lots, few, many = (5, 1, 2, 12) if quick else (25, 3, 5, 105)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    with TemporaryDirectory() as folder, Store.open(Path(folder, "empty.db")) as store:
        openhtf, empty = _openhtf(folder), _ours(store)
        openhtf()
        empty()
        # Neither should pay for the garbage collector's walks through the other's modules.
        gc.collect()
        gc.freeze()
        rounds = [(seconds(openhtf), seconds(empty)) for _ in range(repeats)]
        theirs, ours = (median(times) for times in zip(*rounds, strict=True))

        def lot(units: int) -> float:
            arguments = ("lot", PART, "--sim", "--lot", "L", "--units", str(units))
            return seconds(station, folder, *arguments)

        def unit_beside_openhtf() -> tuple[float, float]:
            """A computer's speed wanders, so OpenHTF runs just before and after each lot."""
            beside = [seconds(openhtf) for _ in range(repeats)]
            unit = (lot(many) - lot(few)) / (many - few)
            beside += [seconds(openhtf) for _ in range(repeats)]
            return unit / median(beside), unit

        lot(1)  # Creating the database is no part of a unit's time.
        ratio, unit = median_low(unit_beside_openhtf() for _ in range(lots))
        logging.shutdown()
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
            ratio,
            "× OpenHTF",
            f"{1e3 * unit:.0f} ms: lots of {many} and {few} units, the difference, on one core; "
            f"the median of {lots}, each against OpenHTF's runs around it",
            at_most=1,
        ),
        *(
            figure(f"`station {command}`", time, "s", f"a new process; {medians}", at_most=0.4)
            for command, time in start_ups.items()
        ),
    ]
