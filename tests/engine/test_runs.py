import math
import threading
from datetime import UTC

import pytest

from station import __version__
from station.engine import NoResponse, step
from station.errors import Refused, StationFault
from station.session import Listener, Recipe, Session, Unit
from station.spec.model import Corner
from station.store import Store
from tests.support import program, row, session_with, statuses


def measuring(name, value, **options):
    @step(name, **options)
    def procedure(dut, row):
        dut.pin("V_BATT").power(5, 0.05)
        if isinstance(value, BaseException):
            raise value
        if value is not None:
            row.record(value)

    return procedure


def outcome(*steps, recipe=None, **options):
    session = session_with(*steps, **options)
    run = session.test("1", recipe=recipe)
    assert session.simulator.rack.live_outputs() == []
    return run


def test_every_result_in_bounds_passes():
    run = outcome(measuring("a", 1), measuring("b", 2))
    assert (run.verdict, run.bin, run.bin_number) == ("PASS", "pass", 1)


def test_a_failure_is_binned_and_the_run_goes_on():
    run = outcome(measuring("a", 3), measuring("b", 2))
    assert (run.verdict, run.bin, statuses(run)) == ("FAIL", "power", {"a": "FAIL", "b": "PASS"})


def test_the_first_failure_in_time_gives_the_bin():
    rows = [row("a", 10), row("b", 20, bin="contact", bin_number=2)]
    assert outcome(measuring("b", 0), measuring("a", 0), rows=rows).bin == "contact"


@pytest.mark.parametrize(
    ("first", "recipe"),
    [
        (measuring("a", 3, gate=True), None),
        (measuring("a", 3), Recipe(stop_on_fail=True)),
        (measuring("a", NoResponse("dead", final=True)), None),
    ],
)
def test_it_stops_where_going_on_is_unsafe_pointless_or_unwanted(first, recipe):
    run = outcome(first, measuring("b", 2), recipe=recipe)
    assert (run.verdict, statuses(run)) == ("FAIL", {"a": "FAIL", "b": "SKIPPED"})


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (None, "never recorded"),
        (math.nan, "nan"),
        (math.inf, "inf"),
        (9.9e37, "9.9e+37"),
        (ZeroDivisionError("oops"), "ZeroDivisionError"),
        (SystemExit(0), "SystemExit"),
        (StationFault("the meter fell off"), "the meter fell off"),
    ],
)
def test_a_station_fault_is_an_error_even_after_a_failure(value, cause):
    run = outcome(measuring("a", 3), measuring("b", value), measuring("c", 1))
    assert (run.verdict, run.bin) == ("ERROR", None)
    assert cause in run.message
    assert statuses(run) == {"a": "FAIL", "b": "ERROR", "c": "SKIPPED"}
    assert run.exchanges


def test_a_row_whose_step_is_missing_cannot_pass():
    run = outcome(measuring("a", 1), rows=[row("a", 10), row("b", 20)])
    assert (run.verdict, run.message) == ("ERROR", "no result for test number 20")


@pytest.mark.parametrize(
    ("corners", "cause"), [([0], "never recorded"), ([0, 0], "twice"), ([None], "several corners")]
)
def test_each_corner_needs_exactly_one_result(corners, cause):
    @step("a")
    def sloppy(dut, row):
        for index in corners:
            row.record(1, None if index is None else row.corners[index])

    two = (Corner({"v": 1.0}, {}), Corner({"v": 2.0}, {}))
    run = outcome(sloppy, rows=[row("a", corners=two)])
    assert run.verdict == "ERROR"
    assert cause in run.message


def test_a_step_cannot_swallow_an_abort():
    @step("a")
    def stubborn(dut, row):
        dut.pin("V_BATT").power(5, 0.05)
        session.station.abort("enough")
        try:
            dut.wait(1)
        except Exception:
            row.record(1)

    session = session_with(measuring("first", 1), stubborn)
    run = session.test("1")
    assert (run.verdict, run.message) == ("ABORTED", "enough")
    assert statuses(run) == {"first": "PASS", "a": "SKIPPED"}
    assert session.simulator.rack.live_outputs() == []


def test_an_abort_between_units_does_not_touch_the_next():
    session = session_with(measuring("a", 1))
    session.station.abort()
    assert session.test("1").verdict == "PASS"


