"""The overvoltage and overcurrent comparators, and the fault latch."""

from station.engine import Dut, Reading, Row, step

from ..search import record_point, switching_point
from .states import is_switching, light_lamp, running
from .strike import failed_strike, ignition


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


def _pulses_with_lamp_back(dut: Dut, row: Row) -> None:
    with dut.pin("AOUT").edges() as edges:
        light_lamp(dut, row.at)
        dut.wait(row.at.watch)
        row.record(Reading(len(edges.so_far()), 0, "daq"))
    dut.pin("I_SNS").release()


@step("fault_latch", needs=failed_strike)
def fault_stays_latched(dut: Dut, row: Row) -> None:
    _pulses_with_lamp_back(dut, row)


@step("restrike_pulses", needs=ignition)
def strikes_only_once(dut: Dut, row: Row) -> None:
    _pulses_with_lamp_back(dut, row)
