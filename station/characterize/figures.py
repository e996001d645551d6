"""A unit's sweeps as charts, with its temperatures together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from markupsafe import Markup

from station.characterize.plot import Plot
from station.characterize.sweeps import Swept
from station.pages import charts
from station.record import Status
from station.spec.judge import judge
from station.text.display import bounds, quantity

_WIDTH, _HEIGHT, _FULL_WIDTH = 520, 270, 1060
_MOST_CURVES = 8
_MOST_DOTS = 30

Points = list[tuple[float, float | None]]


@dataclass(frozen=True, slots=True)
class Figure:
    title: str
    note: str
    chart: Markup
    wide: bool = False


def figures(by_temperature: Mapping[float, Swept]) -> list[Figure]:
    by_title: dict[str, dict[str, Plot]] = defaultdict(dict)
    for celsius, swept in sorted(by_temperature.items()):
        for plot in swept.plots:
            by_title[plot.title][f"{celsius:g} °C"] = plot
    found = [
        figure
        for plots in by_title.values()
        for figure in (_shmoos if _first(plots).shmoo else _curves)(plots)
    ]
    return sorted(found, key=lambda figure: figure.wide)


def _first(plots: Mapping[str, Plot]) -> Plot:
    """One that has limits, if any has: some limits hold at one temperature only."""
    return max(plots.values(), key=lambda plot: (plot.low, plot.high) != (None, None))


def _curves(plots: Mapping[str, Plot]) -> Iterator[Figure]:
    first = _first(plots)
    names = list(dict.fromkeys(name for plot in plots.values() for name in plot.curves))
    apart = len(names) > 1 and len(names) * len(plots) > _MOST_CURVES
    levels = [
        charts.LevelLine(bound, label)
        for bound, label in ((first.low, "min"), (first.high, "max"))
        if bound is not None
    ]
    for group in [[name] for name in names] if apart else [names]:
        title = f"{first.title}, {group[0]}" if apart else first.title
        series = [
            _series(plot.curves[name], f"{name}, {at}" if name and not apart else at)
            for name in group
            for at, plot in plots.items()
            if name in plot.curves
        ]
        chart = charts.xy_chart(
            series,
            title=title,
            x_label=first.x.label,
            y_label=first.y.label,
            x_unit=first.x.unit,
            y_unit=first.y.unit,
            levels=levels,
            log_x=first.x.log,
            width=_WIDTH,
            height=_HEIGHT,
        )
        yield Figure(title, first.note, chart)


def _series(points: Points, label: str) -> charts.Series:
    x, y = [x for x, _ in points], [float("nan") if y is None else y for _, y in points]
    return charts.Series(x, y, label, "both" if len(points) <= _MOST_DOTS else "line")


def _shmoos(plots: Mapping[str, Plot]) -> Iterator[Figure]:
    first = _first(plots)
    lines = {
        f"{at}, {name}" if name else at: (plot, dict(points))
        for at, plot in reversed(list(plots.items()))
        for name, points in reversed(plot.curves.items())
    }
    columns = sorted({x for _, points in lines.values() for x in points})
    cells = [
        [_passes(plot, points[x]) if x in points else None for x in columns]
        for plot, points in lines.values()
    ]
    texts = [
        [_text(points[x], plot, passed) if x in points else "" for x, passed in pairs]
        for (plot, points), line in zip(lines.values(), cells, strict=True)
        for pairs in [zip(columns, line, strict=True)]
    ]
    chart = charts.heat_map(
        cells,
        [quantity(x, first.x.unit, 3) for x in columns],
        list(lines),
        title=first.title,
        x_label=first.x.label,
        texts=texts,
        width=_FULL_WIDTH,
    )
    rule = f"{first.y.label} must be {bounds(first.low, first.high, first.y.unit)}; × fails."
    yield Figure(first.title, f"{rule} {first.note}".strip(), chart, wide=True)


def _passes(plot: Plot, value: float | None) -> bool:
    return value is not None and judge(value, plot.low, plot.high) is not Status.FAIL


def _text(value: float | None, plot: Plot, passed: bool | None) -> str:
    figure = "" if value is None else quantity(value, plot.y.unit, 3)
    return figure if passed else f"× {figure}".strip()
