"""The thresholds of the three-state inputs, each seen through what its state changes."""

from collections.abc import Callable
from functools import partial

from station.engine import Corner, Dut, Edges, Row, need, step

from ..pulses import periods_of
from ..search import record_point, switching_point
from .dimming import SHOWN_ON_BRITE_OUT, set_amplitude, set_logic
from .external_clock import EXTERNAL_CLOCK, run_on_external_clock
from .states import power_up, running, while_awake

_MODE_CHANGE_VOLTS = 0.2
_CLOCKS_TO_SEE_A_GAP = 850
"""A whole gap of the slowest burst, 512 clocks at about half duty, falls within this many."""
_DIVIDER_CHANGE = 1.4
_SHORTEST_BURST_GAP = 1e-3
_FEWEST_BURST_PULSES = 100
_SLOW_CLOCK_HERTZ = 50e3
_MODE = SHOWN_ON_BRITE_OUT + EXTERNAL_CLOCK + need("volts", "DIM_MODE") + need("edges", "AOUT")

Sensor = Callable[[], bool]
"""Whether the pin has left its floating state."""


def brite_out_shows_mode(dut: Dut) -> bool:
    output, mode = dut.pin("BRITE_OUT"), dut.pin("DIM_MODE")
    analog = output.volts()
    mode.drive(0)
    return abs(output.volts() - analog) > _MODE_CHANGE_VOLTS


def _brite_out_change(dut: Dut, at: Corner) -> Sensor:
    """BRITE_OUT follows BRITE_IN only in analog mode, which the floating pin selects."""
    level = partial(while_awake, dut, at, dut.pin("BRITE_OUT").volts)
    analog = level()
    return lambda: abs(level() - analog) > _MODE_CHANGE_VOLTS


def _longest_gap(edges: Edges, clock_hertz: float) -> float:
    return float(periods_of(edges.watch(_CLOCKS_TO_SEE_A_GAP / clock_hertz)).max(initial=1e-9))


def _divider_change(edges: Edges, at: Corner) -> Sensor:
    """Either state halves or doubles the gap between bursts."""
    floating = _longest_gap(edges, at.clock)

    def changed() -> bool:
        return not 1 / _DIVIDER_CHANGE < _longest_gap(edges, at.clock) / floating < _DIVIDER_CHANGE

    return changed


def _float_by_source(dut: Dut, at: Corner) -> float:
    """Hold the pin where it floats, at half brightness."""
    pin = dut.pin(at.pin)
    rest = pin.inside_rating(pin.volts())
    with dut.together():
        pin.drive(rest)
        dut.pin("BRITE_IN").drive(at.brite)
    return rest


def _search(dut: Dut, row: Row, at: Corner, rest: float, changed: Sensor) -> None:
    pin, span = dut.pin(at.pin), (rest, at.search_to, at.resolution)
    record_point(row, switching_point(dut, pin, pin.drive, changed, *span, hysteresis=False), at)
    pin.drive(rest)


@step("tri_low_threshold", "tri_high_threshold", uses=_MODE)
def mode_thresholds(dut: Dut, low: Row, high: Row) -> None:
    """DIM_MODE alone. Outside run mode, external dimming needs no clock."""
    at = low.at
    power_up(dut, at)
    rest = _float_by_source(dut, at)
    changed = _brite_out_change(dut, at)
    dut.pin(at.pin).drive(0)
    if not changed():
        _mode_thresholds_by_bursts(dut, low, high, rest)
        return
    for row in (low, high):
        _search(dut, row, row.at, rest, changed)


def _mode_thresholds_by_bursts(dut: Dut, low: Row, high: Row, rest: float) -> None:
    """Slower, for a chip whose BRITE_OUT is the same in every mode."""
    at = low.at
    with running(dut, at):
        set_amplitude(dut, at)
        dut.pin(at.pin).drive(rest)
    dut.pin("BRITE_IN").drive(at.brite)
    with dut.pin("AOUT").edges() as edges:

        def bursts() -> bool:
            periods = periods_of(edges.watch(_CLOCKS_TO_SEE_A_GAP / _SLOW_CLOCK_HERTZ))
            in_a_row = int((periods < 1.5 / at.lamp_frequency).sum())
            return in_a_row > _FEWEST_BURST_PULSES and periods.max() > _SHORTEST_BURST_GAP

        _search(dut, low, at, rest, bursts)
        # In analog mode these pulses gate the outputs too, but make no bursts of that length.
        dut.pin("dim_clock").pulses(_SLOW_CLOCK_HERTZ, at.logic_high)
        _search(dut, high, high.at, rest, bursts)


@step(
    "tri_low_threshold",
    "tri_high_threshold",
    uses=_MODE + need("drive", "DIV_248") + need("volts", "DIV_248"),
)
def mode_and_divider_thresholds(dut: Dut, low: Row, high: Row) -> None:
    for index, at in enumerate(low.corners):
        if at.pin == "DIM_MODE":
            with running(dut, at):
                dut.pin("dim_clock").pulses(at.clock, at.logic_high)
            rest = _float_by_source(dut, at)
            changed = _brite_out_change(dut, at)
            for row in (low, high):
                _search(dut, row, row.corners[index], rest, changed)
            continue
        run_on_external_clock(dut, at)
        rest = _float_by_source(dut, at)
        with dut.pin("AOUT").edges() as edges:
            changed = _divider_change(edges, at)
            for row in (low, high):
                _search(dut, row, row.corners[index], rest, changed)
        set_logic(dut, at, "DIM_MODE", "low")
