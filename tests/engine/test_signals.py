import signal

import pytest

from station.engine import step
from station.engine.signals import on_console_event
from tests.support import session_with, statuses

NAMES = [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@pytest.mark.parametrize("name", NAMES)
def test_a_second_signal_cannot_break_into_the_safe_state(name, monkeypatch):
    number = getattr(signal, name)

    @step("a", "b")
    def interrupted(dut, a, b):
        dut.pin("V_BATT").power(28, 0.05)
        a.record(1)
        signal.raise_signal(number)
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


def test_a_closing_console_aborts_and_waits_but_ctrl_c_is_left_to_python():
    reasons = []
    assert [on_console_event(event, reasons.append) for event in (0, 1, 2)] == [False, False, True]
    assert reasons == ["the console closed"]
