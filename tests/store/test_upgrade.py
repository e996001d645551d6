"""Databases, exports and a workspace that the code of schema 1 made."""

import json
import os
import subprocess

import pytest

from station.analysis import summarize
from station.errors import Refused
from station.record import Verdict
from station.shift.certificate import render_certificate
from station.store import Store, database
from station.store.sync import sync_once
from tests.store.postgres import execute
from tests.store.samples import make_run
from tests.store.schema_1 import PART
from tests.support import station


@pytest.fixture
def old_centre(old, postgres, centre_url):
    load = [postgres.binaries / "psql", "-qv", "ON_ERROR_STOP=1", "-f", "centre.sql", centre_url]
    subprocess.run(load, check=True, capture_output=True)
    return centre_url


@pytest.fixture(params=["sqlite", "postgresql"])
def old_address(request, old):
    return "results.db" if request.param == "sqlite" else request.getfixturevalue("old_centre")


def as_it_was(now, then):
    """What there is now of the keys that there were."""
    if isinstance(then, dict):
        return {key: as_it_was(now[key], then[key]) for key in then}
    return [as_it_was(*pair) for pair in zip(now, then, strict=True)] if type(then) is list else now


def old_runs(old):
    return json.loads((old / "runs.json").read_text(encoding="utf-8"))


def test_every_run_opens_whole_and_now_counts_as_it_should(old, old_address):
    with Store.open(old_address, create=False) as store:
        for then in old_runs(old):
            assert as_it_was(store.run(then["id"]).as_json(), then) == then
        # Schema 1 took "aborted" for a first pass, and "clock" for good.
        units = summarize(store, "L1").verdicts[["serial", "first_verdict", "verdict"]]
        assert units.to_numpy().tolist() == [
            ["aborted", "ABORTED", "PASS"],
            ["clock", "PASS", "FAIL"],
        ]
        with pytest.raises(Refused, match="never changes"), store._database.writing(Refused) as sql:
            sql.exec_driver_sql("UPDATE runs SET verdict = 'PASS'")


def test_an_upgraded_station_goes_on_into_an_upgraded_centre(old, old_centre):
    assert station("run", PART, "--sim", "--serial", "new", "--lot", "L1").code == 0
    with Store.open("results.db") as store:
        assert [run.verdict for run in store.history("killed")] == [Verdict.ABORTED]
        status = sync_once(store, old_centre)
    assert (status.sent, status.rejected, status.backlog) == (2, (), 0)


def test_a_program_of_schema_1_that_is_still_running_can_go_on_adding(old_centre):
    Store.open(old_centre).close()
    columns = (
        "part, serial, lot, operator, station, sequence, started_at, finished_at, simulated, "
        "verdict, message, limits_revision, limits_hash, software_version, instruments, details"
    )
    execute(
        old_centre,
        f"INSERT INTO runs (id, result_count, {columns}) SELECT 'late', 0, {columns} FROM runs "
        "LIMIT 1; INSERT INTO run_results SELECT key, '[]' FROM runs WHERE id = 'late'",
    )
    with Store.open(old_centre) as centre:
        assert centre.run("late").header.notes == ()


def test_a_lot_that_was_closed_then_is_closed_to_every_front(old):
    done = station("run", PART, "--sim", "--serial", "A2", "--lot", "closed")
    assert (done.code, "is closed" in done.err) == (2, True)


def test_an_archive_that_may_not_be_written_is_read_and_left_as_it_is(old, monkeypatch):
    path, before = old / "results.db", (old / "results.db").read_bytes()
    monkeypatch.setattr(database.os, "access", lambda file, _: os.fspath(file) != str(path))
    with Store.open(path, create=False) as store:
        assert summarize(store, "L1").good == 1
        with pytest.raises(Refused, match="read-only"):
            store.save_many([make_run()])
    assert path.read_bytes() == before


def test_a_backup_of_schema_1_is_upgraded_under_a_running_station(old, local, path):
    local.finish(first := make_run(lot="new"))
    (old / "results.db").replace(path)
    local.finish(second := make_run(lot="new", second=1))
    assert list(local.runs("new")) == [first, second]
    assert len(local.attempts("closed")) == 3


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet", "stdf"])
def test_exports_open_whole(old, local, path, format):
    assert station("import", f"closed.{format}", "--lot", "closed", "--db", path).code == 0
    for then in (run for run in old_runs(old) if run["lot"] == "closed"):
        now = local.run(then["id"]).as_json()
        if format == "stdf":
            kept = ("row", "conditions", "status")
            then["results"] = [{key: each[key] for key in kept} for each in then["results"]]
        assert as_it_was(now, then) == then


def test_old_templates_still_show_what_an_auditor_needs(old):
    run = station("run", PART, "--sim", "--serial", "A2", "--lot", "L2", "--json").json
    with Store.open("results.db") as store:
        page = render_certificate(store, run["id"], old / "reports" / "templates")
    for text in (run["program_hash"], "This serial failed in lot closed.", "load=10 mA"):
        assert text in page
    assert station("report", "L2", "--out", "L2.html").code == 0
    report = (old / "L2.html").read_text(encoding="utf-8")
    assert ("failed in lot closed" in report, "load=0.01" in report) == (True, False)
