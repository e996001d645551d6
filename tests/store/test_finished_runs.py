"""A finished run never changes, and the one committed last is the one that counts."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from station.analysis import summarize
from station.errors import Refused
from station.formats.exchange import export_lot, import_file
from station.record import Status, Verdict, program_hash
from station.store import Store
from station.store.sync import sync_once
from tests.store.samples import make_run
from tests.store.test_records import sql


def test_no_statement_changes_a_finished_run(store):
    files = {"limits/a.yaml": "text"}
    run = make_run(verdict=Verdict.FAIL, program_hash=program_hash(files))
    store.begin(store.review(run.header, files))
    store.finish(run)
    changes = {
        "runs": ["verdict = 'PASS'", "serial = 'x'", "notes = '[\"x\"]'"],
        "run_results": ["cells = '[]'"],
        "tests": ["low = 0"],
        "programs": ["name = 'x'"],
        "program_files": ["text = 'x'"],
    }
    statements = [f"UPDATE {table} SET {each}" for table in changes for each in changes[table]]
    statements += [f"DELETE FROM {table}" for table in changes]
    if store._database.path is None:
        statements += [f"TRUNCATE {table} CASCADE" for table in ("lots", *changes)]
        sql(store, "INSERT INTO lots VALUES ('L1 (simulated)', true)")
        statements.append("UPDATE runs SET lot = 'L1 (simulated)', verdict = 'PASS'")
    for statement in statements:
        with pytest.raises(Refused, match="a finished run never changes"):
            sql(store, statement)
    assert (list(store.runs("L1")), store.program_files(program_hash(files))) == ([run], files)


def test_nor_does_a_replace_from_any_sqlite_client(local, path):
    local.finish(run := make_run(verdict=Verdict.FAIL))
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(
            """CREATE TEMP TABLE edited AS SELECT * FROM runs; UPDATE edited SET verdict = 'PASS';
            REPLACE INTO runs SELECT * FROM edited;
            UPDATE edited SET key = 9; REPLACE INTO runs SELECT * FROM edited;
            REPLACE INTO run_results VALUES (1, '[]', NULL)"""
        )
    assert list(local.runs("L1")) == [run]


def test_a_clock_set_back_does_not_undo_a_fail_here_at_the_centre_or_in_an_export(
    local, centre_url, tmp_path
):
    runs = [make_run(second=100), make_run(second=50), make_run(second=0, verdict=Verdict.FAIL)]
    for run in runs:
        local.finish(run)
    sync_once(local, centre_url)
    copies = [centre_url]
    for format in ("csv", "stdf"):
        export_lot(local, "L1", file := tmp_path / f"L1.{format}")
        with Store.open(tmp_path / f"{format}.db") as copy:
            import_file(copy, file, "L1")
        copies.append(tmp_path / f"{format}.db")
    for address in (local.name, *copies):
        with Store.open(address) as store:
            assert [run.header for run in store.history("001")] == [run.header for run in runs]
            assert (summarize(store, "L1").final_yield, store.station_activity()[0].good) == (0, 0)


def test_between_stations_the_later_time_counts_whoever_syncs_first(tmp_path, centre_url):
    retest, first = make_run(second=60, station="b"), make_run(verdict=Verdict.FAIL, station="a")
    for run in (retest, first):
        with Store.open(tmp_path / f"{run.header.station}.db") as store:
            store.finish(run)
            sync_once(store, centre_url)
    with Store.open(centre_url) as centre:
        assert centre.history("001") == [first, retest]


@pytest.mark.parametrize(("status", "first_pass"), [(Status.FAIL, 0), (Status.SKIPPED, 1)])
def test_an_abort_after_a_failed_row_costs_the_first_pass(local, status, first_pass):
    aborted = make_run(verdict=Verdict.ABORTED, tests=1)
    local.finish(replace(aborted, results=(replace(aborted.results[0], status=status),)))
    local.finish(make_run(second=9))
    summary = summarize(local, "L1")
    assert (summary.attempts, summary.good, summary.first_pass_yield) == (1, 1, first_pass)
    assert summary.pareto["first_pass_units"].sum() == 1 - first_pass
    assert local.station_activity()[0].first_pass_yield == first_pass


def test_either_database_holds_a_lot_to_its_rules(store):
    rules = {"max_retests": 0, "stop_after_fails": 2}
    store.put_note("lot", "L1", {"part": "LX1689", "status": "open", "rules": rules})
    for serial, refused, words in (("a", "a", "has failed"), ("b", "c", "line is stopped")):
        store.begin((run := make_run(serial, verdict=Verdict.FAIL)).header)
        store.finish(run)
        with pytest.raises(Refused, match=words):
            store.begin(make_run(refused).header)
