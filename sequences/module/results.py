"""Results that keep a lamp's waveform when they fail."""

from collections.abc import Callable

from station.engine import Corner, Dut, Pin, Reading, Row, Trace

from .states import POLL, lamp_at

_EVIDENCE_RATE = 20e3
_EVIDENCE_SECONDS = 0.02


def envelope(lamp: Pin) -> Trace:
    """The lamp's RMS voltage over a few bursts."""
    return lamp.acquire(_EVIDENCE_SECONDS, _EVIDENCE_RATE)


def highest(trace: Trace) -> Reading:
    return Reading(trace.volts.max(), trace.volts_error, trace.instrument)


def is_outside(row: Row, value: float) -> bool:
    low, high = row.spec.low, row.spec.high
    return (low is not None and value < low) or (high is not None and value > high)


def once_inside(dut: Dut, row: Row, read: Callable[[], Reading], patience: float) -> Reading:
    """For a row that only asks whether something comes on: the first good reading, or the last."""
    readings = []

    def is_inside() -> bool:
        readings.append(read())
        return not is_outside(row, readings[-1])

    dut.wait_until(is_inside, patience, POLL)
    return readings[-1]


def record(dut: Dut, row: Row, value: Reading, at: Corner) -> None:
    trace = envelope(lamp_at(dut, at)) if is_outside(row, value) else None
    row.record(value, at, trace=trace)


def level_on(pin: Pin, volts: float) -> Reading:
    """A level that the pin's present source has given, with that source's error."""
    return Reading(volts, pin.source_error(volts), pin.applied().instrument)


def bound_for(dut: Dut, pin: Pin, volts: float, *, by: str) -> float:
    """A bound on the pin's rating moves inside it. One beyond it stays, for the guard to refuse."""
    rating = dut.spec.pin_ratings[pin.name]
    if volts < rating.low.offset or (rating.high.above is None and volts > rating.high.offset):
        return volts
    return pin.inside_rating(volts, by=by)
