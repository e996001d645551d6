"""Figures and waveforms on pytest-html's page."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from html import escape
from typing import Any

import pytest

from station.pages.charts import waveform_svg
from station.pytest_rows import RowItem, cells
from station.pytest_unit import Candidate
from station.record import Result
from station.text import display

_COLUMNS = ("Value", "Bounds", "Unit", "Margin")


class HtmlPage:
    def __init__(self, units: Sequence[Candidate]) -> None:
        self._units = units
        self._results: dict[str, list[Result]] = {}
        self._report: Any = None

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if isinstance(item, RowItem):
            self._results[item.nodeid] = item.results
            if report.failed:
                plots = [_plot(result) for result in item.results if result.waveforms]
                report.extras = [*getattr(report, "extras", []), *plots]  # type: ignore[attr-defined]
        return report

    def pytest_html_report_title(self, report: Any) -> None:
        self._report = report

    def pytest_html_results_summary(self, prefix: list[str]) -> None:
        units = self._units
        parts = ", ".join(unit.part for unit in units) if len(units) < 4 else f"{len(units)} parts"
        simulated = any(unit.on.sim or (unit.run and unit.run.header.simulated) for unit in units)
        self._report.title = parts + " (SIMULATED)" * simulated
        prefix[:] = [each for each in prefix if not each.startswith('<p class="station">')]
        prefix += [f'<p class="station"><strong>{escape(u.summary)}</strong></p>' for u in units]

    def pytest_html_results_table_header(self, cells: list[str]) -> None:
        cells[2:2] = [f"<th>{column}</th>" for column in _COLUMNS]

    def pytest_html_results_table_row(self, report: pytest.TestReport, cells: list[str]) -> None:
        cells[2:2] = _columns(self._results.get(report.nodeid, []))


def _columns(results: Sequence[Result]) -> list[str]:
    lines = [cells(result) for result in results]
    return [
        f"<td>{'<br>'.join(escape(line[column]) for line in lines)}</td>"
        for column in range(len(_COLUMNS))
    ]


def _plot(result: Result) -> object:
    from pytest_html import extras  # type: ignore[import-untyped,import-not-found,unused-ignore]

    caption = escape(f"{result.row} {display.conditions(result.conditions)}")
    return extras.html(f"<p>{caption}</p>{waveform_svg(result.waveforms)}")
