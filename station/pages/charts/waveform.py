"""Captured waveforms, as an SVG document that needs no style sheet."""

import re
from collections.abc import Sequence

from markupsafe import Markup

from station.pages.charts import canvas
from station.pages.charts.xy import Series, xy_chart
from station.record import Waveform

_FLAT = 0.05
"""A trace that moves by less than this share of its level is drawn from zero."""
_LIGHT = {"paper": "#fff", "ink": "#586474", "grid": "#e3e7ec"}
_DARK = {"paper": "#10151c", "ink": "#c3ccd8", "grid": "#2c3542"}
_LIGHT_PENS = ("#2b6cb0", "#d9730d", "#17876b", "#8b4bb5")
_DARK_PENS = ("#ffc23d", "#5cc8ff", "#7fe0a0", "#e79bff")
_STYLED = re.compile(r'(<path|<text x="[^"]*" y="[^"]*") class="([^"]*)"')


def waveform_svg(
    waveforms: Sequence[Waveform], *, width: int = 640, height: int = 240, dark: bool = False
) -> Markup:
    """Pins that share a unit share a panel, which is `height` high."""
    colours, pens = (_DARK, _DARK_PENS) if dark else (_LIGHT, _LIGHT_PENS)
    units = dict.fromkeys(each.unit for each in waveforms) or {"": None}
    panels = []
    for number, unit in enumerate(units):
        panel = _panel([each for each in waveforms if each.unit == unit], unit, width, height)
        inside = panel[panel.index(">") + 1 : -len("</svg>")]
        panels.append(f'<g transform="translate(0 {number * height})">{inside}</g>')
    drawn = _STYLED.sub(lambda found: found[1] + _style(found[2], colours, pens), "".join(panels))
    title, whole = ", ".join(each.label for each in waveforms), height * len(units)
    return Markup(
        '<svg xmlns="http://www.w3.org/2000/svg" class="waveform" viewBox="0 0 {0} {1}" '
        'width="{0}" height="{1}" role="img" aria-label="{2}" font-family="sans-serif" '
        'font-size="11" fill="{3}"><rect width="{0}" height="{1}" fill="{4}"/>{5}</svg>'
    ).format(width, whole, title, colours["ink"], colours["paper"], Markup(drawn))


def _panel(waveforms: Sequence[Waveform], unit: str, width: int, height: int) -> str:
    values = [value for each in waveforms for value in each.values]
    if not values:
        return str(canvas.nothing_to_draw(width, height, ""))
    low, high = min(values), max(values)
    # Or the axis would span the noise, and its labels would all read the same.
    if high - low < _FLAT * max(abs(low), abs(high)):
        low, high = min(1.15 * low, 0.0), max(1.15 * high, 0.0)
    chart = xy_chart(
        [Series(each.seconds, each.values, each.label) for each in waveforms],
        title="",
        x_unit="s",
        y_unit=unit,
        y_range=(low, high),
        width=width,
        height=height,
    )
    return str(chart)


def _style(classes: str, colours: dict[str, str], pens: Sequence[str]) -> str:
    kind, *more = classes.split()
    if kind in ("mid", "end"):
        return f' text-anchor="{"middle" if kind == "mid" else kind}"'
    if not more:
        return f' fill="none" stroke="{colours["grid" if kind == "grid" else "ink"]}"'
    pen = pens[int(more[0][1:]) % len(pens)]
    if kind == "band":
        return f' fill="{pen}" fill-opacity=".25"'
    thickness = 1.3 if kind == "trace" else 3
    ends = 'stroke-linecap="round" stroke-linejoin="round"'
    return f' fill="none" stroke="{pen}" stroke-width="{thickness}" {ends}'
