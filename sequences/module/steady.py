"""Readings that wait until the lamps have stopped changing, however slow the unit or the bench."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TypeVar

import numpy as np

from station.engine import Array, Corner, Dut, Edges, Pin, Reading

from ..pulses import burst_frequency, usual_period
from .states import LIT_AMPS, give_up

T = TypeVar("T")

ENVELOPE_RATE = 10e3
LONGEST_BURST_PERIOD = 0.008
_STEADY_SHARE, _STEADY_AMPS = 0.001, 2e-6
_FIRST_PAUSE = 0.002
_FEWEST_CYCLES = 4


def until_steady(at: Corner, look: Callable[[float], tuple[T, bool]], seconds: float) -> T:
    """`look` watches for so many seconds, and says what it saw and whether that held still.

    Each look is twice as long as the last, so that a slow approach cannot pass for its end.
    A unit that never holds still is judged on the longest.
    """
    while True:
        value, steady = look(seconds)
        seconds *= 2
        if steady or seconds > at.steady_within:
            return value


def response_time(dut: Dut, follow: Callable[[], object], prompt: float) -> float:
    """How much longer than `prompt` the unit takes to follow a move within an input's range.

    Outside that range nothing shows that it is still moving, so a sweep waits this long instead.
    """
    started = dut.now()
    follow()
    return max(dut.now() - started - prompt, 0.0)


def steady_reading(
    dut: Dut, at: Corner, read: Callable[[], Reading], amps: float = _STEADY_AMPS
) -> Reading:
    """A current that two readings agree on, within a thousandth and `amps`."""
    last = read()

    def look(seconds: float) -> tuple[Reading, bool]:
        nonlocal last
        dut.wait(seconds)
        before, last = last, read()
        return last, _agree(before, last, amps)

    return until_steady(at, look, _FIRST_PAUSE)


def _agree(one: float, other: float, amps: float = _STEADY_AMPS) -> bool:
    return abs(float(one) - float(other)) <= _STEADY_SHARE * abs(float(other)) + amps


def _of_envelopes(
    dut: Dut, at: Corner, lamps: Sequence[Pin], figure: Callable[[Array], float], seconds: float
) -> dict[Pin, Reading]:
    def look(seconds: float) -> tuple[dict[Pin, Reading], bool]:
        traces = dut.acquire(lamps, seconds, ENVELOPE_RATE, "amps")
        amps, steady = {}, True
        for lamp in lamps:
            trace = traces[lamp.name]
            amps[lamp] = Reading(figure(trace.volts), trace.volts_error, trace.instrument)
            steady = steady and _agree(*map(figure, np.array_split(trace.volts, 2)))
        return amps, steady

    return until_steady(at, look, seconds)


def average_currents(dut: Dut, at: Corner) -> dict[Pin, Reading]:
    """The mean of each RMS envelope: duty × amplitude, should a lamp not be fully on."""
    return _of_envelopes(dut, at, dut.lamps, np.mean, LONGEST_BURST_PERIOD)


def amplitudes(dut: Dut, at: Corner, *lamps: Pin) -> dict[Pin, Reading]:
    """The RMS current within a burst, which must be longer than the sensor's window."""
    return _of_envelopes(dut, at, lamps or dut.lamps, np.max, 2 * LONGEST_BURST_PERIOD)


def require_running(dut: Dut, at: Corner) -> None:
    """A unit that collapses its supply stops and starts, and the supply may not show it."""
    for trace in dut.acquire(dut.lamps, at.steady_within, ENVELOPE_RATE, "amps").values():
        lit = np.flatnonzero(np.r_[True, trace.volts > LIT_AMPS, True])
        if np.diff(lit).max() * trace.interval > LONGEST_BURST_PERIOD:
            give_up(dut, "the lamps do not stay lit")


@contextmanager
def lamp_cycles(dut: Dut) -> Iterator[list[Edges]]:
    """A running record of each lamp's current."""
    with ExitStack() as stack:
        yield [stack.enter_context(lamp.edges("amps")) for lamp in dut.lamps]


def burst_rates(dut: Dut, at: Corner, cycles: list[Edges]) -> dict[Pin, Reading | None]:
    """Dims the lamps to find out. None for a lamp that has no bursts."""
    dut.pin("BRITE").drive(at.brite_dimmed)
    # A second, longer look gives a value for a unit that is far too slow, or slow to dim.
    for seconds in (at.watch, 10 * at.watch):
        seen = dut.watch(cycles, seconds)
        rates = dict(zip(dut.lamps, map(burst_frequency, cycles, seen), strict=True))
        if all(rates.values()):
            break
    return rates


def duties(
    dut: Dut, at: Corner, cycles: list[Edges], rates: dict[Pin, Reading | None]
) -> dict[Pin, Reading]:
    """Over two burst periods or more, once each of them has as many lamp cycles."""
    periods = [1 / float(rates[lamp] or 1 / LONGEST_BURST_PERIOD) for lamp in dut.lamps]

    def look(seconds: float) -> tuple[dict[Pin, Reading], bool]:
        seen = dut.watch(cycles, seconds)
        found = [_duty_over(*each, seconds) for each in zip(seen, periods, strict=True)]
        duty, even = zip(*found, strict=True)
        return dict(zip(dut.lamps, duty, strict=True)), all(even)

    return until_steady(at, look, 2 * max(periods))


def _duty_over(times: Array, period: float, window: float) -> tuple[Reading, bool]:
    """In percent, to within one lamp cycle; and whether it was the same in every period."""
    if len(times) < _FEWEST_CYCLES:
        return Reading(0.0, 0.0, "daq"), True
    cycle, whole = usual_period(times), max(int(window / period + 0.01), 1)
    # Before the first edge the window is empty, and so is as much after its end.
    ends = times[0] - cycle / 2 + period * np.arange(whole + 1)
    counts = np.diff(times.searchsorted(ends))
    one_cycle = 100 * cycle / period
    duty = Reading(min(counts.mean() * one_cycle, 100.0), one_cycle, "daq")
    # A period may hold parts of two bursts, and each part may gain or lose a cycle.
    return duty, bool(np.ptp(counts) <= 2)
