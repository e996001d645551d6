"""The overvoltage and overcurrent comparators, each found with one hardware-timed ramp."""

import numpy as np

from station.engine import Array, Dut, Reading, Row, step

from ..pulses import burst_starts, usual_period
from ..search import record_point
from .states import running

_SAMPLE_HERTZ = 50e3


@step("ov_high_threshold", "ov_low_threshold", "oc_high_threshold", "oc_low_threshold")
def sense_thresholds(dut: Dut, ov_trip: Row, ov_clear: Row, oc_trip: Row, oc_clear: Row) -> None:
    """A level beyond a threshold resets every pulse, so each peak of the ramp leaves a gap."""
    pairs = ((ov_trip, ov_clear), (oc_trip, oc_clear))
    with running(dut, ov_trip.at):
        for trip, _ in pairs:
            dut.pin(trip.at.pin).drive(0)
    for trip, clear in pairs:
        at, pin = trip.at, dut.pin(trip.at.pin)
        rise = np.arange(0, at.search_to, at.resolution)
        peak = np.concatenate([rise, rise[::-1]])
        with dut.pin("AOUT").edges(start_on="play") as edges:
            pin.play(np.concatenate([peak, -peak]), _SAMPLE_HERTZ)
            times = edges.so_far()
        for end, row in enumerate((trip, clear)):
            for corner in row.corners:
                began = 0 if corner.polarity == "positive" else len(peak) / _SAMPLE_HERTZ
                levels = _levels_at_gap(times - began, peak)
                point = None if levels is None else levels[end]
                error = pin.source_error(at.search_to)
                record_point(row, None if point is None else point.widened(error), corner)


def _levels_at_gap(times: Array, peak: Array) -> tuple[Reading, Reading] | None:
    """The ramp's levels where the pulses stopped and came back; None without exactly one gap."""
    # A sample shows only that the threshold lies between it and the one before.
    moments = (np.arange(len(peak)) + 0.5) / _SAMPLE_HERTZ
    times = times[(times >= 0) & (times <= moments[-1])]
    starts = burst_starts(times)
    if len(starts) != 1:
        return None
    half_cycle, step_volts = usual_period(times) / 2, peak[1] - peak[0]
    ends = [times[starts[0] - 1] + half_cycle, times[starts[0]] - half_cycle]
    error = step_volts * (0.5 + half_cycle * _SAMPLE_HERTZ)
    stopped, resumed = np.interp(ends, moments, peak)
    return Reading(stopped, error, "daq"), Reading(resumed, error, "daq")
