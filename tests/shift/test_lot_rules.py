"""A lot's rules bind every front, and a run says what was known against it."""

import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from station.errors import Refused
from station.record import Status
from station.session import Workspace
from station.shift.loop import Shift
from station.shift.messages import spell
from station.shift.rules import Rules
from station.shift.stand import Setup
from station.store import Store
from tests.shift.shifts import refusal, scan
from tests.store.samples import make_run
from tests.store.schema_1 import PART
from tests.support import edit, station


@pytest.fixture
def store(bare):
    with Store.open("results.db") as opened:
        yield opened


@pytest.fixture
def start(store):
    shifts = []

    def start(lot="L1", operator="op-1", reopen=False, **rules):
        stated = Rules(**{"double_scan": 0, **rules}, stated=tuple(rules))
        shifts.append(Shift(Setup(workspace=Workspace.find(), name="st-1"), store, stated))
        shifts[-1].open_lot(operator, PART, lot, reopen=reopen)
        return shifts[-1]

    yield start
    for shift in shifts:
        shift.close()


def run(serial, *options, lot="L1"):
    return station(
        "run", PART, "--sim", "--serial", serial, "--lot", lot, "--station", "st-1", *options
    )


def refused(done, words):
    return done.code == 2 and words in done.err


def test_station_run_keeps_the_rules_of_a_lot_that_a_shift_opened(start, store):
    shift = start(max_retests=1, stop_after_fails=3, serial_pattern=r"A\d")
    scan(shift, "A1", "dead_output")
    assert run("A1", "--defect", "dead_output").code == 1
    assert refused(run("A1"), "no more than 1 retests")
    assert refusal(shift.accept, "A1") == "retest_cap_fail"
    assert run("A1", "--sequence", "characterization").code == 0
    assert refused(run("B1"), "must match")
    with pytest.raises(Refused, match=f"holds part {PART}"):
        store.begin(make_run("A2", part="another").header)
    assert run("A2", "--defect", "dead_output").code == 1
    assert refused(run("A3"), "line is stopped")
    assert refusal(shift.accept, "A3") == "line_stopped"
    shift.acknowledge()
    assert run("A3").code == 0
    shift.leave_lot("closed")
    assert refused(run("A4"), "is closed")
    assert refused(run("A4", "--sequence", "characterization"), "is closed")
    assert refused(station("lot", PART, "--sim", "--lot", "L1", "--units", "1"), "is closed")
    assert len(store.attempts("L1")) == 5


def test_a_lot_that_no_shift_opened_has_no_rules(bare):
    assert [run("1").code for _ in range(4)] == [0] * 4


def test_an_import_keeps_them_too(start):
    for _ in range(2):
        run("A1", lot="loose")
    station("export", "loose", "--out", "loose.csv")
    start(max_retests=0)
    assert refused(station("import", "loose.csv", "--lot", "L1"), "0 retests")
    shift = start("L2")
    assert station("import", "loose.csv", "--lot", "L2").code == 0
    shift.leave_lot("closed")
    assert "Nothing added" in station("import", "loose.csv", "--lot", "L2").out
    start("L3").leave_lot("closed")
    assert refused(station("import", "loose.csv", "--lot", "L3"), "is closed")


def test_two_programs_cannot_both_take_the_last_attempt(start, store):
    start(max_retests=0)
    with Store.open("results.db") as neighbour:
        neighbour.begin(make_run("A1", part=PART).header)
        assert refused(run("A1"), "0 retests")
    assert run("A1").code == 0


def test_a_later_shift_gets_the_lots_rules_unless_it_reopens_the_lot(start):
    first = start(max_retests=0, serial_pattern="A.*")
    scan(first, "A1")
    assert start().state().lot.notice is None
    lenient = start(max_retests=5)
    assert "--max-retests 0" in lenient.state().lot.notice.detail
    assert refusal(lenient.accept, "A1") == "retest_cap_pass"
    reopened = start(max_retests=5, reopen=True)
    assert (scan(reopened, "A1").max_retests, refusal(reopened.accept, "B")) == (5, "bad_pattern")
    reopened.leave_lot("closed")
    assert refusal(first.accept, "A2") == "lot_closed"
    first.leave_lot("paused")
    assert refused(run("A2"), "is closed")


def test_an_abort_after_a_failed_row_is_an_attempt(start, monkeypatch):
    shift = start(max_retests=1)

    def abort_at_a_failure(job, result):
        if result.status is Status.FAIL:
            shift.abort()

    with monkeypatch.context() as patch:
        patch.setattr("station.shift.job.Job.result", abort_at_a_failure)
        for serial in ("A1", "A2", "A2"):
            assert scan(shift, serial, "dead_output").outcome.verdict == "ABORTED"
    assert scan(shift, "A1").retest == 1
    assert refusal(shift.accept, "A2") == "retest_cap_none"
    for counts in (shift.state().lot.counts, start().state().lot.counts):
        assert (counts.units, counts.good, counts.first_pass_yield) == (1, 1, 0)
    assert station("summary", "L1", "--json").json["first_pass_yield"] == 0


def test_a_restored_file_gives_no_retest_back(start, store):
    shutil.copy("results.db", "backup.db")
    shift = start(max_retests=0)
    scan(shift, "A1", "dead_output")
    shutil.copy("backup.db", "results.db")
    assert refusal(shift.accept, "A1") == "retest_cap_fail"
    assert refused(run("A1"), "has failed")


def test_a_new_lot_runs_the_steps_as_they_are_now(start, store):
    shift = start()
    edit(Path("sequences/ex100.py"), "amps(nplc=1)", "amps(nplc=1) * 9")
    outcomes = [scan(shift, "A1").outcome]
    shift.leave_lot("closed")
    shift.open_lot("op-1", PART, "L2")
    outcomes.append(scan(shift, "A2").outcome)
    assert [outcome.verdict for outcome in outcomes] == ["PASS", "FAIL"]
    programs = [store.program_files(store.run(o.run_id).header.program_hash) for o in outcomes]
    assert ["* 9" in files["sequences/ex100.py"] for files in programs] == [False, True]


def test_a_serial_that_failed_in_another_lot_is_announced(start):
    scan(start("L1"), "A1", "dead_output")
    shift = start("批 2")
    (notice,) = scan(shift, "A1").outcome.notices
    assert (spell(notice), notice.values) == ("This serial failed in lot L1.", {"lot": "L1"})
    assert scan(shift, "A2").outcome.notices == ()
    assert "Note: This serial failed in lot L1." in run("A1", lot="L3").out


def test_runs_after_a_failed_or_overdue_golden_check_say_so(start, store):
    def noted(shift, serial):
        return [notice.code for notice in scan(shift, serial).outcome.notices]

    shift = start()
    scan(shift, "G", golden=True)
    assert (noted(shift, "A1"), run("B1", "--json").json["notes"]) == ([], [])
    assert noted(start(operator="op-2"), "A2") == ["note_golden_due"]
    scan(shift, "G", "dead_output")
    assert noted(shift, "A3") == ["note_golden_failed"]
    assert run("B2", "--json").json["details"]["golden_check"] == "failed"
    assert (noted(shift, "G"), noted(shift, "A4")) == ([], [])
    ((key, note),) = store.notes("golden").items()
    note["check"]["at"] = (datetime.now(UTC) - timedelta(hours=13)).isoformat()
    store.put_note("golden", key, note)
    assert "golden-unit check was overdue" in run("B3").out
