import re
import string
from dataclasses import replace
from pathlib import Path

import pytest

import station
from station.analysis import summarize
from station.errors import Refused, StationFault
from station.record import Result, Status
from station.session import Listener, Unit
from station.shift.messages import advice, texts
from station.shift.outcome import digits_for
from station.shift.rules import Rules, read_entry
from station.shift.tally import Throughput
from tests.shift.shifts import recorded, refusal, scan
from tests.support import IC, MODULE

BAD, FAULT = "empty_socket", "station_fault"


@pytest.mark.parametrize(
    ("scanned", "serial"),
    [
        ("\t 0042 \r\n", "0042"),
        ("0042\r\n0042\r\n", "0042"),
        ("\ufeffA/7 b", "A/7 b"),
        ("\u3000序列-01\t", "序列-01"),
    ],
)
def test_a_scan_loses_only_what_the_scanner_added(scanned, serial):
    assert read_entry(scanned, "serial") == serial


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (" \r\n", "empty_serial"),
        ("12\n34", "unreadable"),
        ("1\x1b[2J", "unreadable"),
        ("1" * 121, "unreadable"),
        ("12x", "bad_pattern"),
    ],
)
def test_a_bad_scan_makes_no_record(start, store, text, code):
    assert refusal(start(serial_pattern=r"\d+").accept, text) == code
    assert recorded(store) == []


@pytest.mark.parametrize(
    "rules", [{"serial_pattern": "("}, {"double_scan": float("nan")}, {"golden_drift": 0}]
)
def test_senseless_rules_are_refused(rules):
    with pytest.raises(Refused, match=next(iter(rules)).replace("_", "-")):
        Rules(**rules)


def test_the_counts_agree_with_the_lot_summary_and_survive_a_restart(start, store):
    shift = start()
    for serial, defect in [
        *[("1", None), ("2", BAD), ("2", None), ("3", FAULT)],
        *[("3", BAD), ("4", None), ("4", BAD), ("5", None)],
    ]:
        scan(shift, serial, defect)
    counts, summary = shift.state().lot.counts, summarize(store, "L1").as_json()
    expected = {"attempts": 7, "units": 5, "good": 3, "first_pass_yield": 0.6, "final_yield": 0.6}
    assert {name: getattr(counts, name) for name in expected} == expected
    assert {name: summary[name] for name in expected} == expected
    assert counts.errors == 1
    assert [(each.row, each.units) for each in counts.top_failures] == [("contact_supply", 2)]
    assert [(line.serial, line.retest) for line in counts.recent[:2]] == [("5", 0), ("4", 1)]
    assert start().state().lot.counts == replace(counts, units_per_hour=None)


def test_units_an_hour_follow_the_last_hour(monkeypatch):
    now, throughput = [0], Throughput()
    monkeypatch.setattr(
        "station.shift.tally.time", type("Clock", (), {"monotonic": lambda: now[0]})
    )
    for now[0] in (0, 10, 20):
        throughput.add()
    assert throughput.per_hour() == 360
    now[0] = 40
    assert throughput.per_hour() == 180
    now[0] = 4000
    assert throughput.per_hour() is None


def test_retests_are_capped_and_an_error_uses_none(start, store):
    shift = start(max_retests=1)
    assert [scan(shift, "7", defect).retest for defect in (BAD, FAULT, BAD)] == [0, 1, 1]
    assert refusal(shift.accept, "7") == "retest_cap_fail"
    assert refusal(start(max_retests=1).accept, "7") == "retest_cap_fail"
    assert recorded(store) == [("7", "FAIL"), ("7", "ERROR"), ("7", "FAIL")]


def test_another_programs_attempt_counts_towards_the_cap(start):
    shift, other = start(max_retests=0), start()
    scan(other, "7")
    assert refusal(shift.accept, "7") == "retest_cap_pass"
    assert shift.state().lot.counts.units == 1


def test_a_verdict_stays_until_a_scan_and_never_stands_for_a_refused_unit(start):
    shift = start(serial_pattern=r"\d+", double_scan=60)
    assert refusal(shift.accept, "L1") == "double_scan"
    passed = scan(shift, "1")
    assert [refusal(shift.accept, text) for text in ("\r", "1\n")] == [
        "empty_serial",
        "double_scan",
    ]
    assert shift.state().scan == passed
    refusal(shift.accept, "x")
    shown = shift.state().scan
    assert (shown.serial, shown.status, shown.outcome) == ("x", "refused", None)


