"""The output buffers and the PWM ramp, seen on the scope."""

from dataclasses import dataclass

import numpy as np

from station.engine import Array, Corner, Dut, NoResponse, Reading, Row, StationFault, Trace, step

from .states import is_switching, powered, run, running

OUTPUTS = ("AOUT", "BOUT")
_PERIODS_SHOWN = 1.3
_POINTS = 16000
_SMALLEST_SWING_VOLTS = 1.0
_EA_OUT_RANGE_AMPS = 1e-3


@dataclass(frozen=True)
class Pulse:
    """An output's trace, with the levels that it swings between."""

    trace: Trace
    base: float
    top: float

    @classmethod
    def of(cls, trace: Trace) -> "Pulse | None":
        volts = trace.volts
        is_high = volts > (volts.min() + volts.max()) / 2
        if volts.max() - volts.min() < _SMALLEST_SWING_VOLTS:
            return None
        return cls(trace, float(np.median(volts[~is_high])), float(np.median(volts[is_high])))

    def crossings(self, part: float, rising: bool) -> Array:
        """When each whole edge passes `part` of the swing. Noise cannot add an edge."""
        shape = (self.trace.volts - self.base) / (self.top - self.base)
        shape, part = (shape, part) if rising else (1 - shape, 1 - part)
        settled = np.flatnonzero((shape < 0.08) | (shape > 0.92))
        is_up = shape[settled] > 0.5
        times = []
        for edge in np.flatnonzero(~is_up[:-1] & is_up[1:]):
            first = settled[edge]
            index = first + int(np.argmax(shape[first : settled[edge + 1] + 1] >= part))
            back = (shape[index] - part) / (shape[index] - shape[index - 1])
            times.append(self.trace.start + (index - back) * self.trace.interval)
        return np.array(times)

    def seconds(self, value: float) -> Reading:
        return Reading(value, self.trace.interval, self.trace.instrument)

    def edge_time(self, rising: bool) -> Reading | None:
        """10 to 90 %. Gain error cancels, but quantisation moves both levels."""
        lower, upper = self.crossings(0.1, rising), self.crossings(0.9, rising)
        if not len(lower):
            return None
        seconds = abs(float(upper[0] - lower[0]))
        return self.seconds(seconds).widened(0.02 * seconds)

    def duty(self) -> Reading | None:
        """As a fraction, from any three edges in a row."""
        rises, falls = self.crossings(0.5, True), self.crossings(0.5, False)
        if len(rises) + len(falls) < 3:
            return None
        first, second, third = np.sort(np.concatenate([rises, falls]))[:3]
        high = second - first if rises[0] < falls[0] else third - second
        return self.seconds(high) / self.seconds(third - first)


def _capture(dut: Dut, at: Corner, periods: float = _PERIODS_SHOWN) -> dict[str, Trace]:
    rail = max(dut.pin("drive_rail").volts(), 2.0)
    period = 1 / at.lamp_frequency
    traces = dut.capture(
        dict.fromkeys(OUTPUTS, (-0.2 * rail, 1.3 * rail)),
        trigger="AOUT",
        level=rail / 2,
        before=0.05 * period,
        after=periods * period,
        points=_POINTS,
    )
    if traces is not None:
        return traces
    if is_switching(dut):
        raise StationFault("scope: it did not trigger, although AOUT is switching")
    raise NoResponse("AOUT does not switch")


def _capture_loaded(dut: Dut, at: Corner) -> dict[str, Trace]:
    with running(dut, at):
        for name in OUTPUTS:
            dut.pin(name).fit(farads=at.c_load)
    return _capture(dut, at)


def _duty(dut: Dut, at: Corner, pin: str) -> Reading:
    pulse = Pulse.of(_capture(dut, at, periods=2.2)[pin])
    duty = pulse.duty() if pulse else None
    if duty is None:
        raise NoResponse(f"{pin} does not switch")
    return duty


