"""The results store and a floor of stations, on made-up runs.

Starts a PostgreSQL of its own on loopback, with fsync on, and needs the `test` extra for that.
--quick stores a fortieth of the results.
"""

import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from unittest.mock import patch
from uuid import uuid4

import numpy as np
import pandas as pd

from benchmarks.figures import Figure, figure, seconds
from station.analysis import summarize
from station.record import Result, Run, RunHeader, Status, Verdict
from station.store import Definition, Store

RESULTS = 120
LOT_UNITS = 1000
STATIONS = 8

_START = datetime(2025, 1, 1, tzinfo=UTC)
_TESTS = [
    {"row": f"row_{n}", "test_number": n, "conditions": {"v": 12.0}, "low": 2.0, "high": 4.0}
    for n in range(RESULTS)
]


def _median_seconds(work: Callable[..., Any], *arguments: Any) -> float:
    return statistics.median(seconds(work, *arguments) for _ in range(3))


def _bare_run(lot: str, number: int) -> Run:
    at = _START + timedelta(seconds=8 * number)
    header = RunHeader(
        id=uuid4().hex, part="LX1689", serial=f"{number:08}", lot=lot, started_at=at, simulated=True
    )
    return Run(header=header, verdict=Verdict.PASS, bin="pass", bin_number=1, finished_at=at)


def _fill(store: Store, lots: list[str], units: int) -> None:
    """The lots take turns, as on a floor, so that no lot lies in one place on the disk."""
    random = np.random.default_rng(1)
    total = len(lots) * units
    for first in range(0, total, 5000):
        numbers = range(first, min(first + 5000, total))
        value = random.normal(3, 0.1, len(numbers) * RESULTS)
        store.save_columns(
            [_bare_run(lots[number % len(lots)], number) for number in numbers],
            [Definition(**test) for test in _TESTS],
            run_index=np.repeat(np.arange(len(numbers)), RESULTS),
            test_index=np.tile(np.arange(RESULTS), len(numbers)),
            value=value,
            status=np.zeros(len(value), np.int8),
            uncertainty=value / 997,
        )


def _recording(store: Store) -> Figure:
    results = tuple(
        Result(**test, value=3 + n / 997, uncertainty=n / 99991, status=Status.PASS)
        for n, test in enumerate(_TESTS)
    )

    def record(run: Run) -> None:
        store.begin(run.header)
        store.finish(run)

    runs = [replace(_bare_run("LINE", number), results=results) for number in range(300)]
    return figure(
        "Record one run, SQLite",
        1000 * statistics.median(seconds(record, run) for run in runs),
        "ms",
        f"begin and finish of {RESULTS} results in the filled database; median of {len(runs)}",
        at_most=8,
    )


def _one_lot(store: Store, kind: str, lots: int) -> list[Figure]:
    _fill(store, [f"L{number}" for number in range(lots)], LOT_UNITS)
    if summarize(store, "L0").as_json()["units"] != LOT_UNITS:
        raise RuntimeError("the summary does not cover the lot")
    method = (
        f"{LOT_UNITS:,} units of {RESULTS} results among {lots * LOT_UNITS * RESULTS:,} stored; "
        "in process, warm cache, median of 3"
    )
    read, summary = _median_seconds(store.frames, "L1"), _median_seconds(summarize, store, "L1")
    return [
        figure(f"Read one lot, {kind}", read, "s", method, at_most=1),
        figure(f"One-lot summary, {kind}", summary, "s", method, at_most=2),
    ]


def _layouts(folder: Path, units: int) -> list[Figure]:
    """The store's row for each run, beside the best case of a row for each result."""
    with Store.open(folder / "packed.db") as store:
        _fill(store, ["L"], units)
        packed = _median_seconds(store.frames, "L")
        values = store.frames("L").values
    with closing(sqlite3.connect(folder / "rows.db")) as plain:
        values.to_sql("results", plain, index=False)
        rows = _median_seconds(pd.read_sql, "SELECT * FROM results", plain)
    method = f"{len(values):,} results from SQLite into DataFrames; median of 3"
    size = (folder / "packed.db").stat().st_size / len(values)
    return [
        figure("Read a large lot", packed, "s", method),
        figure("Read a large lot, were each result a row", rows, "s", method),
        figure("Disk for each result, SQLite", size, "B", "file size over results, runs included"),
    ]


def _ingest(folder: Path, url: str, units: int) -> Figure:
    paths = [folder / f"station-{number}.db" for number in range(STATIONS)]
    for path in paths:
        with Store.open(path) as store:
            _fill(store, ["FLOOR"], units)
    command = [sys.executable, "-m", "station", "sync", "--to", url, "--db"]
    start = time.perf_counter()
    syncs = [subprocess.Popen([*command, path], stdout=subprocess.DEVNULL) for path in paths]
    codes = [sync.wait() for sync in syncs]
    took = time.perf_counter() - start
    with Store.open(url) as centre:
        if any(codes) or len(centre.attempts("FLOOR")) != STATIONS * units:
            raise RuntimeError("the centre does not hold each run once")
    return figure(
        "Sustained ingest",
        STATIONS * units / took,
        "units/s",
        f"{STATIONS} `station sync` processes at once, start-up included, each with {units:,} "
        f"units of {RESULTS} results, into the filled server on the same computer",
        at_least=50,
    )


def measure(quick: bool) -> list[Figure]:
    from tests.store import postgres

    binaries = postgres.find_binaries()
    if binaries is None:
        raise RuntimeError("this benchmark needs PostgreSQL's initdb and pg_ctl")
    lots = 2 if quick else 84
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        figures = _layouts(folder, 1000 if quick else 10_000)
        with Store.open(folder / "results.db") as store:
            figures += [*_one_lot(store, "SQLite", lots), _recording(store)]
        with (
            postgres.running_server(binaries, durable=True) as server,
            patch.dict(os.environ, PGPASSWORD=postgres.PASSWORD),
        ):
            url = server.new_database()
            with Store.open(url) as centre:
                figures += _one_lot(centre, "PostgreSQL", lots)
            figures.append(_ingest(folder, url, 200 if quick else 2000))
    return figures
