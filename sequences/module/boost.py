"""BOOST, within the ratings for output power and for time at full boost."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from station.engine import Corner, Dut, NoResponse, Reading, Row, StationFault, step

from .results import average_current, is_outside, level_on
from .states import dim, light, power_down, rating, require_supply
from .sweep import Sweep

_VISITS = 10
"""Each visit to BOOST may take this fraction of the rated time; a plan makes fewer than this."""


class _Overload(NoResponse):
    def __init__(self, amps: Reading, watts: float, rated: float) -> None:
        cause = f"{watts:.3g} W is above the rating of {rated:g} W, so the station switched it off"
        super().__init__(cause, final=True)
        self.amps = amps


@contextmanager
def boosting(dut: Dut, at: Corner) -> Iterator[Callable[[float], Reading]]:
    """Gives the lamp current at a BOOST level. The lower, hot, power rating is always used."""
    pin, lamp, rated = dut.pin("BOOST"), dut.lamps[0], rating(dut, "output_power")
    light(dut, at)
    dim(dut, at, at.get("brite", at.brite_full))
    deadline = dut.now() + rating(dut, "full_boost_time") / _VISITS

    def current_at(level: float) -> Reading:
        if dut.now() > deadline:
            raise StationFault("the bench is too slow to stay within the rated time at full boost")
        pin.drive(level)
        dut.wait(at.settling)
        amps = average_current(lamp)
        if (watts := float(amps) ** 2 * at.lamp_load) > rated:
            pin.drive(0)
            power_down(dut)
            raise _Overload(amps, watts, rated)
        return amps

    yield current_at
    pin.drive(0)


@step("lamp_current_full_boost")
def boosted_current(dut: Dut, row: Row) -> None:
    watts = (row.high or 0.0) ** 2 * row.at.lamp_load
    if watts > rating(dut, "output_power"):
        raise StationFault(f"the lamp_load of {row.id} would let a good unit give {watts:.3g} W")
    for corner in row.corners:
        try:
            with boosting(dut, corner) as current_at:
                amps = current_at(corner.boost)
                require_supply(dut)
        except _Overload as overload:
            if is_outside(row, overload.amps):
                row.record(overload.amps, corner)
            raise
        row.record(amps, corner)


@step("boost_step", "boost_linear_range", "boost_for_min", "boost_for_max")
def boost_sweep(dut: Dut, rise: Row, linear: Row, for_min: Row, for_max: Row) -> None:
    pin = dut.pin("BOOST")
    low, high = sorted(corner.boost for corner in linear.spec.corners)
    ends = sorted(corner.boost for row in (for_min, for_max) for corner in row.spec.corners)
    with boosting(dut, linear.at) as current_at:
        amps = Sweep(current_at, low, high, ends)
    rise.record(min(amps.steps))
    least, most = amps[ends[0]], amps[ends[-1]]

    def is_at(end: Reading, corner: Corner) -> bool:
        margin: float = corner.margin / 100
        return most > least * (1 + 2 * margin) and abs(amps[corner.boost] - end) <= end * margin

    def check(row: Row, corner: Corner, behaved: bool, why: str) -> None:
        note = f"the lamp current, {1e3 * amps[corner.boost]:.2f} mA, {why}"
        row.confirm(behaved, level_on(pin, corner.boost), note, corner)

    for corner in linear.corners:
        follows = amps.follows_at(corner.boost, corner.least_slope)
        check(linear, corner, follows, "does not follow BOOST")
    for corner in for_min.corners:
        check(for_min, corner, is_at(least, corner), "is not the minimum")
    for corner in for_max.corners:
        check(for_max, corner, is_at(most, corner), "is not the maximum")
