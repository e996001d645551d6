import signal
import threading
from contextlib import suppress

import pytest

from station.engine import step
from station.engine.signals import ending_on_first_signal, on_console_event, stay_to_the_end
from station.errors import Aborted
from station.session import Session
from tests.support import program, session_with, statuses

NAMES = [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@pytest.mark.parametrize("name", NAMES)
def test_a_second_signal_cannot_break_into_the_safe_state(name, monkeypatch):
    number = getattr(signal, name)

    @step("a", "b")
    def interrupted(dut, a, b):
        dut.pin("V_BATT").power(28, 0.05)
        a.record(1)
        signal.raise_signal(number)
        dut.settle()
        b.record(1)

    session, before = session_with(interrupted), signal.getsignal(number)
    smu = session.station.bench.instruments["smu"]
    switch_off = smu.make_safe
    monkeypatch.setattr(smu, "make_safe", lambda: (signal.raise_signal(number), switch_off()))
    run = session.test("1")
    assert (run.verdict, statuses(run)) == ("ABORTED", {"a": "PASS", "b": "SKIPPED"})
    assert session.simulator.rack.live_outputs() == []
    assert session.station.signalled
    assert signal.getsignal(number) is before


def test_a_signal_inside_a_simulated_instrument_does_not_jam_it():
    session = Session.simulated(program(), None)
    world, sent = session.simulator.world, []

    def interrupt():
        if world.terminal("smu").node.volts > 1 and not sent:
            sent.append(True)
            signal.raise_signal(signal.SIGINT)

    world.watchers.append(interrupt)
    assert session.test("1").verdict == "ABORTED"
    assert session.simulator.rack.live_outputs() == []


def test_the_sources_go_off_while_the_test_is_still_held_up():
    @step("a")
    def held_up(dut, row):
        dut.pin("V_BATT").power(28, 0.05)
        dut.settle()
        switched_off.clear()
        signal.raise_signal(signal.SIGINT)
        assert switched_off.wait(30)
        live.append(session.simulator.rack.live_outputs())
        row.record(1)

    session, switched_off, live = session_with(held_up), threading.Event(), []
    rig = session.station.rig
    rig.clock.blocks, switch_off = True, rig.switch_sources_off
    rig.switch_sources_off = lambda: (switch_off(), switched_off.set())[0]
    assert session.test("1").verdict == "ABORTED"
    assert live == [[]]


def test_a_closing_console_aborts_and_waits_but_ctrl_c_is_left_to_python():
    reasons = []
    assert [on_console_event(event, reasons.append) for event in (0, 1, 2)] == [False, False, True]
    assert reasons == ["the console closed"]


@pytest.fixture
def handlers_restored():
    numbers = [getattr(signal, name) for name in (*NAMES, "SIGQUIT") if hasattr(signal, name)]
    before = {number: signal.getsignal(number) for number in numbers}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


def test_a_signal_that_was_swallowed_at_start_up_still_keeps_the_power_off(handlers_restored):
    session = Session.simulated(program(), None)
    with ending_on_first_signal():
        with suppress(Aborted):
            signal.raise_signal(signal.SIGTERM)
        with pytest.raises(Aborted, match="SIGTERM"):
            session.test("1")


def test_a_signal_after_the_record_is_stored_leaves_the_report_alone(handlers_restored):
    with ending_on_first_signal():
        stay_to_the_end()
        signal.raise_signal(signal.SIGTERM)
    with ending_on_first_signal(), pytest.raises(Aborted):
        signal.raise_signal(signal.SIGTERM)
