"""The guard's arithmetic, on a made-up part with one rating of each kind."""

import math
from types import SimpleNamespace

import pytest

from station.bench.guard import Guard, Span
from station.errors import RatingExceeded
from station.spec.model import PinRating, RatingLevel

RATINGS = {
    "SUPPLY": PinRating(low=RatingLevel(-1), high=RatingLevel(20)),
    "ENABLE": PinRating(low=RatingLevel(-1), high=RatingLevel(6)),
    "RETURN": PinRating(low=RatingLevel(-5), high=RatingLevel(5)),
    "LOADED": PinRating(low=RatingLevel(-1), high=RatingLevel(6), max_amps=0.01),
    "INPUT": PinRating(low=RatingLevel(-1), high=RatingLevel(0.5, "SUPPLY")),
    "SENSE": PinRating(low=RatingLevel(-0.5, "RETURN"), high=RatingLevel(6)),
    "OUTPUT": PinRating(low=RatingLevel(-1), high=RatingLevel(0.5, "RAIL")),
}


@pytest.fixture
def guard():
    """The part makes RAIL from SUPPLY, while ENABLE is up."""
    return Guard(SimpleNamespace(pin_ratings=RATINGS, rails={"RAIL": ("SUPPLY", "ENABLE")}))


def at(**levels):
    return {pin: Span(volts, volts) for pin, volts in levels.items()}


def allows(check, *arguments):
    try:
        check(*arguments)
    except RatingExceeded:
        return False
    return True


@pytest.mark.parametrize(
    ("span", "allowed"),
    [
        (Span(-1, 6), True),
        (Span(6, 6, 0.01), True),
        (Span(math.nextafter(-1, -2), 0), False),
        (Span(0, math.nextafter(6, 7)), False),
        (Span(0, 0, math.nextafter(0.01, 1)), False),
        (Span(math.nan, 0), False),
        (Span(0, math.nan), False),
        (Span(0, 0, math.nan), False),
    ],
)
def test_a_rating_may_be_reached_but_not_passed(guard, span, allowed):
    assert allows(guard.check_change, {}, {"LOADED": span}) == allowed


@pytest.mark.parametrize(("span", "named"), [(Span(-2, 3), "-2 V"), (Span(-1, 7), "7 V")])
def test_a_refusal_names_the_level_that_is_beyond_the_rating(guard, span, named):
    with pytest.raises(RatingExceeded, match=f"refused {named} on ENABLE.* -1 V to 6 V$"):
        guard.check("ENABLE", span, {})


def test_a_pin_with_no_rating_is_never_driven(guard):
    with pytest.raises(RatingExceeded, match="no rating"):
        guard.check_change({}, at(OTHER=0))


def test_a_relative_rating_takes_the_worst_of_the_other_pin(guard):
    driven = {"SUPPLY": Span(4, 5), "RETURN": Span(1, 2)}
    assert (guard.window("INPUT", driven), guard.window("INPUT", {})) == ((-1, 4.5), (-1, 0.5))
    assert (guard.window("SENSE", driven), guard.window("SENSE", {})) == ((1.5, 6), (-0.5, 6))


def test_the_guard_knows_which_pins_depend_on_which(guard):
    assert guard.references == {"SUPPLY", "ENABLE", "RETURN"}
    assert set(filter(guard.is_relative, RATINGS)) == {"INPUT", "SENSE", "OUTPUT"}
    for volts, leaning, rails in [(0.5, [], []), (0.6, ["INPUT", "OUTPUT"], ["RAIL"])]:
        span = Span(0, volts)
        assert [pin for pin in RATINGS if guard.leans_on_another(pin, span)] == leaning
        assert [rail for pin in RATINGS if (rail := guard.rail_under(pin, span))] == rails


@pytest.mark.parametrize(
    ("change", "allowed"),
    [
        (at(SUPPLY=4), True),
        (at(SUPPLY=3), False),
        (at(SUPPLY=21), False),
        (at(INPUT=5.5), True),
        (at(INPUT=5.6), False),
        (at(LOADED=7), False),
    ],
)
def test_a_change_is_checked_against_the_pins_that_stay(guard, change, allowed):
    before = at(ENABLE=3, SUPPLY=5, INPUT=4.5)
    assert allows(guard.check_change, before, before | change) == allowed


@pytest.mark.parametrize(("volts", "allowed"), [(5.5, True), (5.6, False)])
def test_a_rail_is_never_taken_for_higher_than_its_feed(guard, volts, allowed):
    assert allows(guard.check_change, {}, at(SUPPLY=5, ENABLE=3, OUTPUT=volts)) == allowed
    assert not allows(guard.check_change, {}, at(ENABLE=3, OUTPUT=1))


@pytest.mark.parametrize(
    ("feeds", "allowed"),
    [
        (at(SUPPLY=5, ENABLE=3), True),
        (at(SUPPLY=6, ENABLE=4), True),
        (at(SUPPLY=4, ENABLE=3), False),
        (at(SUPPLY=5, ENABLE=2), False),
        (at(SUPPLY=5), False),
    ],
)
def test_what_feeds_a_rail_may_not_fall_under_a_driven_pin(guard, feeds, allowed):
    before, output = at(SUPPLY=5, ENABLE=3), at(OUTPUT=2)
    assert allows(guard.check_change, before | output, feeds | output) == allowed
    assert allows(guard.check_change, before, feeds | output), "the rail is measured first"
    assert allows(guard.check_change, output, feeds | output)
