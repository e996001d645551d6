"""The dimming modes that follow a clock from outside, and the fault when that clock stops."""

import numpy as np

from station.engine import Corner, Dut, NoResponse, Row, step

from .dimming import brite_out, burst_rate, measure_duty, set_amplitude, set_logic
from .states import is_switching, running, stops_switching
from .strike import longest
from .tolerance import by_resistors

_START_MARK_HERTZ = 10e3


def run_on_external_clock(dut: Dut, at: Corner) -> None:
    """The clock starts before the mode is chosen, or a slow station would cause a fault."""
    with running(dut, at):
        set_logic(dut, at, "DIM_MODE", "low")
        set_amplitude(dut, at)
        dut.pin("dim_clock").pulses(at.clock, at.logic_high)
    set_logic(dut, at, "DIM_MODE", "high")


@step("external_burst_ratio")
def external_burst_ratio(dut: Dut, row: Row) -> None:
    at = row.at
    run_on_external_clock(dut, at)
    dut.pin("BRITE_IN").drive(at.brite)
    with dut.pin("AOUT").edges() as edges:
        rate = burst_rate(edges, at.clock / (row.high or row.spec.typical or 1024))
    if rate is None:
        row.fail("the output does not burst")
    else:
        row.record(at.clock / rate)


@step("external_burst_duty")
def external_burst_duty(dut: Dut, row: Row) -> None:
    run_on_external_clock(dut, row.at)
    dut.pin("BRITE_IN").drive(row.at.brite)
    with dut.pin("AOUT").edges() as edges:
        row.record(measure_duty(edges, row.at))


@step("direct_pwm_duty", "direct_pwm_brite_out")
def direct_pwm(dut: Dut, duty: Row, amplitude: Row) -> None:
    """In analog mode, pulses on the clock pin gate the outputs while BRITE_IN sets the level."""
    at = duty.at
    with running(dut, at):
        pass
    with dut.together():
        dut.pin("BRITE_IN").drive(amplitude.at.brite)
        width = at.clock_duty / 100 / at.clock
        dut.pin("dim_clock").pulses(at.clock, at.logic_high, width=width)
    with dut.pin("AOUT").edges() as edges:
        duty.record(measure_duty(edges, at))
    amplitude.record(brite_out(dut))


@step("clock_lost_timeout")
def lost_clock(dut: Dut, row: Row) -> None:
    """Last clock edge to last pulse. At full brightness only a fault stops the outputs."""
    at, clock = row.at, dut.pin("dim_clock")
    run_on_external_clock(dut, at)
    with clock.edges(start_on="play") as ticks, dut.pin("AOUT").edges(start_on="play") as pulses:
        # Playing the level that the pin already has starts both counters together.
        dut.pin("BRITE_IN").play(np.full(2, at.brite_full), _START_MARK_HERTZ)
        clock.release()
        stopped = stops_switching(dut, longest(row))
        clock_times, times = ticks.so_far(), pulses.so_far()
    set_logic(dut, at, "DIM_MODE", "low")
    came_back = is_switching(dut)
    dut.pin("I_SNS").release()
    if not stopped:
        row.fail(f"it was still switching {longest(row):g} s after the clock stopped")
    elif came_back:
        row.fail("the outputs stopped with the clock, but no fault was latched")
    elif len(times) < 2 or not len(clock_times):
        raise NoResponse("it did not run on the external clock")
    else:
        timeout = pulses.interval(clock_times[-1], times[-1]).widened(times[-1] - times[-2])
        row.record(by_resistors(dut, timeout, "I_R"))
