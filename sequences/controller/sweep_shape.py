"""What a record of edges says about the strike sweep. Edges jitter, so cycles are taken in runs."""

import numpy as np

from station.engine import Array, Edges, NoResponse, Reading

from ..pulses import periods_of

_SWEEP_RESTART = 1.25
"""A period this many times the one before is the start of the next sweep."""
_FEWEST_SWEPT_CYCLES = 64
_FEWEST_STEPS = 8
_ABOVE_NOISE = 4.5
_SWEPT = 1.02
"""A period this many times shorter than in run mode is far beyond any jitter."""
_RUN = 16
_CUT = 0.6


def sweep_starts(times: Array) -> list[int]:
    """The index of the first edge of each sweep after the first."""
    runs = periods_of(times[::_RUN])
    # The fall in frequency may be shared between two runs.
    falls = np.flatnonzero(runs[2:] > _SWEEP_RESTART * runs[:-2])
    starts = []
    for fall in falls[np.diff(falls, prepend=-3) > 2].tolist():
        periods = periods_of(times[fall * _RUN : (fall + 3) * _RUN + 1])
        starts.append(fall * _RUN + 1 + int(np.diff(periods).argmax()))
    return starts


def pulses_per_step(sweeps: Array, resolution: float) -> int:
    """The length of a step, which is no taller than the jitter of one period.

    Each row holds the first edges of a sweep. About their smooth trend they swing once for each
    step. The middle of the sweeps' spectra leaves out whatever disturbed only one.
    """
    count = len(sweeps[0])
    if count >= _FEWEST_SWEPT_CYCLES:
        trend, times = np.vander(np.linspace(-1, 1, count), 7), (sweeps - sweeps[:, :1]).T
        swing = times - trend @ np.linalg.solve(trend.T @ trend, trend.T @ times)
        spectra = abs(np.fft.rfft(swing.T, 4 * count))[:, 4 * _FEWEST_STEPS :] * 2 / count
        sizes = np.sort(spectra, axis=0)[(len(spectra) - 1) // 2]
        peak = int(sizes.argmax())
        if sizes[peak] > max(_ABOVE_NOISE * np.median(sizes), resolution / 3):
            return round(4 * count / (peak + 4 * _FEWEST_STEPS))
    raise NoResponse("the strike sweep has no steps")


def whole_cycles(periods: Array) -> Array:
    """Without the gaps that a sense input made, or the cycle that it cut into at each end."""
    now, before = periods[3:], periods[:-3]
    alike = abs(now - before) < _CUT * np.minimum(now, before)
    return now[1:-1][alike[:-2] & alike[1:-1] & alike[2:]]


def frequency_spread(edges: Edges, periods: Array, cycles: int) -> Reading:
    """From the slowest run of this many cycles to the quickest, in percent."""
    if len(periods) < 2 * cycles:
        raise NoResponse("AOUT stopped switching")
    runs = periods[: len(periods) // cycles * cycles].reshape(-1, cycles).sum(axis=1)
    return (edges.interval(0, runs.max()) / edges.interval(0, runs.min()) - 1) * 100


def end_of_sweep(times: Array) -> tuple[float, float] | None:
    """When the frequency fell to the one that the record ends on, and from how many times that."""
    if len(times) < 4 * _RUN:
        return None
    steady = (times[-1] - times[-1 - _RUN]) / _RUN
    swept = np.flatnonzero(periods_of(times) * _SWEPT < steady)
    if len(swept) < _RUN or swept[-1] > len(times) - 2 * _RUN:
        return None
    last = int(swept[-1])
    if times[last + 2 + _RUN] - times[last + 2] > _SWEPT * _RUN * steady:
        return None  # That was the end of one sweep, and the record ends in the next.
    return float(times[last + 1]), steady * (_RUN - 1) / (times[last] - times[last + 1 - _RUN])
