"""Burst dimming. Duty is counted in lamp cycles."""

from station.engine import Corner, Dut, Reading, Row, step

from ..pulses import burst_duty, burst_frequency
from .results import amplitude, envelope, level_on, record
from .states import dim, lamp_at, light
from .sweep import Sweep


@step(
    "burst_duty_min",
    "burst_duty_mid",
    "dimming_step",
    "brite_linear_range",
    "brite_for_min",
    "brite_for_max",
)
def brite_sweep(
    dut: Dut, dimmest: Row, middle: Row, rise: Row, linear: Row, for_min: Row, for_max: Row
) -> None:
    at, pin, lamp = dimmest.at, dut.pin("BRITE"), dut.lamps[0]
    light(dut, at)
    with lamp.edges("amps") as edges:

        def duty_at(level: float) -> Reading:
            dim(dut, at, level)
            return burst_duty(edges.watch(at.watch), at.watch)

        low, high = sorted(corner.brite for corner in linear.spec.corners)
        rows = (dimmest, middle, for_min, for_max)
        duty = Sweep(duty_at, low, high, [c.brite for row in rows for c in row.spec.corners])

    for row in (dimmest, middle):
        dim(dut, at, row.at.brite)
        record(dut, row, duty[row.at.brite], row.at)
    rise.record(min(duty.steps))

    floor = min(duty[at.brite], dimmest.high or 100)

    def check(row: Row, corner: Corner, behaved: bool, why: str) -> None:
        trace = None
        if not behaved:
            dim(dut, at, corner.brite)
            trace = envelope(lamp)
        note = f"the duty, {duty[corner.brite]:.1f} %, {why}"
        row.confirm(behaved, level_on(pin, corner.brite), note, corner, trace=trace)

    for corner in linear.corners:
        follows = duty.follows_at(corner.brite, corner.least_slope)
        check(linear, corner, follows, "does not follow BRITE")
    for corner in for_min.corners:
        at_minimum = 0 < duty[corner.brite] <= floor + corner.margin
        check(for_min, corner, at_minimum, "is not the minimum")
    for corner in for_max.corners:
        check(for_max, corner, duty[corner.brite] >= 100 - corner.margin, "is not full")


@step("burst_amplitude")
def burst_amplitude(dut: Dut, row: Row) -> None:
    for corner in row.corners:
        lamp = lamp_at(dut, corner)
        light(dut, corner)
        full = amplitude(lamp)
        dim(dut, corner, corner.brite)
        record(dut, row, 100 * amplitude(lamp) / full, corner)


@step("lamp_current_min")
def least_average_current(dut: Dut, row: Row) -> None:
    """Duty × full amplitude, as the datasheets define it."""
    for corner in row.corners:
        lamp = lamp_at(dut, corner)
        light(dut, corner)
        full = amplitude(lamp)
        dim(dut, corner, corner.brite)
        with lamp.edges("amps") as edges:
            duty = burst_duty(edges.watch(corner.watch), corner.watch)
        row.record(full * duty / 100, corner)


@step("burst_frequency")
def free_running_burst(dut: Dut, row: Row) -> None:
    at, lamp = row.at, dut.lamps[0]
    light(dut, at)
    dut.pin("VSYNC").drive(at.vsync)
    dim(dut, at, at.brite_dimmed)
    with lamp.edges("amps") as edges:
        # A second, longer look gives a value for a unit that is far too slow.
        for seconds in (at.watch, 10 * at.watch):
            if hertz := burst_frequency(edges, edges.watch(seconds)):
                record(dut, row, hertz, at)
                return
    row.fail("the lamp current has no bursts", trace=envelope(lamp))
