import math

import numpy as np
import pytest

from station.engine import step
from tests.support import session_with


def attempt(action, part="LX1689IPW"):
    """The run's message, and the highest voltage that each pin ever saw."""

    @step("a")
    def procedure(dut, row):
        action(dut)
        dut.settle()
        row.record(1)

    session = session_with(procedure, part=part)
    nodes = session.simulator.board.nodes
    peaks = dict.fromkeys(nodes, 0.0)

    def watch():
        for name, node in nodes.items():
            peaks[name] = max(peaks[name], node.signal.high if node.signal else node.volts)

    session.simulator.world.watchers.append(watch)
    return session.test("1"), peaks


def enabled(dut, volts=12):
    dut.pin("V_BATT").power(volts, 0.05)
    dut.pin("ENABLE").drive(3.3)


@pytest.mark.parametrize(
    ("pin", "action"),
    [
        ("V_BATT", lambda pin: pin.power(31, 0.01)),
        ("V_BATT", lambda pin: pin.power(30, 0.01)),
        ("V_BATT", lambda pin: pin.power(math.nan, 0.01)),
        ("ENABLE", lambda pin: pin.drive(7)),
        ("BRITE_IN", lambda pin: pin.drive(-0.4)),
        ("BRITE_IN", lambda pin: pin.force(5.6, 1e-3)),
        ("DIM_CLK", lambda pin: pin.pulses(1e3, 6)),
        ("DIM_CLK", lambda pin: pin.sine(1e3, 1)),
        ("DIV_248", lambda pin: pin.play(np.array([0, 6.0, 0]), 1e4)),
        ("VDD_A", lambda pin: pin.load(0.02)),
        ("EA_OUT", lambda pin: pin.force(1, 1e-3)),
    ],
)
def test_a_stimulus_beyond_the_rating_never_reaches_the_pin(pin, action):
    run, peaks = attempt(lambda dut: action(dut.pin(pin)))
    assert run.verdict == "ERROR"
    assert "refused" in run.message
    assert pin in run.message
    assert peaks[pin] < 0.01


@pytest.mark.parametrize(("volts", "verdict"), [(3.4, "PASS"), (3.5, "ERROR")])
def test_a_relative_rating_follows_the_measured_rail(volts, verdict):
    run, _ = attempt(lambda dut: (enabled(dut), dut.pin("EA_OUT").force(volts, 1e-4)))
    assert run.verdict == verdict


@pytest.mark.parametrize(
    "lower",
    [
        lambda dut: dut.pin("V_BATT").power(1, 0.05),
        lambda dut: dut.pin("V_BATT").release(),
        lambda dut: dut.pin("ENABLE").drive(0),
    ],
)
def test_a_rail_cannot_be_dropped_under_a_driven_pin(lower):
    run, _ = attempt(lambda dut: (enabled(dut), dut.pin("EA_OUT").force(2, 1e-4), lower(dut)))
    assert run.verdict == "ERROR"
    assert "EA_OUT" in run.message


def test_a_level_on_the_rating_is_applied_just_inside_it():
    def at_the_rating(dut):
        pin = dut.pin("BRITE_IN")
        pin.drive(pin.inside_rating(5.5))

    run, peaks = attempt(at_the_rating)
    assert run.verdict == "PASS"
    assert 5.48 < peaks["BRITE_IN"] <= 5.5
