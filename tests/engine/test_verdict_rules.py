"""From a reading to a stored verdict: what outranks what, and what the record then says."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from station.engine import Reading, Row, step
from station.engine.supervisor import Supervisor
from station.engine.verdict import Decision, decide
from station.errors import Aborted, Refused, StationFault
from station.record import Result, Status, Verdict
from station.roles import Trace
from station.spec.judge import is_marginal, judge
from station.spec.model import Corner
from tests.support import row, session_with, statuses

SPEC = SimpleNamespace(rows={"a": row("a"), "b": row("b", bin="timing", bin_number=4)})


@pytest.mark.parametrize(
    ("taken", "trouble", "decision"),
    [
        ("a:PASS b:INFO", {}, Decision(Verdict.PASS, "pass", 1)),
        ("b:FAIL a:FAIL", {}, Decision(Verdict.FAIL, "timing", 4)),
        ("a:FAIL", {}, Decision(Verdict.FAIL, "power", 3)),
        ("a:FAIL b:ERROR", {}, Decision(Verdict.ERROR, message="b: note")),
        ("a:PASS b:SKIPPED", {}, Decision(Verdict.ERROR, message="no result for test number 1")),
        ("a:INFO b:INFO", {}, Decision(Verdict.ERROR, message="nothing was judged")),
        ("a:FAIL", {"fault": "lost"}, Decision(Verdict.ERROR, message="lost")),
        ("a:PASS b:PASS", {"aborted": "stop"}, Decision(Verdict.ABORTED, message="stop")),
        ("", {"aborted": "a", "fault": "DANGER"}, Decision(Verdict.ABORTED, message="a; DANGER")),
    ],
)
def test_an_abort_outranks_a_fault_and_a_fault_outranks_the_unit(taken, trouble, decision):
    results = [
        Result(row=each[0], test_number=number, value=1.0, status=Status[each[2:]], note="note")
        for number, each in enumerate(taken.split())
    ]
    assert decide(SPEC, [0, 1], results, **trouble) == decision


@pytest.mark.parametrize(
    ("value", "low", "high", "guard", "status"),
    [
        (1.25, 1, 2, 0.25, "PASS"),
        (1.75, 1, 2, 0.25, "PASS"),
        (1.24, 1, None, 0.25, "FAIL"),
        (1.76, None, 2, 0.25, "FAIL"),
        (1.5, None, None, 0.25, "INFO"),
        (1.5, 1, 2, math.nan, "ERROR"),
    ],
)
def test_a_guard_band_narrows_each_bound(value, low, high, guard, status):
    assert judge(value, low, high, guard) == status


def test_marginal_means_nearer_to_a_bound_than_the_uncertainty():
    assert [is_marginal(value, 1, None, 0.25) for value in (1.24, 1.25)] == [True, False]


def recorded(value, at=None, trace=None, **spec):
    results = []
    Row(row("x", **spec), "step", applies=True, report=results.append).record(
        value, at, trace=trace
    )
    (result,) = results
    return result


def test_a_plain_number_has_no_uncertainty_to_guard_against():
    result = recorded(1.0, guard_band=1)
    assert (result.status, result.value, result.marginal) == ("PASS", 1.0, False)
    assert (result.uncertainty, result.instrument, result.note) == (None, "", "")


def test_a_result_keeps_its_readings_sign_uncertainty_and_instrument():
    result = recorded(Reading(-1.5, 0.1, "dmm"))
    assert (result.value, result.uncertainty, result.instrument) == (-1.5, 0.1, "dmm")
    assert recorded(-1.5, magnitude=True).status == "PASS"


def test_an_applied_level_is_neither_guarded_nor_marginal():
    result = recorded(Reading(1.0, 0.1), guard_band=1, method="stimulus")
    assert (result.status, result.marginal) == ("PASS", False)
    assert recorded(Reading(1.0, math.inf), method="stimulus").uncertainty is None


@pytest.mark.parametrize(
    ("value", "inside"), [(1.05, True), (1.95, True), (0.9, False), (2.1, False)]
)
def test_a_failure_says_whether_only_the_guard_band_caused_it(value, inside):
    result = recorded(Reading(value, 0.1), guard_band=1)
    assert (result.status, "guard band" in result.note) == ("FAIL", inside)
    assert recorded(Reading(value, 0.1)).marginal == inside


@pytest.mark.parametrize("value", [1.5, math.nan, 9.9e37])
def test_a_reading_goes_to_its_own_corner_and_an_overload_is_no_value(value):
    corners = (Corner({"v": 1.0}, {}), Corner({"v": 2.0}, {}))
    result = recorded(value, corners[1], corners=corners)
    assert result.test_number == 11
    assert (result.status, result.value) == (("PASS", 1.5) if value == 1.5 else ("ERROR", None))
    assert ("not a value" in result.note) == (value != 1.5)


def test_only_a_failure_keeps_its_trace():
    trace = Trace(volts=np.arange(3.0), start=0.0, interval=1.0, volts_error=0.0)
    assert recorded(1.5, trace=trace).waveform is None
    waveform = recorded(2.5, trace=trace).waveform
    assert (waveform.label, waveform.values) == ("x", (0, 1, 2))


class Tester:
    """One row, whose step powers the unit, passes, and then does `afterwards(self)`."""

    __test__ = False

    def __init__(self, afterwards=lambda tester: None, value=1.5, **options):
        @step("a", **options)
        def only(dut, result):
            self.events.append("step")
            dut.pin("V_BATT").power(12, 0.05)
            result.record(value)
            afterwards(self)

        self.events, self.stored = [], None
        self.session = session_with(only, store=self)
        self.rig, self.rack = self.session.station.rig, self.session.simulator.rack

    def run(self):
        return self.session.test("1")

    def recover(self):
        return []

    def begin(self, header):
        self.events.append(f"begin {header.serial}")

    def finish(self, run):
        self.events.append("finish live" if self.rack.live_outputs() else "finish safe")
        self.stored = run


def raising(error):
    def action(*_):
        raise error

    return action


@pytest.mark.parametrize(
    ("value", "outcome"), [(1.5, ("PASS", "pass", 1)), (3, ("FAIL", "power", 3))]
)
def test_a_run_is_on_record_before_power_and_its_verdict_once_safe(value, outcome):
    tester = Tester(value=value)
    tester.rig.clock.sleep(100)
    run = tester.run()
    assert tester.events == ["begin 1", "step", "finish safe"]
    assert (run.verdict, run.bin, run.bin_number) == outcome
    assert (run, run.message, run.exchanges) == (tester.stored, "", ())
    assert run.finished_at >= run.header.started_at
    assert 0 < run.bench_seconds < 10


def test_results_are_stored_by_test_number_but_the_first_failure_names_the_bin():
    @step("b", "a")
    def backwards(dut, b, a):
        b.record(9)
        a.record(9)

    corners = (Corner({"V_BATT": 12.0}, {}),)
    rows = [row("a", 10, corners=corners), row("b", 20, bin="timing", bin_number=4)]
    run = session_with(backwards, rows=rows).test("1")
    assert ([result.row for result in run.results], run.bin) == (["a", "b"], "timing")


def test_the_profile_is_of_the_last_unit_alone():
    tester = Tester(lambda tester: tester.rig.wait(1))
    runs = [tester.run() for _ in range(9)]
    profile = tester.session.station.profile
    assert (profile.by_step, profile.floor) == ({"only": pytest.approx(1, abs=0.2)}, 0)
    assert 0 < profile.by_instrument["smu"] < runs[-1].bench_seconds - 1


def test_a_run_that_a_gate_cut_short_says_so():
    assert Tester(value=3, gate=True).run().message == "stopped after step only failed"


@pytest.mark.parametrize(
    ("afterwards", "verdict", "message"),
    [
        (raising(StationFault("lost")), "ERROR", "lost"),
        (raising(GeneratorExit(0)), "ERROR", "GeneratorExit: 0"),
        (raising(Aborted("stop")), "ABORTED", "stop"),
        (raising(KeyboardInterrupt()), "ABORTED", "stopped by Ctrl-C"),
    ],
)
def test_results_that_passed_do_not_make_a_broken_run_pass(afterwards, verdict, message):
    tester = Tester(afterwards)
    tester.rig.distrust = lambda: tester.events.append("distrust")
    run = tester.run()
    assert (run.verdict, run.bin, run.message) == (verdict, None, message)
    assert tester.events[2:] == ["distrust", "finish safe"]
    assert bool(run.exchanges) == (verdict == "ERROR")


def test_an_errors_exchanges_are_those_that_led_to_it():
    def lose(tester):
        last.extend(tester.session.station.bench.transcript.last())
        raise StationFault("lost")

    last = []
    assert list(Tester(lose).run().exchanges) == last


def test_a_fault_before_power_is_recorded_and_no_step_runs():
    tester = Tester()
    tester.rig.get_ready = raising(StationFault("welded"))
    run = tester.run()
    assert (run.verdict, run.message, statuses(run)) == ("ERROR", "welded", {"a": "SKIPPED"})
    assert tester.events == ["begin 1", "finish safe"]


@pytest.mark.parametrize(
    ("overdue", "stop", "error", "verdict", "message"),
    [
        ("too late", "", Aborted(""), "ERROR", "too late"),
        ("", "stop", StationFault("output off"), "ABORTED", "stop; output off"),
        ("", "stop", Aborted("first"), "ABORTED", "first"),
    ],
)
def test_a_deadline_or_an_abort_explains_what_follows_it(
    overdue, stop, error, verdict, message, monkeypatch
):
    def rescue(supervisor):
        supervisor.overdue, tester.rig.stop_reason = overdue, stop
        raise error

    monkeypatch.setattr(Supervisor, "run", rescue)
    tester = Tester()
    run = tester.run()
    assert (run.verdict, run.message) == (verdict, message)


@pytest.mark.parametrize(("stop", "status"), [("", "ERROR"), ("stop", "SKIPPED")])
def test_the_step_in_hand_takes_the_blame_for_a_fault_but_not_for_an_abort(stop, status):
    @step("a")
    def only(dut, result):
        session.station.rig.stop_reason = stop
        raise StationFault("lost")

    session = session_with(only)
    assert statuses(session.test("1")) == {"a": status}


@pytest.mark.parametrize(("failures", "verdict"), [(1, "PASS"), (2, "ERROR")])
def test_no_unit_passes_unless_the_bench_is_safe_by_the_second_try(failures, verdict):
    def spoil(tester):
        smu = tester.session.station.bench.smu("smu2")
        tries = [smu.make_safe, *[raising(OSError("lost"))] * failures]
        smu.make_safe = lambda: tries.pop()()

    tester = Tester(spoil)
    tester.rig.distrust = lambda: tester.events.append("distrust")
    run = tester.run()
    unsafe = verdict == "ERROR"
    assert (run.verdict, run.message.startswith("DANGER")) == (verdict, unsafe)
    assert ("distrust" in tester.events) == bool(run.exchanges) == unsafe


@pytest.mark.parametrize("error", [StationFault("disk full"), Refused("disk full")])
@pytest.mark.parametrize(("value", "more"), [(1.5, ""), (3, "; stopped after step only failed")])
def test_a_verdict_that_was_not_stored_is_an_error_with_no_bin(error, value, more):
    tester = Tester(value=value, gate=True)
    tester.finish = raising(error)
    run = tester.run()
    assert (run.verdict, run.bin, run.bin_number) == ("ERROR", None, None)
    assert run.message == f"the record was not stored: disk full{more}"


@pytest.mark.parametrize(
    ("wanted", "said", "status", "text"),
    [
        ({"expect": "OK"}, "OK", "PASS", "OK"),
        ({"expect": "OK"}, "ok", "FAIL", "ok"),
        ({"expect": True}, True, "PASS", "true"),
        ({"expect": True}, False, "FAIL", "false"),
        ({"expect": False}, False, "PASS", "false"),
        ({"pattern": r"\d+"}, "42", "PASS", "42"),
        ({"pattern": r"\d+"}, "42x", "FAIL", "42x"),
        ({"pattern": r"\d+"}, "４２", "FAIL", "４２"),
    ],
)
def test_text_must_be_exactly_what_is_expected(wanted, said, status, text):
    first, second = Corner({"pin": "A"}, {}), Corner({"pin": "B"}, {})
    takes = "boolean" if isinstance(said, bool) else "text"
    trace = Trace(0.0, 1.0, np.arange(4.0), 0.0)
    spec = {"low": None, "high": None, "takes": takes, "corners": (first, second), **wanted}
    result = recorded(said, second, trace, **spec)
    assert (result.status, result.text, result.conditions) == (status, text, {"pin": "B"})
    assert (result.waveform is not None) == (status == "FAIL")


def test_text_that_nothing_is_expected_of_is_only_recorded():
    assert recorded("any", low=None, high=None, takes="text").status == "INFO"


def test_a_safe_state_that_took_two_tries_is_noted():
    def spoil(tester):
        smu = tester.session.station.bench.smu("smu2")
        tries = [smu.make_safe, raising(OSError("lost"))]
        smu.make_safe = lambda: tries.pop()()

    (note,) = Tester(spoil).run().header.notes
    assert note == "The bench was safe only at the second attempt: smu2: OSError: lost."
    assert Tester().run().header.notes == ()


def test_a_run_with_no_verdict_is_logged_and_only_an_error_keeps_its_traceback(caplog):
    caplog.set_level("INFO", "station.engine.station")
    passed, erred = Tester().run(), Tester(raising(OSError("lost"))).run()
    aborted = Tester(raising(Aborted("stop"))).run()
    assert (passed.traceback, aborted.traceback) == ("", "")
    assert erred.traceback.startswith("Traceback")
    assert caplog.messages == [
        f"LX1689IPW 1: ERROR: {erred.message}\n{erred.traceback}".rstrip(),
        "LX1689IPW 1: ABORTED: stop",
    ]
