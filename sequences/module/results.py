"""Readings of a lamp, and results that keep its waveform when they fail."""

from station.engine import Corner, Dut, Pin, Reading, Row, Trace

from .states import lamp_at

_ENVELOPE_RATE = 10e3
_ENVELOPE_SECONDS = 0.008
"""At least one free-running burst period."""
_EVIDENCE_RATE = 20e3
_EVIDENCE_SECONDS = 0.02


def average_current(lamp: Pin) -> Reading:
    """The mean of the RMS envelope: duty × amplitude, should the lamp not be fully on."""
    trace = lamp.acquire(_ENVELOPE_SECONDS, _ENVELOPE_RATE, "amps")
    return Reading(float(trace.volts.mean()), trace.volts_error, trace.instrument)


def amplitude(lamp: Pin) -> Reading:
    """The RMS current within a burst, which must be longer than the sensor's window."""
    trace = lamp.acquire(_ENVELOPE_SECONDS, _ENVELOPE_RATE, "amps")
    return Reading(float(trace.volts.max()), trace.volts_error, trace.instrument)


def envelope(lamp: Pin) -> Trace:
    """The lamp's RMS voltage over a few bursts."""
    return lamp.acquire(_EVIDENCE_SECONDS, _EVIDENCE_RATE)


def is_outside(row: Row, value: float) -> bool:
    return (row.low is not None and value < row.low) or (row.high is not None and value > row.high)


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
