"""The fault latch, and what ends run mode."""

import numpy as np

from station.engine import Corner, Dut, Reading, Row, step

from ..search import bisect, record_point
from .states import cycle_enable, is_switching, light_lamp, run, running, stops_switching
from .strike import failed_strike

_SAMPLE_HERTZ = 1e3


def pulses_with_lamp_back(dut: Dut, at: Corner) -> Reading:
    with dut.pin("AOUT").edges() as edges:
        light_lamp(dut, at)
        dut.wait(at.watch)
        return Reading(len(edges.so_far()), 0, "daq")


@step("fault_latch", needs=failed_strike)
def fault_stays_latched(dut: Dut, row: Row) -> None:
    row.record(pulses_with_lamp_back(dut, row.at))
    dut.pin("I_SNS").release()


@step("lamp_detect_threshold")
def lamp_out_threshold(dut: Dut, row: Row) -> None:
    """The lamp current below which run mode ends. Each fault found costs a new start."""
    at, lamp = row.at, dut.pin("I_SNS")

    def faults_at(peak: float) -> bool:
        run(dut, at)
        lamp.sine(at.lamp_frequency, peak)
        faulted = stops_switching(dut, at.watch, every=at.watch / 10)
        if faulted:
            light_lamp(dut, at)
            cycle_enable(dut, at)
        return faulted

    if (ends := bisect(faults_at, at.search_to, at.search_from, at.resolution)) is None:
        record_point(row, None)
    else:
        middle = sum(ends) / 2
        level = Reading(middle, lamp.source_error(middle), "generator")
        row.record(level.widened((ends[0] - ends[1]) / 2))


@step("overcurrent_timeout")
def overcurrent_timeout(dut: Dut, row: Row) -> None:
    """The overcurrent itself stops the outputs, so a fault shows only once it is taken away."""
    at = row.at

    def faults_after(seconds: float) -> bool:
        with running(dut, at):
            dut.pin("OC_SNS").drive(0)
        overcurrent = np.full(round(seconds * _SAMPLE_HERTZ), at.level)
        dut.pin("OC_SNS").play(np.append(overcurrent, 0.0), _SAMPLE_HERTZ)
        faulted = not is_switching(dut)
        if faulted:
            cycle_enable(dut, at)
        return faulted

    if (ends := bisect(faults_after, at.shortest, at.longest, at.time_step)) is None:
        row.fail(f"it has no such timeout between {at.shortest:g} and {at.longest:g} s")
    else:
        row.record(Reading(sum(ends) / 2, (ends[1] - ends[0] + 1 / _SAMPLE_HERTZ) / 2, "daq"))
