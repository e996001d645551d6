"""Power-on delay, the strike sweep, ignition, and what happens when the lamp is missing."""

from collections.abc import Generator

import numpy as np

from station.engine import Array, Corner, Dut, Edges, NoResponse, Reading, Row, step

from ..pulses import frequency, pulses_per_step
from .states import cycle_enable, hold_in_reset, powered, stops_switching, wait_for_outputs
from .tolerance import by_resistors

_PATIENCE = 1.5
"""Of a bound: how long to wait for a late unit, so that it fails with a value."""
_SWEEP_RESTART = 1.25
"""A period this many times the one before is the start of the next sweep."""
_LAMP_HERTZ = 25e3
_CYCLES_PER_LEVEL = 16
_NOTICEABLE_CHANGE = 0.01


def longest(row: Row) -> float:
    return _PATIENCE * (row.high or row.spec.typical or 1.0)


@step(
    "strike_pulses",
    "power_on_delay",
    "fault_timeout",
    "strike_ratio",
    "strike_sweeps",
    "sweep_steps",
    "pulses_per_step",
)
def failed_strike(
    dut: Dut, seen: Row, delay: Row, timeout: Row, ratio: Row, sweeps: Row, steps: Row, pulses: Row
) -> Generator[None, None, None]:
    """One enable with no lamp, and every edge of it. It leaves the unit in its fault."""
    hold_in_reset(dut, delay.at)
    with dut.pin("AOUT").edges(start_on=dut.pin("ENABLE")) as edges:
        dut.pin("ENABLE").drive(delay.at.enable_on)
        enabled = dut.now()
        yield
        dut.wait(enabled + max(longest(delay), timeout.low or 0) - dut.now())
        patience = enabled + longest(delay) + longest(timeout) - dut.now()
        stopped = stops_switching(dut, patience, every=0.02)
        times = edges.so_far()
    seen.record(Reading(len(times), 0, "daq"))
    if len(times) < 2:
        raise NoResponse("AOUT never switched", final=True)
    delay.record(by_resistors(dut, edges.interval(0, times[0]), "I_R"))
    if stopped:
        timeout.record(by_resistors(dut, edges.interval(times[0], times[-1]), "I_R"))
    else:
        timeout.fail(f"it was still striking after {times[-1] - times[0]:.2f} s")
    _count_sweeps(edges, times, ratio, sweeps, steps, pulses)


