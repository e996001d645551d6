import math
from fractions import Fraction

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from station.engine import Reading, Row
from station.engine.verdict import decide
from station.record import Result, Status, Verdict
from station.spec.judge import judge
from tests.support import program, row

finite = st.floats(min_value=-1e30, max_value=1e30)
bound = st.none() | finite
steady = settings(max_examples=400, deadline=None, database=None)


@seed(1689)
@steady
@given(st.floats(), bound, bound)
def test_any_value_is_judged_as_exact_arithmetic_would(value, low, high):
    if math.isnan(value) or abs(value) >= 9.9e37:
        expected = Status.ERROR
    elif low is None and high is None:
        expected = Status.INFO
    else:
        below = low is not None and Fraction(value) < Fraction(low)
        above = high is not None and Fraction(value) > Fraction(high)
        expected = Status.FAIL if below or above else Status.PASS
    assert judge(value, low, high) is expected


@seed(1689)
@steady
@given(finite, finite)
def test_bounds_are_inclusive_to_the_last_bit(one, other):
    low, high = sorted((one, other))
    assert judge(low, low, high) is judge(high, low, high) is Status.PASS
    assert judge(math.nextafter(low, -math.inf), low, high) is Status.FAIL
    assert judge(math.nextafter(high, math.inf), low, high) is Status.FAIL


@seed(1689)
@steady
@given(finite, bound, bound, st.floats(min_value=0, max_value=1e30))
def test_a_guard_band_never_admits_more(value, low, high, guard):
    if judge(value, low, high, guard) is Status.PASS:
        assert judge(value, low, high) is Status.PASS


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 9.9e37, -9.9e37, 9.91e37])
@pytest.mark.parametrize("bounds", [(0, None), (None, 0), (None, None)])
def test_what_is_not_a_number_never_passes(value, bounds):
    assert judge(value, *bounds) is Status.ERROR


@seed(1689)
@steady
@given(st.lists(st.none() | st.sampled_from(Status), min_size=1, max_size=6), st.booleans())
def test_pass_needs_every_result_and_no_fault(outcomes, faulty):
    results = [
        Result(row="vdd_a", test_number=number, value=1.0, status=status)
        for number, status in enumerate(outcomes)
        if status
    ]
    decision = decide(program().spec, range(len(outcomes)), results, fault="lost" * faulty)
    if faulty or Status.ERROR in outcomes:
        assert (decision.verdict, decision.bin) == (Verdict.ERROR, None)
    elif Status.FAIL in outcomes:
        assert (decision.verdict, decision.bin) == (Verdict.FAIL, "power")
    elif set(outcomes) <= {Status.PASS, Status.INFO} and Status.PASS in outcomes:
        assert (decision.verdict, decision.bin) == (Verdict.PASS, "pass")
    else:
        assert decision.verdict is Verdict.ERROR


def recorded(value, **spec):
    results = []
    Row(row("x", **spec), "step", applies=True, report=results.append).record(value)
    return results[0]


@pytest.mark.parametrize(
    ("value", "guard_band", "status", "marginal"),
    [
        (1.5, 0, Status.PASS, False),
        (1.95, 0, Status.PASS, True),
        (1.95, 1, Status.FAIL, False),
        (1.85, 1, Status.PASS, False),
        (1.15, 2, Status.FAIL, False),
    ],
)
def test_guard_bands_and_marginal_passes(value, guard_band, status, marginal):
    result = recorded(Reading(value, 0.1, "dmm"), guard_band=guard_band)
    assert (result.status, result.marginal) == (status, marginal)
    assert (result.low, result.high, result.uncertainty, result.instrument) == (1, 2, 0.1, "dmm")


def test_a_plus_minus_row_is_judged_by_magnitude():
    assert recorded(-1.5, magnitude=True).status is Status.PASS
    assert recorded(-2.5, magnitude=True).value == 2.5
    assert recorded(-1.5).status is Status.FAIL


def test_uncertainty_follows_arithmetic():
    volts, amps = Reading(10, 0.3, "dmm"), Reading(2, 0.08, "smu")
    ohms = volts / amps
    assert (ohms, ohms.uncertainty, ohms.instrument) == (5, pytest.approx(0.25), "dmm+smu")
    assert (volts - Reading(4, 0.4)).uncertainty == pytest.approx(0.5)
    assert (1 / amps).uncertainty == pytest.approx(0.02)
    assert abs(-3 * volts).uncertainty == pytest.approx(0.9)
