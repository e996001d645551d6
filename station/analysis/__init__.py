"""Statistics and reports. docs/statistics.md describes the methods and every table's columns."""

from station.analysis.conclusion import Finding
from station.analysis.control import NELSON_RULES, control_chart
from station.analysis.gauge import GaugeStudy, gauge_rr
from station.analysis.indices import Capability, capability
from station.analysis.outliers import part_average_test
from station.analysis.report import render_report, write_report
from station.analysis.summary import LotSummary, results, summarize

__all__ = [
    "NELSON_RULES",
    "Capability",
    "Finding",
    "GaugeStudy",
    "LotSummary",
    "capability",
    "control_chart",
    "gauge_rr",
    "part_average_test",
    "render_report",
    "results",
    "summarize",
    "write_report",
]
