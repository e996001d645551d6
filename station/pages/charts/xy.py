"""Lines and points against two axes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from station.pages.charts import canvas
from station.pages.charts.canvas import CHARACTER, LINE, Axis, Floats, LevelLine, path, text

DENSE = 400
"""A longer line is drawn as the band between its extremes, with its mean inside."""
_COLUMNS = 120
_COLOURS = 8


@dataclass(frozen=True)
class Series:
    """A missing `y` (None or NaN) is left out. `warned` and `failed` hold one flag per point."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Literal["line", "points", "both"] = "line"
    warned: ArrayLike | None = None
    failed: ArrayLike | None = None


def xy_chart(
    series: Sequence[Series],
    *,
    title: str,
    x_label: str = "",
    y_label: str = "",
    x_unit: str = "",
    y_unit: str = "",
    levels: Sequence[LevelLine] = (),
    x_levels: Sequence[LevelLine] = (),
    y_range: tuple[float, float] | None = None,
    log_x: bool = False,
    width: int = 640,
    height: int = 280,
) -> Markup:
    """`title` is for screen readers. A point beyond `y_range` is drawn at the edge."""
    points = [_points(one, log_x) for one in series]
    if not any(len(x) for x, _, _ in points):
        return canvas.nothing_to_draw(width, height, title)
    every_x = np.concatenate([x for x, _, _ in points])
    every_y = np.concatenate([*(y for _, y, _ in points), [level.value for level in levels]])
    y_low, y_high = canvas.padded(*(y_range or (every_y.min(), every_y.max())))
    levels = [level for level in levels if y_low <= level.value <= y_high]

    legend, legend_height = _legend(series, width)
    top = 8 + legend_height + (LINE + 2 if y_label else 0)
    bottom = height - 20 - (LINE + 2 if x_label else 0)
    vertical = Axis(y_low, y_high, bottom, top, y_unit)
    y_ticks = vertical.ticks(max(4, (bottom - top) // 28))
    left = 10 + CHARACTER * max([7, *(len(label) for _, label in y_ticks)])
    right = width - 14 - CHARACTER * max([3, *(len(level.label) for level in levels)])
    x_range = canvas.padded(every_x.min(), every_x.max(), log_x)
    horizontal = Axis(*x_range, left, right, x_unit, log_x)
    whole = not log_x and bool((every_x == np.round(every_x)).all())

    parts = [legend, path("".join(f"M{left:.0f},{y:.1f}H{right:.0f}" for y, _ in y_ticks), "grid")]
    parts += [text(left - 5, y + 3, label, "end") for y, label in y_ticks]
    x_ticks = horizontal.ticks(max(3, int(right - left) // 55), whole)
    parts.append(canvas.bottom_axis(horizontal, bottom, x_ticks))
    if x_label:
        parts.append(text((left + right) / 2, height - 4, x_label, "mid"))
    if y_label:
        parts.append(text(2, top - 8, y_label))
    marks = []
    for number, (one, (x, y, kept)) in enumerate(zip(series, points, strict=True)):
        across, up = horizontal.at(x), vertical.at(y)
        parts.append(_trace(across, up, one.style, f"s{number % _COLOURS}"))
        for flags, style in ((one.warned, "warned"), (one.failed, "failed")):
            if flags is not None:
                chosen = np.asarray(flags, dtype=bool)[kept]
                marks.append(canvas.dots(across[chosen], up[chosen], style))
    parts += _level_lines(levels, horizontal, vertical)
    for level in x_levels:
        if horizontal.holds(level.value):
            at = float(horizontal.at(level.value))
            parts.append(path(f"M{at:.1f},{top}V{bottom}", level.kind))
            parts.append(text(at + 3, top + 8, level.label, level.kind))
    return canvas.svg(width, height, title, parts + marks)


def _points(series: Series, log_x: bool) -> tuple[Floats, Floats, np.ndarray]:
    x, y = np.asarray(series.x, dtype=np.float64), np.asarray(series.y, dtype=np.float64)
    kept = np.isfinite(x) & np.isfinite(y) & ((x > 0) | (not log_x))
    return x[kept], y[kept], kept


def _trace(x: Floats, y: Floats, style: str, colour: str) -> str:
    if style == "points" or len(x) < 2:
        return canvas.dots(x, y, colour)
    if len(x) <= DENSE or (np.diff(x) < 0).any():
        line = path(f"M{canvas.coordinates(x, y)}", f"trace {colour}")
        return line + (canvas.dots(x, y, colour) if style == "both" else "")
    starts = np.linspace(0, len(x), min(_COLUMNS, len(x) // 10), endpoint=False).astype(int)
    counts = np.diff(starts, append=len(x))
    middle, mean = np.add.reduceat(x, starts) / counts, np.add.reduceat(y, starts) / counts
    outline = canvas.coordinates(
        np.concatenate([middle, middle[::-1]]),
        np.concatenate([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)[::-1]]),
    )
    band = path(f"M{outline}Z", f"band {colour}")
    return band + path(f"M{canvas.coordinates(middle, mean)}", f"trace {colour}")


def _level_lines(levels: Sequence[LevelLine], horizontal: Axis, vertical: Axis) -> list[str]:
    parts: list[str] = []
    labelled: list[float] = []
    for level in levels:
        y = float(vertical.at(level.value))
        parts.append(path(f"M{horizontal.start:.0f},{y:.1f}H{horizontal.end:.0f}", level.kind))
        if level.label and all(abs(y - other) >= LINE - 2 for other in labelled):
            parts.append(text(horizontal.end + 4, y + 3, level.label, level.kind))
            labelled.append(y)
    return parts


def _legend(series: Sequence[Series], width: int) -> tuple[str, int]:
    parts, x, y = [], 4.0, 0
    for number, one in enumerate(series):
        if not one.label:
            continue
        label = canvas.shortened(one.label, 48)
        length = 34 + CHARACTER * len(label)
        if not y or x + length > width:
            x, y = 4.0, y + LINE + 4
        parts.append(path(f"M{x:.0f},{y - 8}h16", f"key s{number % _COLOURS}"))
        parts.append(text(x + 21, y - 4, label))
        x += length
    return "".join(parts), y
