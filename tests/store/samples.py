"""Runs for the store's tests."""

import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import uuid4

from station.record import Result, Run, RunHeader, Status, Verdict, Waveform

START = datetime(2025, 3, 1, 8, 0, tzinfo=UTC)


def make_run(serial="001", lot="L1", *, second=0, verdict=Verdict.PASS, tests=3, **header):
    started_at = START + timedelta(seconds=second)
    known = {"id": uuid4().hex, "part": "LX1689", "simulated": True, "station": "st-1"} | header
    return Run(
        header=RunHeader(serial=serial, lot=lot, started_at=started_at, **known),
        verdict=verdict,
        finished_at=started_at + timedelta(seconds=6),
        results=tuple(
            Result(
                row=f"row_{index}",
                test_number=1000 + index,
                conditions={"v_batt": 12.0},
                unit="V",
                low=-1e9,
                value=index + second / 7,
                status=Status.PASS,
            )
            for index in range(tests)
        ),
    )


def damage(path, statement):
    """As a failing disk or a determined person could: past the database's own guard."""
    with closing(sqlite3.connect(path)) as connection:
        guards = connection.execute("SELECT name FROM sqlite_master WHERE name LIKE '%keep%'")
        drops = "".join(f"DROP TRIGGER {name};" for (name,) in guards.fetchall())
        connection.executescript(drops + statement)


def full_run():
    """Every field set, and set awkwardly. `schema_1.sql` holds this run, so it never changes."""
    return Run(
        header=RunHeader(
            id="0123456789abcdef0123456789abcdef",
            part="LXM1622-12-01",
            serial="00042/序列\0é'\";--\uffff0041\udc80😀",
            lot="批次 007",
            operator="op-1",
            station="st-1",
            sequence="characterization",
            started_at=START + timedelta(microseconds=123456),
            temperature=-40.0,
            limits_revision="B",
            limits_hash="ab12",
            software_version="0.1.0",
            instruments={"dmm": "Keysight,34465A,0,1"},
            simulated=True,
            details={"seed": 7, "set": {"vdd_a": 2.5}, "defects": ["µ\0"], "none": None},
        ),
        verdict=Verdict.FAIL,
        bin="power",
        bin_number=3,
        finished_at=START + timedelta(seconds=7),
        bench_seconds=6.875000000000001,
        message="stopped early",
        exchanges=("dmm < READ?", "dmm > \0\xff"),
        results=(
            Result(
                row="vdd_a",
                test_number=4_000_000_000,
                parameter="Regulator Output Voltage",
                conditions={"v_batt": 3.5, "pin": "VDD_A"},
                unit="V",
                low=2.75,
                high=3.15,
                house="a reason",
                value=0.1 + 0.2,
                status=Status.FAIL,
                uncertainty=5e-324,
                step="regulators",
                instrument="smu+dmm",
                note="low",
                waveform=Waveform(label="A", unit="V", seconds=(0.0, 1e-6), values=(1 / 3, -2.0)),
            ),
            Result(row="a", test_number=1, value=1e300, status=Status.PASS, marginal=True),
            Result(row="b", test_number=2, value=-0.0, status=Status.INFO, uncertainty=1e999),
            Result(row="c", test_number=3, value=None, status=Status.ERROR, note="overload"),
            Result(row="c", test_number=3, value=None, status=Status.SKIPPED),
        ),
    )


def copy_over(backup, path):
    shutil.copyfile(backup, path)


def rename_over(backup, path):
    shutil.copyfile(backup, f"{path}.new")
    Path(f"{path}.new").replace(path)


def restore_with_sqlite(backup, path):
    with closing(sqlite3.connect(backup)) as source, closing(sqlite3.connect(path)) as target:
        source.backup(target)


SWAPS = (copy_over, rename_over, restore_with_sqlite)
"""The ways in which people put an older copy back."""
