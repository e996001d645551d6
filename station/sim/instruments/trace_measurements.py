"""A scope's automatic measurements on one record. None is "no result"."""

from __future__ import annotations

import numpy as np

from station.sim.waves import Array


def base_and_top(volts: Array) -> tuple[float, float]:
    """The commonest level of each half, or its extreme where there is no plateau."""
    low, high = float(volts.min()), float(volts.max())
    if low == high:
        return low, high
    levels = []
    for half, extreme in ((volts < (low + high) / 2, low), (volts >= (low + high) / 2, high)):
        values, counts = np.unique(volts[half], return_counts=True)
        levels.append(float(values[counts.argmax()]) if counts.max() > len(volts) / 20 else extreme)
    return levels[0], levels[1]


def edges(times: Array, volts: Array, rising: bool, part: float = 0.5) -> Array:
    """When each complete edge, from 10 % to 90 %, passes this part of its way."""
    base, top = base_and_top(volts)
    height = (volts - base) / (top - base) if top > base else np.zeros_like(volts)
    height = height if rising else 1 - height
    outside = np.flatnonzero((height < 0.1) | (height > 0.9))
    ends = outside[1:][(height[outside[:-1]] < 0.1) & (height[outside[1:]] > 0.9)]
    below = np.flatnonzero(height < part)
    before = below[np.searchsorted(below, ends) - 1]
    share = (part - height[before]) / (height[before + 1] - height[before])
    found: Array = times[before] + share * (times[before + 1] - times[before])
    return found


def gap(starts: Array, ends: Array) -> float | None:
    """From the first start to the first end after it."""
    later = ends[ends > starts[0]] if len(starts) else starts
    return float(later[0] - starts[0]) if len(later) else None


def measure(item: str, times: Array, volts: Array, step: float) -> float | None:
    """`step` is the voltage of one code: a swing of only a few is noise and has no edges."""
    base, top = base_and_top(volts)
    levels = {
        "max": volts.max(),
        "min": volts.min(),
        "peak_to_peak": np.ptp(volts),
        "top": top,
        "base": base,
        "amplitude": top - base,
        "mean": volts.mean(),
        "rms": np.sqrt(np.square(volts).mean()),
        "ac_rms": volts.std(),
    }
    if item in levels:
        return float(levels[item])
    if top - base < 8 * step:
        return None
    if item in ("rise", "fall"):
        return gap(*(edges(times, volts, item == "rise", part) for part in (0.1, 0.9)))
    ups, downs = edges(times, volts, True), edges(times, volts, False)
    if item.endswith("width"):
        return gap(ups, downs) if item == "width" else gap(downs, ups)
    period = gap(ups, ups) or gap(downs, downs)
    if period is None or item == "period":
        return period
    if item == "frequency":
        return 1 / period
    width = gap(ups, downs) if item == "duty" else gap(downs, ups)
    return None if width is None else width / period
