"""The overvoltage and overcurrent comparators, and the fault latch."""

import numpy as np

from station.engine import Corner, Dut, Reading, Row, step

from ..search import bisect, record_point, switching_point
from .states import cycle_enable, is_switching, light_lamp, run, running, stops_switching
from .strike import failed_strike

_SAMPLE_HERTZ = 1e3


@step("ov_high_threshold", "ov_low_threshold", "oc_high_threshold", "oc_low_threshold")
def sense_thresholds(dut: Dut, ov_trip: Row, ov_clear: Row, oc_trip: Row, oc_clear: Row) -> None:
    """A steady level beyond a threshold resets every pulse, so the outputs stop."""
    pairs = ((ov_trip, ov_clear), (oc_trip, oc_clear))
    with running(dut, ov_trip.at):
        for trip, _ in pairs:
            dut.pin(trip.at.pin).drive(0)
    for trip, clear in pairs:
        pin = dut.pin(trip.at.pin)
        for row in (trip, clear):
            for at in row.corners:
                sign = 1 if at.polarity == "positive" else -1
                ends = (sign * at.search_from, sign * at.search_to)
                start, end = ends if row is trip else reversed(ends)

                def changed(switching: bool = row is clear) -> bool:
                    return is_switching(dut) == switching

                point = switching_point(dut, pin, pin.drive, changed, start, end, at.resolution)
                record_point(row, point, at)
        pin.drive(0)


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
