"""Statistics and reports. docs/statistics.md describes the methods and every table's columns."""

from station.analysis.comparison import Comparison, compare, render_comparison
from station.analysis.conclusion import Finding
from station.analysis.control import NELSON_RULES, control_chart
from station.analysis.floor import floor_activity, render_floor
from station.analysis.gauge import GaugeStudy, gauge_rr
from station.analysis.indices import Capability, capability
from station.analysis.outliers import part_average_test
from station.analysis.report import render_report, write_report
from station.analysis.summary import LotSummary, results, summarize

__all__ = [
    "NELSON_RULES",
    "Capability",
    "Comparison",
    "Finding",
    "GaugeStudy",
    "LotSummary",
    "capability",
    "compare",
    "control_chart",
    "floor_activity",
    "gauge_rr",
    "part_average_test",
    "render_comparison",
    "render_floor",
    "render_report",
    "results",
    "summarize",
    "write_report",
]