@step("rise_time", "fall_time", "dead_time")
def output_edges(dut: Dut, rise: Row, fall: Row, dead: Row) -> None:
    traces = _capture_loaded(dut, rise.at)
    pulses = {name: Pulse.of(trace) for name, trace in traces.items()}
    for row in (rise, fall):
        for corner in row.corners:
            pulse = pulses[corner.pin]
            seconds = pulse.edge_time(rising=row is rise) if pulse else None
            if seconds is None:
                row.fail(f"{corner.pin} has no such edge", corner, trace=traces[corner.pin])
            else:
                row.record(seconds, corner, trace=traces[corner.pin])
    _record_dead_time(dead, traces, pulses)


@step("dead_time")
def dead_time(dut: Dut, row: Row) -> None:
    traces = _capture_loaded(dut, row.at)
    _record_dead_time(row, traces, {name: Pulse.of(trace) for name, trace in traces.items()})


def _record_dead_time(row: Row, traces: dict[str, Trace], pulses: dict[str, Pulse | None]) -> None:
    gap = _dead_time(pulses["AOUT"], pulses["BOUT"])
    if gap is None:
        row.fail("the outputs do not take turns", trace=traces["BOUT"])
    else:
        row.record(gap, trace=traces["BOUT"])


def _dead_time(a: Pulse | None, b: Pulse | None) -> Reading | None:
    """The shorter of the two gaps in a cycle; negative where the outputs overlap."""
    if a is None or b is None:
        return None
    a_rises, a_falls = a.crossings(0.5, True), a.crossings(0.5, False)
    b_rises, b_falls = b.crossings(0.5, True), b.crossings(0.5, False)
    if len(a_rises) < 2 or not len(a_falls) or not len(b_rises):
        return None
    b_falls = b_falls[b_falls > b_rises[0]]
    if not len(b_falls):
        return None
    return a.seconds(float(min(b_rises[0] - a_falls[0], a_rises[1] - b_falls[0])))


@step("max_duty")
def max_duty(dut: Dut, row: Row) -> None:
    run(dut, row.at)
    for corner in row.corners:
        row.record(100 * _duty(dut, corner, corner.pin), corner)


@step("ramp_valley", "ramp_peak")
def pwm_ramp(dut: Dut, valley: Row, peak: Row) -> None:
    """Duty rises in a straight line as EA_OUT goes from the ramp's valley to its peak."""
    at = valley.at
    run(dut, at)
    most = _duty(dut, at, "AOUT")
    duties = []
    for level in (at.ea_out_low, at.ea_out_high):
        dut.pin("EA_OUT").force(level, _EA_OUT_RANGE_AMPS)
        duties.append(_duty(dut, at, "AOUT"))
    if duties[1] - duties[0] < 0.01:
        raise NoResponse("the duty does not follow EA_OUT")
    volts_per_duty = (at.ea_out_high - at.ea_out_low) / (duties[1] - duties[0])
    valley.record(at.ea_out_low - duties[0] * volts_per_duty)
    peak.record(at.ea_out_high + (most - duties[1]) * volts_per_duty)


@step("output_sink_current")
def sink_current(dut: Dut, row: Row) -> None:
    """An overcurrent resets every pulse, so the outputs stay low however long this takes."""
    for corner in row.corners:
        with powered(dut, corner):
            dut.pin("OC_SNS").drive(corner.level)
        pin = dut.pin(corner.pin)
        pin.force(dut.pin("drive_rail").volts(), corner.max_current)
        row.record(pin.amps(), corner)
        pin.release()


@step("output_source_current")
def source_current(dut: Dut, row: Row) -> None:
    """The output cannot be held high, so its mean current into 0 V is divided by its duty."""
    for corner in row.corners:
        run(dut, corner)
        duty = _duty(dut, corner, corner.pin)
        pin = dut.pin(corner.pin)
        pin.force(0, corner.max_current)
        row.record(-pin.amps() / duty, corner)
        pin.release()
