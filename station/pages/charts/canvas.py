"""Axes, and the SVG text that every chart is made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import Literal

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike, NDArray

from station.text.display import quantity

Floats = NDArray[np.float64]

CHARACTER = 6.1
"""The width of a character, near enough to keep labels apart."""
LINE = 12
LARGEST = 1e150
"""Anything larger is drawn as this, so that no difference overflows."""


@dataclass(frozen=True)
class LevelLine:
    """A labelled straight line at one value."""

    value: float
    label: str = ""
    kind: Literal["limit", "control", "center"] = "limit"


@dataclass(frozen=True)
class Axis:
    """Maps `low`..`high` onto the pixels `start`..`end`. Anything beyond stays at the edge."""

    low: float
    high: float
    start: float
    end: float
    unit: str = ""
    log: bool = False

    def at(self, values: ArrayLike) -> Floats:
        inside = np.clip(np.asarray(values, dtype=np.float64), self.low, self.high)
        if self.log:
            share = np.log(inside / self.low) / np.log(self.high / self.low)
        else:
            share = (inside - self.low) / (self.high - self.low)
        pixels: Floats = self.start + share * (self.end - self.start)
        return pixels

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    def ticks(self, most: int, whole: bool = False) -> list[tuple[float, str]]:
        """Round values, as (pixel, label)."""
        if self.log and self.high / self.low >= 5:
            powers = range(floor(log10(self.low)), floor(log10(self.high)) + 1)
            factors = (1, 2, 5) if self.high / self.low < 100 else (1,)
            values = [at for p in powers for f in factors if self.holds(at := f * 10.0**p)]
            values, digits = values[:: ceil(len(values) / most)], 1
        else:
            rough = max((self.high - self.low) / most, float(whole))
            decade = 10.0 ** floor(log10(rough))
            step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
            values = [i * step for i in range(ceil(self.low / step), floor(self.high / step) + 1)]
            largest = max(abs(self.low), abs(self.high), step)
            digits = floor(log10(largest)) - floor(log10(step)) + 1
        return [(float(self.at(value)), _label(value, self.unit, digits)) for value in values]


def _label(value: float, unit: str, digits: int) -> str:
    if not unit and (value == 0 or 1e-4 <= abs(value) < 1e9):
        return f"{float(f'{value:.{digits}g}'):,.10g}"
    return quantity(value, unit, digits)


def padded(low: float, high: float, log: bool = False) -> tuple[float, float]:
    """A range with a margin, and never without width."""
    if log:
        factor = (high / low) ** 0.05 if high > low else 2.0
        return low / factor, high * factor
    low, high = (min(max(end, -LARGEST), LARGEST) for end in (low, high))
    size = max(abs(low), abs(high))
    if size < 1 / LARGEST:
        return -1.0, 1.0
    margin = 0.06 * (high - low) if high - low > 1e-12 * size else 0.01 * size
    return low - margin, high + margin


def text(x: float, y: float, words: str, style: str = "") -> str:
    """`style` holds classes: `mid` and `end` anchor the text, others colour it."""
    classes = f' class="{style}"' if style else ""
    return f'<text x="{x:.0f}" y="{y:.0f}"{classes}>{escape(words)}</text>'


def path(commands: str, style: str) -> str:
    return f'<path class="{style}" d="{commands}"/>' if commands else ""


def coordinates(x: Floats, y: Floats) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))


def dots(x: Floats, y: Floats, style: str) -> str:
    """One dot for all the points that share a 2-pixel square, which bounds the size."""
    _, kept = np.unique((x // 2) * 10_000 + y // 2, return_index=True)
    pairs = zip(x[kept].tolist(), y[kept].tolist(), strict=True)
    return path("".join(f"M{a:.1f},{b:.1f}h0" for a, b in pairs), f"dots {style}")


def bottom_axis(axis: Axis, y: float, ticks: Sequence[tuple[float, str]]) -> str:
    marks = "".join(f"M{x:.1f},{y}v3" for x, _ in ticks)
    labels = "".join(text(x, y + 14, label, "mid") for x, label in ticks)
    return path(f"M{axis.start:.0f},{y}H{axis.end:.0f}{marks}", "axis") + labels


def shortened(words: str, most: int) -> str:
    return words if len(words) <= most else words[: most - 1] + "…"


def svg(width: float, height: float, title: str, parts: Iterable[str]) -> Markup:
    return Markup(
        f'<svg class="chart" viewBox="0 0 {width:.0f} {height:.0f}" width="{width:.0f}" '
        f'height="{height:.0f}" role="img" aria-label="{escape(title)}">{"".join(parts)}</svg>'
    )


def nothing_to_draw(width: float, height: float, title: str) -> Markup:
    return svg(width, height, title, [text(width / 2, height / 2, "No values", "mid")])


Level = LevelLine
"""Its earlier name."""
