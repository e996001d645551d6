"""Small inline SVG charts, made on the server so that hundreds load and print at once.

Each function returns markup that a template can place as it is; all text in it is escaped.
Values are in SI base units. Colours and type come from the style sheet in base.html.
"""

from station.pages.charts.canvas import Level, LevelLine
from station.pages.charts.categories import bars, heat_map
from station.pages.charts.histogram import histogram
from station.pages.charts.waveform import waveform_svg
from station.pages.charts.xy import Series, xy_chart

__all__ = [
    "Level",
    "LevelLine",
    "Series",
    "bars",
    "heat_map",
    "histogram",
    "waveform_svg",
    "xy_chart",
]