def test_a_second_test_cannot_start_during_the_first():
    refusals = []

    def intrude():
        with pytest.raises(Refused, match="already running") as refusal:
            session.test("2", unit=Unit(defects=("empty_socket",)))
        refusals.append(refusal)

    class Intruder(Listener):
        def step_started(self, name, done, total):
            if not refusals:
                thread = threading.Thread(target=intrude)
                thread.start()
                thread.join()

    session = Session.simulated(program(), None)
    run = session.test("1", recipe=Recipe(rows=["vdd_a"]), listener=Intruder())
    assert refusals
    assert run.verdict == "PASS"


def test_inner_steps_run_at_the_yield_or_else_afterwards():
    order = []

    @step("outer")
    def outer(dut, row):
        order.append("before")
        yield
        order.append("after")
        row.record(1)

    @step("early")
    def early(dut, row):
        raise NoResponse("dead")
        yield

    @step("inner")
    def inner(dut, row):
        order.append("inner")
        row.record(1)

    assert outcome(outer.meanwhile(inner)).verdict == "PASS"
    assert order == ["before", "inner", "after"]
    assert statuses(outcome(early.meanwhile(inner))) == {"early": "FAIL", "inner": "PASS"}


def test_typical_only_rows_wait_for_characterization():
    steps = measuring("a", 1), measuring("b", 99)
    rows = [row("a", 10), row("b", 20, None, None)]
    assert statuses(outcome(*steps, rows=rows)) == {"a": "PASS"}
    run = outcome(*steps, rows=rows, recipe=Recipe(sequence="characterization"))
    assert (run.verdict, statuses(run)) == ("PASS", {"a": "PASS", "b": "INFO"})


@pytest.mark.parametrize(
    ("celsius", "production", "characterization"),
    [(15, "FAIL", "FAIL"), (35, "FAIL", "FAIL"), (35.1, None, "INFO"), (-40, None, "INFO")],
)
def test_room_temperature_rows_apply_at_any_room_ambient(celsius, production, characterization):
    steps = measuring("a", 1), measuring("b", 99)
    options = {"rows": [row("a", 10), row("b", 20, room_only=True)], "temperature": celsius}
    assert statuses(outcome(*steps, **options)).get("b") == production
    recipe = Recipe(sequence="characterization")
    assert statuses(outcome(*steps, recipe=recipe, **options))["b"] == characterization


def test_a_temperature_outside_the_grade_is_refused():
    with pytest.raises(Refused, match="outside the grade of LX1689CPW, 0 to 70"):
        Session.simulated(program("LX1689CPW"), None, temperature=-1)


def test_a_run_of_some_rows_never_counts_as_production():
    run = outcome(measuring("a", 1), measuring("b", 9), recipe=Recipe(rows=["a"]))
    assert (run.header.sequence, statuses(run)) == ("partial", {"a": "PASS"})


def test_the_stored_record_is_whole(tmp_path):
    with Store.open(tmp_path / "results.db") as store:
        session = Session.simulated(program(), store, temperature=26, name="line-1")
        run = session.test(" 007/甲\r\n", "L1", operator="op-1", unit=Unit(5))
    with Store.open(tmp_path / "results.db") as store:
        assert store.run(run.header.id) == run
    header = run.header
    assert (header.serial, header.operator, header.station) == ("007/甲", "op-1", "line-1")
    assert (header.temperature, header.software_version) == (26, __version__)
    assert (header.limits_revision, header.limits_hash) == (
        program().spec.revision,
        program().spec.hash,
    )
    assert header.started_at.tzinfo is UTC
    assert header.simulated
    assert "MODEL 2450" in header.instruments["smu"]


def test_a_pass_that_could_not_be_stored_is_an_error(tmp_path, monkeypatch):
    def full(run):
        raise StationFault("the disk is full")

    with Store.open(tmp_path / "results.db") as store:
        session = session_with(measuring("a", 1), store=store)
        with monkeypatch.context() as patch:
            patch.setattr(store, "finish", full)
            run = session.test("1")
        assert (run.verdict, run.bin) == ("ERROR", None)
        assert "the disk is full" in run.message
        assert session.test("1").verdict == "PASS"


@pytest.mark.parametrize("serial", ["", " \r\n", "a\x00b", "a\nb", "x" * 121, "\udcff"])
def test_an_unusable_serial_is_refused(serial):
    with pytest.raises(Refused, match="the serial"):
        session_with(measuring("a", 1)).test(serial)