def test_nothing_else_happens_during_a_test(start, store):
    shift = start()
    job = shift.accept("1")
    assert [refusal(shift.accept, text) for text in ("2", "1")] == ["busy", "double_scan"]
    assert refusal(shift.leave_lot, "closed") == "busy"
    assert refusal(shift.open_lot, "op-2", IC, "L2") == "lot_is_open"
    shift.run(job)
    assert (shift.state().scan.serial, recorded(store)) == ("1", [("1", "PASS")])


def test_an_early_abort_is_not_lost_and_a_late_one_is_not_kept(start, store):
    shift = start()
    job = shift.accept("1")
    shift.abort()
    shift.run(job)
    shift.abort()
    assert scan(shift, "1").retest == 0
    assert recorded(store) == [("1", "ABORTED"), ("1", "PASS")]


def test_failures_in_a_row_stop_the_line_until_acknowledged_even_after_a_restart(start, store):
    shift = start(stop_after_fails=2)
    for serial, defect in enumerate([BAD, None, BAD, FAULT]):
        scan(shift, str(serial), defect)
    assert shift.state().lot.stop is None
    scan(shift, "4", BAD)
    assert refusal(shift.accept, "5") == "line_stopped"
    shift = start(stop_after_fails=2, operator="op-2")
    assert shift.state().lot.stop.code == "stop_fails"
    shift.acknowledge()
    scan(shift, "5", BAD)
    assert start(stop_after_fails=2).state().lot.stop is None
    assert store.get_note("lot", "L1")["acknowledged"][0]["operator"] == "op-2"


def test_errors_in_a_row_stop_the_line_and_say_what_to_do(start):
    shift = start(stop_after_errors=2)
    outcome = [scan(shift, "1", FAULT).outcome for _ in range(2)][-1]
    assert (outcome.verdict, outcome.bin, outcome.findings) == ("ERROR", None, ())
    assert outcome.instruction.values == {"instrument": "daq"}
    assert shift.state().lot.stop.code == "stop_errors"


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ("interlock: the lid was opened during the test", "error_lid"),
        ("smu2: timed out; DANGER: THE BENCH IS NOT CONFIRMED SAFE", "bench_unsafe"),
        ("step a raised KeyError", "error_other"),
    ],
)
def test_advice_suits_the_fault(fault, code):
    assert advice(fault).code == code


def test_a_verdict_that_was_not_stored_is_an_error(start, store, monkeypatch):
    def full(run):
        raise StationFault("the disk is full")

    shift = start()
    monkeypatch.setattr(store, "finish", full)
    outcome = scan(shift, "1").outcome
    assert (outcome.verdict, outcome.instruction.code) == ("ERROR", "error_record")
    assert shift.state().lot.counts.good == 0


def test_a_fault_outside_the_engine_frees_the_station(start, monkeypatch):
    shift = start()
    with monkeypatch.context() as patch:
        patch.setattr(shift.stand.session, "temperature", lambda: 1 / 0)
        assert scan(shift, "1").outcome.verdict == "ERROR"
    assert scan(shift, "1").outcome.verdict == "PASS"


def test_a_lot_is_paused_resumed_closed_and_only_reopened_on_purpose(start):
    shift = start()
    scan(shift, "1")
    shift.leave_lot("paused")
    assert refusal(shift.accept, "2") == "no_lot"
    shift = start(lot=None)
    assert [(lot.name, lot.part) for lot in shift.choices().unfinished_lots] == [("L1", IC)]
    assert refusal(shift.open_lot, "op-2", MODULE, "L1") == "lot_other_part"
    shift.open_lot("op-2", IC, "L1")
    shift.leave_lot("closed")
    assert (shift.state().lot.counts.good, shift.choices().unfinished_lots) == (1, ())
    assert refusal(shift.open_lot, "op-2", IC, "L1") == "lot_closed"
    shift.open_lot("op-2", IC, "L1", reopen=True)
    assert scan(shift, "1").retest == 1


def test_a_newer_note_is_refused(start, store):
    store.put_note("lot", "L1", {"format": 2})
    with pytest.raises(Refused, match="upgrade"):
        start()


