"""The thresholds of the three-state inputs, each seen through what its state changes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from station.engine import Corner, Dut, Edges, Row, step

from ..search import record_point, switching_point
from .external_clock import run_on_external_clock
from .states import power_up, running

_MODE_CHANGE_VOLTS = 0.2
_CLOCKS_TO_SEE_A_GAP = 850
"""A whole gap of the slowest burst, 512 clocks at about half duty, falls within this many."""
_DIVIDER_CHANGE = 1.4


def _mode_change(dut: Dut) -> Callable[[], bool]:
    """BRITE_OUT follows BRITE_IN only in analog mode, which the floating pin selects."""
    output = dut.pin("BRITE_OUT")
    analog = output.volts()
    return lambda: abs(output.volts() - analog) > _MODE_CHANGE_VOLTS


def _divider_change(edges: Edges, at: Corner) -> Callable[[], bool]:
    """Either state halves or doubles the gap between bursts."""

    def gap() -> float:
        return float(np.diff(edges.watch(_CLOCKS_TO_SEE_A_GAP / at.clock)).max(initial=1e-9))

    floating = gap()
    return lambda: not 1 / _DIVIDER_CHANGE < gap() / floating < _DIVIDER_CHANGE


def _search_both_ways(
    dut: Dut, rows: tuple[Row, Row], index: int, sensor: Callable[[], Callable[[], bool]]
) -> None:
    """From the level at which the pin floats. `sensor` makes the test for a change of state."""
    at = rows[0].corners[index]
    pin = dut.pin(at.pin)
    rest = pin.inside_rating(pin.volts())
    with dut.together():
        pin.drive(rest)
        dut.pin("BRITE_IN").drive(at.brite)
    changed = sensor()
    for row in rows:
        corner = row.corners[index]
        span = (rest, corner.search_to, corner.resolution)
        record_point(
            row, switching_point(dut, pin, pin.drive, changed, *span, hysteresis=False), corner
        )
    pin.drive(rest)


@step("tri_low_threshold", "tri_high_threshold")
def mode_thresholds(dut: Dut, low: Row, high: Row) -> None:
    """DIM_MODE alone. Outside run mode, external dimming needs no clock."""
    power_up(dut, low.at)
    _search_both_ways(dut, (low, high), 0, partial(_mode_change, dut))


@step("tri_low_threshold", "tri_high_threshold")
def mode_and_divider_thresholds(dut: Dut, low: Row, high: Row) -> None:
    for index, at in enumerate(low.corners):
        if at.pin == "DIM_MODE":
            with running(dut, at):
                dut.pin("dim_clock").pulses(at.clock, at.logic_high)
            _search_both_ways(dut, (low, high), index, partial(_mode_change, dut))
        else:
            run_on_external_clock(dut, at)
            with dut.pin("AOUT").edges() as edges:
                _search_both_ways(dut, (low, high), index, partial(_divider_change, edges, at))
