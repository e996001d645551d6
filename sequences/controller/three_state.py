"""The thresholds of the three-state inputs, each seen through what its state changes."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from station.engine import Corner, Dut, Edges, Row, step

from ..search import record_point, switching_point
from .dimming import choose_external_burst
from .states import running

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


@step("tri_low_threshold", "tri_high_threshold")
def three_state_thresholds(dut: Dut, low: Row, high: Row) -> None:
    for corners in zip(low.corners, high.corners, strict=True):
        at = corners[0]
        pin = dut.pin(at.pin)
        with running(dut, at):
            choose_external_burst(dut, at)
            pin.release()
        rest = pin.volts()
        with dut.together():
            pin.drive(pin.inside_rating(rest))
            dut.pin("BRITE_IN").drive(at.brite)
        with ExitStack() as stack:
            if pin.name == "DIM_MODE":
                changed = _mode_change(dut)
            else:
                changed = _divider_change(stack.enter_context(dut.pin("AOUT").edges()), at)
            for row, corner in zip((low, high), corners, strict=True):
                span = (pin.inside_rating(rest), corner.search_to, corner.resolution)
                point = switching_point(dut, pin, pin.drive, changed, *span, hysteresis=False)
                record_point(row, point, corner)