def test_a_serial_and_the_seed_choose_the_simulated_unit(start, store):
    def value(shift, serial):
        results = store.run(scan(shift, serial).outcome.run_id).results
        return next(result.value for result in results if result.row == "vdd_a")

    shift = start()
    first = value(shift, "1")
    assert value(start(lot="L2"), "1") == pytest.approx(first, abs=1e-3)
    assert value(shift, "2") != pytest.approx(first, abs=1e-3)
    assert value(start(lot="L3", unit=Unit(seed=5)), "1") != pytest.approx(first, abs=1e-3)
    with pytest.raises(Refused, match="no defect"):
        start(unit=Unit(defects=("nonsense",)))


def test_the_golden_unit_shows_drift_inside_the_limits_and_stays_out_of_the_lot(start, store):
    def check(volts, **more):
        shift = start(unit=Unit(settings={"vdd_a": volts}), serial_pattern=r"\d+", **more)
        return shift, scan(shift, "G", golden=True).outcome

    assert start().state().golden.status == "none"
    assert [check(volts)[1].golden for volts in (2.95, 2.98)] == ["stored", "agrees"]
    assert start().state().golden.status == "agrees"
    assert start(operator="op-2").state().golden.status == "due"
    shift, outcome = check(3.0)
    assert (outcome.golden, outcome.verdict, outcome.bin) == ("drifted", "PASS", None)
    assert {finding.row for finding in outcome.findings} == {"vdd_a"}
    assert outcome.findings[0].high == pytest.approx(2.95 + 0.04, abs=0.005)
    assert start(operator="op-2").state().golden.status == "drifted"
    assert refusal(shift.accept, "1", golden=True) == "not_golden"
    assert scan(shift, "G").golden
    assert check(2.0)[1].golden == "failed"
    assert check(3.0, new_golden=True)[1].golden == "stored"
    assert check(3.0)[1].golden == "agrees"
    assert (recorded(store), store.station_activity()) == ([], [])


def test_a_failing_unit_never_becomes_the_golden_one(start):
    shift = start()
    assert scan(shift, "G", BAD, golden=True).outcome.golden == "failed"
    assert shift.state().golden.serial is None


def test_a_module_is_safe_to_open_only_after_its_test(start, store):
    shift, seen = start(MODULE), []

    class Watcher(Listener):
        def step_started(self, *_):
            seen.append(shift.state().safety.voltage)

    shift.set_lid(False)
    assert shift.state().safety.lid == "open"
    assert (scan(shift, "1").refusal.code, recorded(store)) == ("lid_open", [])
    shift.set_lid(True)
    job = shift.accept("1")
    job.echo = Watcher()
    shift.run(job)
    assert (seen[0], seen[-1], "safe" in seen) == ("testing", "on", False)
    assert (job.scan.outcome.verdict, shift.state().safety.voltage) == ("PASS", "safe")


def test_an_unconfirmed_safe_state_is_shown_and_outlasts_the_lot(start):
    shift = start(MODULE)
    job = shift.accept("1")
    faults = shift.stand.session.simulator.rack.faults
    job.echo.step_started = lambda *_: faults.inject("silent_instrument", "supply")
    shift.run(job)
    assert job.scan.outcome.instruction.code == "bench_unsafe"
    shift.leave_lot("paused")
    shift.close()
    safety = shift.state().safety
    assert (safety.voltage, "supply" in safety.alarm) == ("unconfirmed", True)


def test_a_value_beside_its_bound_gets_the_digits_that_tell_them_apart():
    result = Result(row="a", test_number=1, unit="V", high=3.15, value=3.1502, status=Status.FAIL)
    assert (digits_for(result), digits_for(replace(result, value=3.2))) == (5, 4)


def test_every_text_exists_in_both_languages_with_the_same_blanks():
    for code, text in texts().items():
        english, chinese = (
            {field for _, field, _, _ in string.Formatter().parse(text[language]) if field}
            for language in ("en", "zh")
        )
        assert english == chinese, code
        assert code == "other_language" or re.search("[\u4e00-\u9fff]", text["zh"]), code
    use = re.compile(r'(?:Declined\(|Message\(|say\(|data-text=|code: )"(\w+)"(?! ~)')
    root = Path(station.__file__).parent
    files = [*root.glob("shift/*.py"), *root.glob("web/*.py"), *root.glob("web/static/*")]
    files += [root / "cli/shift_terminal.py", root.parent / "reports/templates/certificate.html"]
    used = {code for path in files for code in use.findall(path.read_text(encoding="utf-8"))}
    assert len(used) > 50
    assert used - set(texts()) == set()
