"""Shorted and open lamps. An open lamp is at start voltage, so each failure ends the run."""

from collections.abc import Generator

from station.engine import Dut, Pin, Reading, Row, step

from .results import amplitude, envelope, is_outside
from .states import lamp_at, power_down, rating, require_supply, stand_by, wake

_LIVE_VOLTS = 100.0
_OVERRUN = 1.1
"""A strike is cut off at this many times its longest timeout, so that a near miss has a value."""
_POLL = 0.02
_COUNTER_HOLDS = 0.4
"""Seconds of lamp cycles that the counter's buffer can keep, at any frequency."""


def _highest_volts(dut: Dut) -> Reading:
    return max(lamp.rms() for lamp in dut.lamps)


def _is_switching(lamp: Pin) -> bool:
    with lamp.edges() as edges:
        return len(edges.watch(_POLL / 4)) > 0


@step("short_circuit_current")
def shorted_lamp(dut: Dut, row: Row) -> None:
    """The steps that follow show that it has come to no harm."""
    stand_by(dut, row.at, row.at.lamp_load)
    wake(dut, row.at, row.at.sleep_on)
    currents = {corner: amplitude(lamp_at(dut, corner)) for corner in row.corners}
    require_supply(dut)
    dut.pin("SLEEP").drive(0)
    for corner, amps in currents.items():
        row.record(amps, corner)


@step("fault_timeout", gate=True)
def open_lamp(dut: Dut, row: Row) -> Generator[None, None, None]:
    """The counter times the strike from its first cycle to its last; polling only ends it."""
    at = row.at
    allowed = _OVERRUN * (row.high or row.spec.typical or 0.0)

    def is_dead() -> bool:
        return _highest_volts(dut) < _LIVE_VOLTS

    stand_by(dut, at, None)
    with dut.lamps[0].edges() as edges:
        dut.pin("SLEEP").drive(at.sleep_on)
        dut.wait_until(lambda: len(edges.so_far()) > 0, at.start_within, every=_POLL / 4)
        deadline = dut.now() + allowed
        yield
        stopped = False
        while not stopped and (left := deadline - dut.now()) > 0:
            stopped = dut.wait_until(is_dead, min(left, _COUNTER_HOLDS), _POLL)
            edges.so_far()
        # An output that has stopped may still hold its charge.
        stopped = stopped or not any(map(_is_switching, dut.lamps))
        if not stopped:
            power_down(dut)
        times = edges.so_far()
    if len(times) < 2:
        row.fail("it does not strike")
    elif stopped:
        row.record(edges.interval(times[0], times[-1]))
    else:
        row.fail(f"still live after {allowed:.3g} s, so the station switched it off")


@step("start_voltage", gate=True)
def start_voltage(dut: Dut, row: Row) -> None:
    """While an open lamp is being struck: the highest reading, in case the module sweeps."""
    rated = rating(dut, "output_voltage")
    # Every lamp is watched for the rating, also where the row itself does not apply.
    highest = {lamp: lamp.rms() for lamp in dut.lamps}

    def too_high() -> bool:
        highest.update({lamp: max(volts, lamp.rms()) for lamp, volts in highest.items()})
        return max(highest.values()) > rated

    unsafe = dut.wait_until(too_high, row.at.watch, _POLL)
    failing = [c for c in row.corners if is_outside(row, highest[lamp_at(dut, c)])]
    traces = {} if unsafe else {corner: envelope(lamp_at(dut, corner)) for corner in failing}
    if unsafe or failing:
        power_down(dut)
    for corner in row.corners:
        volts = highest[lamp_at(dut, corner)]
        if volts > rated and corner not in failing:
            row.fail(f"{volts:.0f} V is above the rating of {rated:g} V", corner)
        else:
            row.record(volts, corner, trace=traces.get(corner))


@step("fault_latch", gate=True, needs=open_lamp)
def fault_stays_latched(dut: Dut, row: Row) -> None:
    """The lamp stays open, since bringing it back would take a power cycle."""
    with dut.lamps[0].edges() as edges:
        dut.pin("BRITE").drive(row.at.brite_dimmed)
        if dut.wait_until(lambda: len(edges.so_far()) > 0, row.at.watch, _POLL):
            power_down(dut)
        row.record(Reading(len(edges.so_far()), 0.0, "daq"))


@step("fault_reset", needs=fault_stays_latched)
def sleep_clears_the_fault(dut: Dut, row: Row) -> None:
    stand_by(dut, row.at, None)
    dut.pin("SLEEP").drive(row.at.sleep_on)
    dut.wait_until(lambda: not is_outside(row, _highest_volts(dut)), row.at.start_within)
    volts = _highest_volts(dut)
    dut.pin("SLEEP").drive(0)
    row.record(volts)
