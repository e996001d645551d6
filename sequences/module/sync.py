"""The burst locks to twice the frequency on VSYNC."""

from station.engine import Corner, Dut, Edges, Reading, Row, step

from ..pulses import burst_frequency
from .results import bound_for, envelope, level_on, record
from .states import dim, light

_FRAMES_TO_LOCK = 3
_FRAMES_WATCHED = 1.6
_GENERATOR_TIMEBASE_ERROR = 1e-5


def _bursts_per_frame(
    dut: Dut, edges: Edges, at: Corner, low: float, high: float
) -> Reading | None:
    dut.pin("VSYNC").pulses(at.frequency, high, low=low, width=at.pulse_width)
    dut.wait(_FRAMES_TO_LOCK / at.frequency)
    hertz = burst_frequency(edges, edges.watch(_FRAMES_WATCHED / at.frequency))
    return None if hertz is None else hertz / at.frequency


@step("vsync_lock_ratio", "vsync_high_level", "vsync_low_level", "vsync_frequency")
def vsync_lock(dut: Dut, ratio: Row, high_level: Row, low_level: Row, frequency: Row) -> None:
    at, pin, lamp = ratio.at, dut.pin("VSYNC"), dut.lamps[0]
    wanted = ratio.spec.typical or 0.0

    def must_lock(row: Row, corner: Corner, applied: Reading, low: float, high: float) -> None:
        found = _bursts_per_frame(dut, edges, corner, low, high)
        locked = found is not None and abs(found - wanted) <= wanted * corner.margin / 100
        why = f"not locked: {found or 0:.3f} bursts for each VSYNC pulse"
        row.confirm(locked, applied, why, corner, trace=None if locked else envelope(lamp))

    light(dut, at)
    dim(dut, at, at.brite_dimmed)
    with lamp.edges("amps") as edges:
        if measured := _bursts_per_frame(dut, edges, at, 0, at.vsync_high):
            record(dut, ratio, measured, at)
        else:
            ratio.fail("the lamp current has no bursts", trace=envelope(lamp))
        for corner in high_level.corners:
            level = bound_for(dut, pin, corner.vsync, by="generator")
            must_lock(high_level, corner, level_on(pin, level), 0, level)
        for corner in low_level.corners:
            level = bound_for(dut, pin, corner.vsync, by="generator")
            must_lock(low_level, corner, level_on(pin, level), level, corner.vsync_high)
        for corner in frequency.corners:
            hertz = Reading(1.0, _GENERATOR_TIMEBASE_ERROR, "generator") * corner.frequency
            must_lock(frequency, corner, hertz, 0, corner.vsync_high)