def _count_sweeps(
    edges: Edges, times: Array, ratio: Row, sweeps: Row, steps: Row, pulses: Row
) -> None:
    periods = np.diff(times)
    restarts = np.flatnonzero(periods[1:] > _SWEEP_RESTART * periods[:-1]) + 1
    if not len(restarts):
        raise NoResponse("the strike frequency does not sweep")
    # The first sweep runs from edge 0 to this one. Its first steps are the easiest to tell apart.
    cycles = int(np.median(np.diff(restarts, prepend=0)))
    per_step = pulses_per_step(periods[: cycles // 16], edges.resolution)
    first, last = restarts[0], restarts[0] + per_step
    slowest = per_step / edges.interval(times[first], times[min(last, len(times) - 1)])
    fastest = per_step / edges.interval(times[first - per_step], times[first])
    ratio.record(fastest / slowest)
    sweeps.record(Reading(len(restarts) + 1, 0, "daq"))
    steps.record(Reading(round(cycles / per_step), 0, "daq"))
    pulses.record(Reading(per_step, 0, "daq"))


@step(
    "sweep_freeze",
    "lamp_detect_threshold",
    "ignite_cycles",
    "restrike_sweep",
    "lamp_lost_timeout",
    "run_check_interval",
)
def ignition(
    dut: Dut, freeze: Row, threshold: Row, cycles: Row, restrike: Row, lost: Row, interval: Row
) -> Generator[None, None, None]:
    """Freeze the sweep, raise the lamp current until the unit sees it, then take the lamp away.

    Ignition shows as the step from the frozen frequency to the run frequency. It leaves the unit
    in its fault.
    """
    at = threshold.at
    hold_in_reset(dut, at)
    dut.pin("ENABLE").drive(at.enable_on)
    enabled = dut.now()
    yield
    with powered(dut, at):
        dut.pin("I_SNS").drive(0)
        dut.pin(freeze.at.pin).drive(0)
    levels = _lamp_peaks(at)
    with dut.pin("AOUT").edges() as sweep, dut.pin("AOUT").edges(start_on="play") as edges:
        if dut.now() - enabled > at.start_within:
            # A slow station has used up too much of the strike.
            cycle_enable(dut, at)
        wait_for_outputs(dut, at)
        freeze.record(frozen_sweep_drift(dut, sweep, freeze.at))
        dut.pin("I_SNS").play(_lamp_cycles(levels[1:]), 2 * _LAMP_HERTZ)
        stopped = stops_switching(dut, longest(lost), every=0.015)
        times = edges.so_far()
    ignited = _ignition_time(times)
    level, cycle = divmod(round(ignited * _LAMP_HERTZ), _CYCLES_PER_LEVEL)
    if level + 1 >= len(levels):
        raise NoResponse("it did not see the lamp current")
    unseen, seen = levels[level : level + 2]
    peak = Reading((unseen + seen) / 2, dut.pin("I_SNS").source_error(seen), "daq")
    threshold.record(peak.widened((seen - unseen) / 2))
    cycles.record(Reading(cycle + 1, 0, "daq"))
    restrike.record(_frequency_rise(edges, times[times > ignited]))
    if not stopped:
        raise NoResponse("it kept switching after the lamp was lost")
    # The first check after ignition still finds lamp current; the second finds none.
    shutdown = edges.interval(ignited, times[-1]).widened(times[-1] - times[-2])
    shutdown = by_resistors(dut, shutdown, "I_R")
    lost.record(shutdown)
    in_cycles = Reading(len(times[times > ignited]), 2, "daq")
    interval.record((shutdown if interval.spec.unit == "s" else in_cycles) / 2)


def _frequency_rise(edges: Edges, times: Array) -> Reading:
    """From the first cycle to the quickest, in percent."""
    if len(times) < 2:
        raise NoResponse("AOUT stopped at ignition")
    periods = np.diff(times)
    return (edges.interval(0, periods[0]) / edges.interval(0, periods.min()) - 1) * 100


def _lamp_peaks(at: Corner) -> Array:
    """From zero: fine steps through the search range, and coarse ones on both sides of it."""
    fine = np.arange(at.search_from, at.search_to, at.resolution)
    below, above = np.array([0, 0.5, 0.75]), np.array([1, 1.25, 1.5])
    return np.concatenate([at.search_from * below, fine, at.search_to * above])


def _lamp_cycles(peaks: Array) -> Array:
    """Samples of a square lamp current that holds each peak for some cycles, then stops."""
    cycles = np.repeat(peaks, _CYCLES_PER_LEVEL)
    return np.append(np.column_stack([cycles, -cycles]).ravel(), 0.0)


def frozen_sweep_drift(dut: Dut, edges: Edges, at: Corner) -> Reading:
    """Trip the sense pin in mid-sweep; returns the change of frequency afterwards, in percent."""

    def in_mid_sweep() -> bool:
        ratio: float = frequency(edges, edges.watch(0.001)) / at.lamp_frequency
        return 1.2 < ratio < 2

    dut.wait_until(in_mid_sweep, at.start_within, every=0.002)
    for level in (at.level, 0):
        dut.pin(at.pin).drive(level)
        dut.settle()
    rates = [frequency(edges, part) for part in np.array_split(edges.watch(at.watch), 4)]
    return (max(rates) / min(rates) - 1) * 100


def _ignition_time(times: Array) -> float:
    """When the frequency first fell below the one at which the record starts."""
    periods = np.diff(times)
    if len(periods) < 8:
        raise NoResponse("AOUT stopped switching")
    slower = np.flatnonzero(periods > periods[0] * (1 + _NOTICEABLE_CHANGE))
    if not len(slower):
        raise NoResponse("it did not see the lamp current")
    return float(times[slower[0]] + times[slower[0] + 1]) / 2
