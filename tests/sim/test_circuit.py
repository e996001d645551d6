from math import inf

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from station.sim.circuit import LEAKAGE, curve, drawn, resistor, solve, source
from station.sim.devices.oscillator import Burst, PulseTrain, Steady, Sweep
from station.sim.waves import Level, Samples, Sine, Trapezoid

limit = st.just(inf) | st.floats(0, 1)
branches = st.lists(st.builds(source, st.floats(-30, 30), st.floats(0.1, 1e7), limit, limit))


@seed(1)
@settings(max_examples=300, deadline=None, database=None)
@given(branches)
def test_the_currents_at_a_solved_node_cancel(found):
    volts, _ = solve(tuple(found))
    assert drawn(tuple(found), volts) + LEAKAGE * volts == pytest.approx(0, abs=1e-9)


def test_a_source_in_compliance_gives_its_limit():
    assert solve((source(10, 0.01, gives=1e-3), resistor(2e3)))[0] == pytest.approx(2)


def test_a_curve_passes_through_its_points_and_carries_on():
    found = curve((2, 2e-6), (5, 35e-6), (-10, -1e-4))
    amps = [drawn(found, volts) for volts in (-20, -10, 0, 2, 5, 8)]
    assert amps == pytest.approx([-2e-4, -1e-4, 0, 2e-6, 35e-6, 68e-6])


@pytest.mark.parametrize(
    "wave",
    [
        Level(3, 0, 1e-4, 2e-4),
        Sine(7e3, 2, since=1e-5),
        Sine(7e3, 2, since=1e-4, cycles=3),
        Trapezoid(9e3, 0, 3, 3e-5, 2e-6, 4e-6),
        Samples(np.array([0, 2, 0, 2, 2, 0.0]), 1e4, 1e-4),
        PulseTrain(Steady(0, 65e3), 0.5, 0.44, 0, 5, 1e-7, 1e-7, Burst(-1e-6, 4e3, 0.4)),
        PulseTrain(Sweep(0, 65e3, 4, 4, 5), 0, 0.44, 0, 5, 1e-7, 1e-7),
    ],
)
@pytest.mark.parametrize("rising", [True, False])
def test_closed_form_edges_are_those_of_the_sampled_wave(wave, rising):
    times = np.linspace(1e-6, 1e-3, 200_001)
    above = wave.sample(times) > 1.5
    seen = times[1:][(above[1:] != above[:-1]) & (above[1:] == rising)]
    assert wave.crossings(1e-6, 1e-3, 1.5, rising) == pytest.approx(seen, abs=6e-9)
    assert wave.at(4.321e-4) == pytest.approx(wave.sample(np.array([4.321e-4]))[0])


def test_the_datasheets_counts_give_a_strike_of_1_52_seconds():
    assert Sweep(0, 65e3, 1024, 16, 5).time(245_760) == pytest.approx(1.52, abs=0.005)
