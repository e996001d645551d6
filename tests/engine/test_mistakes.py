"""A mistake in a step never becomes a PASS."""

from contextlib import suppress
from decimal import Decimal

import numpy as np
import pytest

from station.engine import NoResponse, Plan, Reading, Retry, StationFault, step
from tests.support import row, session_with, statuses


def outcome(body, **spec):
    spec = {"low": None, "high": 2.0} | spec
    return session_with(step("a")(body), rows=[row("a", **spec)]).test("1")


@pytest.mark.parametrize(
    "value",
    [False, np.False_, np.array(True), "1.5", b"1", None, [1.0], np.array([1.0]), 1j, np.ma.masked],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore:Warning. converting a masked")
def test_what_is_not_a_number_is_an_error(value):
    run = outcome(lambda dut, row: row.record(value))
    assert (run.verdict, statuses(run)) == ("ERROR", {"a": "ERROR"})


@pytest.mark.parametrize("value", [1, np.float32(1), np.int64(1), np.array(1.0), Decimal(1)])
def test_every_kind_of_number_is_taken(value):
    assert outcome(lambda dut, row: row.record(value)).results[0].value == 1.0


@pytest.mark.parametrize(
    ("low", "high", "verdicts"),
    [
        (1, 1, "PASS FAIL"),
        (None, 0, "FAIL PASS"),
        (None, 5, "ERROR ERROR"),
        (0.9, 1.1, "ERROR ERROR"),
    ],
)
def test_a_row_without_a_unit_takes_a_boolean_only_if_it_is_a_flag(low, high, verdicts):
    runs = (
        outcome(lambda dut, row, said=said: row.record(said), unit="", low=low, high=high)
        for said in (True, False)
    )
    assert [run.verdict for run in runs] == verdicts.split()


def caught(act):
    def body(dut, row):
        with suppress(Exception):
            act(dut, row)
        row.record(1.0)

    return body


def yields_it(dut, row):
    row.record(1.0)
    yield False


def returns_after_a_yield(dut, row):
    yield
    row.record(1.0)
    return False


def blames_the_unit(dut, row):
    try:
        dut.pin("V_BATT").power(99, 0.1)
    except StationFault:
        raise NoResponse("dead") from None


async def later(row):
    row.fail("never")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (lambda dut, row: row.confirm(0.3, 1.0, "why"), "True or False"),
        (lambda dut, row: row.confirm("no", 1.0, "why"), "True or False"),
        (lambda dut, row: row.confirm(lambda: False, 1.0, "why"), "True or False"),
        (lambda dut, row: row.confirm(True, True, "why"), "boolean"),
        (lambda dut, row: row.confirm(True, 1.0, row.at), "`why`"),
        (lambda dut, row: row.record(1.0, 0), "`at`"),
        (lambda dut, row: row.record(1.0, trace=np.zeros(3)), "`trace`"),
        (lambda dut, row: row.record(1.0) or False, "returned the bool False"),
        (lambda dut, row: row.record(1.0) or later(row), "coroutine"),
        (lambda dut, row: 1.5, "give it to `row.record`"),
        (yields_it, "yielded"),
        (returns_after_a_yield, "returned"),
        (blames_the_unit, "caught this"),
        (caught(lambda dut, row: row.record(True)), "caught this"),
        (caught(lambda dut, row: (row.record(1.0), row.record(9.0))), "twice"),
        (caught(lambda dut, row: dut.pin("V_BATT").power(99, 0.1)), "caught this"),
        (caught(lambda dut, row: dut.attach("../x", b"")), "caught this"),
        (caught(lambda dut, row: dut.ask("Well?")), "caught this"),
        (caught(lambda dut, row: setattr(row, "spec", row.spec.unjudged())), "`row.spec`"),
        (caught(lambda dut, row: setattr(row, "corners", ())), "`row.corners`"),
        (lambda dut, row: row.at.conditions.update(v=1), "cannot change"),
        (lambda dut, row: setattr(row.at, "v", 1), "cannot change"),
    ],
)
def test_a_slip_is_an_error_that_names_it(body, cause):
    run = outcome(body)
    assert run.verdict == "ERROR"
    assert cause in run.message


def test_an_instrument_that_fails_under_a_step_that_catches_everything():
    def body(dut, row):
        dut.pin("V_BATT").power(5, 0.05)
        session.simulator.rack.faults.inject("dropped_connection", "daq")
        try:
            volts = dut.volts("VDD_A")[0]
        except Exception:
            volts = 1.5
        row.record(volts)

    session = session_with(step("a")(body))
    run = session.test("1")
    assert (run.verdict, statuses(run)) == ("ERROR", {"a": "ERROR"})
    assert run.message.startswith("daq: ")
    assert StationFault.witnesses == []


def test_a_step_may_catch_what_it_raised_itself():
    def own(dut, row):
        raise StationFault("mine")

    assert outcome(caught(own)).verdict == "PASS"
    assert outcome(lambda dut, row: [row.record(1.0, at) for at in row.corners]).verdict == "PASS"


def test_a_negative_uncertainty_does_not_widen_the_bounds():
    assert outcome(lambda dut, row: row.record(Reading(2.5, -1)), guard_band=1).verdict == "FAIL"


def test_a_step_without_rows_is_not_dropped():
    def stop(dut):
        raise StationFault("it ran")

    run = session_with(step()(stop), step("a")(lambda dut, row: row.record(1.0))).test("1")
    assert run.message == "it ran"


def test_the_record_keeps_the_whole_traceback():
    def deep():
        return {}["missing"]

    run = outcome(lambda dut, row: deep())
    assert 'in deep\n    return {}["missing"]' in run.traceback
    assert "dut, row: deep()" in run.traceback


sound = step("a")(lambda dut, row: None)


@pytest.mark.parametrize(
    "declare",
    [
        lambda: step(lambda dut: None),
        lambda: step(["a", "b"]),
        lambda: step("a")(later),
        lambda: step("b")(sound),
        lambda: step("a", gate="no")(caught),
        lambda: step("a", needs="sound")(caught),
        lambda: sound.meanwhile(caught),
        lambda: sound.measuring(["b"]),
        lambda: Plan([sound]),
        lambda: Plan(caught),
        lambda: Plan(sound, waits="a"),
        lambda: Retry(),
        lambda: Retry(sound, attempts=True),
        lambda: Retry(sound, attempts=99),
        lambda: Retry(sound, wait=-1),
        lambda: Retry(Retry(sound)),
        lambda: Retry(step("b", needs=sound)(caught)),
    ],
)
def test_a_wrong_declaration_is_refused(declare):
    with pytest.raises((TypeError, ValueError)):
        declare()


def test_a_step_may_ask_whether_the_fixture_has_a_pin():
    assert outcome(caught(lambda dut, row: dut.pin("NO_SUCH_PIN"))).verdict == "PASS"
