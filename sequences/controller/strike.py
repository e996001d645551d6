"""Power-on delay, the strike sweep, ignition, and what happens when the lamp is missing."""

from collections.abc import Generator

import numpy as np

from station.engine import Array, Corner, Dut, Edges, NoResponse, Reading, Row, step

from .pulses import frequency
from .states import hold_in_reset, is_switching, restart, wait_for_outputs

_PATIENCE = 1.5
"""Of a bound: how long to wait for a late unit, so that it fails with a value."""
_SWEEP_RESTART = 1.25
"""A period this many times the one before is the start of the next sweep."""
_LAMP_HERTZ = 25e3
_CYCLES_PER_LEVEL = 16
_NOTICEABLE_CHANGE = 0.01


def _longest(row: Row) -> float:
    return _PATIENCE * (row.high or row.spec.typical or 1.0)


@step(
    "power_on_delay",
    "fault_timeout",
    "strike_ratio",
    "strike_sweeps",
    "sweep_steps",
    "pulses_per_step",
)
def failed_strike(
    dut: Dut, delay: Row, timeout: Row, ratio: Row, sweeps: Row, steps: Row, pulses: Row
) -> Generator[None, None, None]:
    """One enable with no lamp, and every edge of it. It leaves the unit in its fault."""
    hold_in_reset(dut, delay.at)
    with dut.pin("AOUT").edges(start_on=dut.pin("ENABLE")) as edges:
        dut.pin("ENABLE").drive(delay.at.enable_on)
        enabled = dut.now()
        yield
        dut.wait(enabled + _longest(delay) - dut.now())
        patience = enabled + _longest(delay) + _longest(timeout) - dut.now()
        stopped = dut.wait_until(lambda: not is_switching(dut), patience, every=0.02)
        times = edges.so_far()
    if len(times) < 2:
        raise NoResponse("AOUT never switched", final=True)
    delay.record(edges.interval(0, times[0]))
    if stopped:
        timeout.record(edges.interval(times[0], times[-1]))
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
    early = periods[: cycles // 16]
    least_step = 2.5 * edges.resolution
    changes = np.flatnonzero(early[:-1] - early[1:] > least_step)
    if len(changes) < 3:
        raise NoResponse("the strike sweep has no steps")
    per_step = int(np.median(np.diff(changes[:9])))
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
    "lamp_lost_timeout",
    "run_check_interval",
)
def ignition(
    dut: Dut, freeze: Row, threshold: Row, cycles: Row, lost: Row, interval: Row
) -> Generator[None, None, None]:
    """Freeze the sweep, raise the lamp current until the unit sees it, then take the lamp away.

    Ignition shows as the step from the frozen frequency to the run frequency. It leaves the unit
    in its fault.
    """
    at = threshold.at
    restart(dut, at)
    yield
    with dut.setup(keep=("supply", "ENABLE", "BRITE_IN", "I_R")):
        dut.pin("I_SNS").drive(0)
        dut.pin(freeze.at.pin).drive(0)
    wait_for_outputs(dut, at)
    freeze.record(frozen_sweep_drift(dut, freeze.at))

    levels = np.arange(at.search_from, at.search_to, at.resolution)
    with dut.pin("AOUT").edges(start_on="play") as edges:
        dut.pin("I_SNS").play(lamp_cycles(levels), 2 * _LAMP_HERTZ)
        source = dut.pin("I_SNS").source_error(at.search_to)
        stopped = dut.wait_until(lambda: not is_switching(dut), _longest(lost))
        times = edges.so_far()
    ignited = ignition_time(times)
    level, cycle = divmod(round(ignited * _LAMP_HERTZ), _CYCLES_PER_LEVEL)
    if level >= len(levels):
        raise NoResponse("it did not see the lamp current")
    peak = Reading(levels[level] - at.resolution / 2, source, "daq")
    threshold.record(peak.widened(at.resolution / 2))
    cycles.record(Reading(cycle + 1, 0, "daq"))
    if not stopped:
        raise NoResponse("it kept switching after the lamp was lost")
    # The first check after ignition still finds lamp current; the second finds none.
    shutdown = edges.interval(ignited, times[-1]).widened(times[-1] - times[-2])
    lost.record(shutdown)
    interval.record(shutdown / 2)


def lamp_cycles(peaks: Array) -> Array:
    """Samples of a square lamp current that holds each peak for some cycles, then stops."""
    cycles = np.repeat(peaks, _CYCLES_PER_LEVEL)
    return np.append(np.column_stack([cycles, -cycles]).ravel(), 0.0)


def frozen_sweep_drift(dut: Dut, at: Corner) -> Reading:
    """Trip the sense pin in mid-sweep; returns the change of frequency afterwards, in percent."""
    with dut.pin("AOUT").edges() as edges:

        def hertz() -> Reading:
            return frequency(edges, edges.watch(0.001))

        # Early enough that a sweep which carries on cannot come round to the same frequency.
        dut.wait_until(lambda: 1.2 < hertz() / at.lamp_frequency < 2, at.start_within, every=0.002)
        for level in (at.level, 0):
            dut.pin(at.pin).drive(level)
            dut.settle()
        before = hertz()
        dut.wait(at.watch)
        return abs(hertz() / before - 1) * 100


def ignition_time(times: Array) -> float:
    """When the frequency first fell below the one at which the record starts."""
    periods = np.diff(times)
    if len(periods) < 8:
        raise NoResponse("AOUT stopped switching")
    slower = np.flatnonzero(periods > periods[0] * (1 + _NOTICEABLE_CHANGE))
    if not len(slower):
        raise NoResponse("it did not see the lamp current")
    return float(times[slower[0]] + times[slower[0] + 1]) / 2
