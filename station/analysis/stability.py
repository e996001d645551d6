"""Whether a series shifted or drifted.

Nelson's rules fire by chance on some points of any long series, so among a hundred parameters
they cannot settle whether a lot was stable. This test can: it allows for every place it looks.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtr

from station.floats import Floats

FEWEST_POINTS = 20
_FALSE_ALARM = 1e-4
_SHORTEST_SIDE = 5
_TRIM = 0.025


@dataclass(frozen=True)
class Movement:
    kind: Literal["stable", "shift", "drift", "unknown"]
    size: float | None = None
    """The step of a shift, or the change from first to last point of a drift."""
    index: int | None = None
    """The first point after a shift."""


def movement(values: Floats) -> Movement:
    """Fits the best single step and a straight line, and names the better if it beats chance."""
    n = len(values)
    if n < FEWEST_POINTS:
        return Movement("unknown")
    # A few defective units are outliers, not a change in the process.
    start, low, high, end = np.quantile(values, [_TRIM, 0.1, 0.9, 1 - _TRIM], method="nearest")
    if reach := (high - low) / 2:
        start, end = max(start, low - reach), min(end, high + reach)
    if not (scale := float(end - start)):
        return Movement("stable")
    centred = (np.clip(values, start, end) - start) / scale
    centred -= centred.mean()
    total = float(np.square(centred).sum())

    side = max(_SHORTEST_SIDE, n // 50)
    before = np.arange(side, n - side + 1)
    sums = np.cumsum(centred)[before - 1]
    explained = sums**2 * n / (before * (n - before)) / total
    best = int(explained.argmax())

    time = np.linspace(-0.5, 0.5, n)
    slope = float((time * centred).sum() / np.square(time).sum())
    by_line = slope**2 * float(np.square(time).sum()) / total

    if min(_chance(by_line, n), _chance(explained[best], n) * len(before)) > _FALSE_ALARM:
        return Movement("stable")
    if by_line > explained[best]:
        return Movement("drift", slope * scale)
    index = int(before[best])
    return Movement("shift", float(np.median(values[index:]) - np.median(values[:index])), index)


def _chance(explained: float, n: int) -> float:
    """The two-sided p of a one-term fit that explains this share of the variance."""
    if explained >= 1:
        return 0.0
    return float(2 * stdtr(n - 2, -np.sqrt(explained * (n - 2) / (1 - explained))))
