"""The pytest front: the engine tests the unit once, and each item reports one row of that run."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack
from html import escape
from pathlib import Path
from typing import Any

import pytest

from station import display
from station.cli.bench_options import choose_bench, unit_from
from station.engine.runner import Runner
from station.errors import Refused, StationFault
from station.record import Result, Run, Status, Verdict
from station.session import Listener, Recipe, Session, Workspace, load_program
from station.store import Store

_COLUMNS = ("Value", "Bounds", "Unit", "Margin")


def _find_workspace(config: pytest.Config) -> Workspace:
    if named := config.getoption("station_workspace"):
        return Workspace.find(Path(named))
    for argument in config.args:
        path = Path(argument.partition("::")[0]).resolve()
        for folder in (path, *path.parents):
            if folder.name == "sequences" and Workspace(folder.parent).limit_files():
                return Workspace(folder.parent)
    return Workspace.find()


class StationPlugin:
    def __init__(self, config: pytest.Config) -> None:
        option = self._option = config.option
        if getattr(option, "numprocesses", None):
            raise pytest.UsageError("one unit cannot be tested by several workers: drop -n")
        self._bench = Path(option.station_bench) if option.station_bench else None
        try:
            choose_bench(option.station_sim, self._bench)
            self.program = load_program(_find_workspace(config), option.station_part)
            self._unit = unit_from(
                option.station_seed,
                option.station_set,
                option.station_defect,
                self.program,
                harsh=option.station_harsh,
            )
            temperature = 25.0 if option.station_temp is None else option.station_temp
            recipe = Recipe(sequence=option.station_sequence, temperature=temperature)
            self.rows = Runner(self.program, recipe, Listener()).row_ids
        except Refused as refusal:
            pytest.exit(str(refusal).replace(" --", " --station-"), returncode=2)
        self._plan_path = (
            self.program.workspace.sequences / f"{self.program.spec.plan}.py"
        ).resolve()
        self.run: Run | None = None

    @pytest.hookimpl(wrapper=True)
    def pytest_collect_file(
        self, file_path: Path, parent: pytest.Collector
    ) -> Generator[None, list[pytest.Collector], list[pytest.Collector]]:
        others = yield
        if file_path.resolve() != self._plan_path:
            return others
        return [PlanFile.from_parent(parent, path=file_path, plugin=self)]

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> None:
        selected = [item.name for item in session.items if isinstance(item, RowItem)]
        if not selected or session.config.option.collectonly:
            return
        try:
            self.run = self._test(None if len(selected) == len(self.rows) else selected)
        except (Refused, StationFault) as refusal:
            pytest.exit(str(refusal), returncode=2)

    def _test(self, rows: list[str] | None) -> Run:
        option = self._option
        with ExitStack() as stack:
            store = (
                stack.enter_context(Store.open(option.station_db)) if option.station_db else None
            )
            if self._bench:
                session = Session.from_file(
                    self.program, store, self._bench, temperature=option.station_temp
                )
            else:
                session = Session.simulated(self.program, store, temperature=option.station_temp)
            recipe = Recipe(sequence=option.station_sequence, rows=rows)
            return stack.enter_context(session).test(
                option.station_serial, option.station_lot, recipe=recipe, unit=self._unit
            )

    @property
    def _summary(self) -> str:
        if self.run is None:
            return ""
        header = self.run.header
        mark = "SIMULATED " * header.simulated
        partial = " (selected rows only)" * (header.sequence == "partial")
        verdict = f"{self.run.verdict.value}{partial} {self.run.message}".strip()
        return f"{mark}{header.part} {header.serial} at {header.temperature:g} °C: {verdict}"

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.run:
            terminalreporter.write_sep("-", self._summary)

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if self.run and self.run.verdict is not Verdict.PASS and not session.exitstatus:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    @pytest.hookimpl(optionalhook=True)
    def pytest_html_report_title(self, report: Any) -> None:
        report.title = f"{self.program.spec.part}{' (SIMULATED)' * self._option.station_sim}"

    @pytest.hookimpl(optionalhook=True)
    def pytest_html_results_summary(self, prefix: list[str]) -> None:
        prefix.append(f"<p><strong>{escape(self._summary)}</strong></p>")

    @pytest.hookimpl(optionalhook=True)
    def pytest_html_results_table_header(self, cells: list[str]) -> None:
        cells[2:2] = [f"<th>{column}</th>" for column in _COLUMNS]

    @pytest.hookimpl(optionalhook=True)
    def pytest_html_results_table_row(self, report: pytest.TestReport, cells: list[str]) -> None:
        lines = {name: str(text).split("\n") for name, text in report.user_properties}
        cells[2:2] = [
            f"<td>{'<br>'.join(map(escape, lines.get(column.lower(), [])))}</td>"
            for column in _COLUMNS
        ]


class PlanFile(pytest.File):
    def __init__(self, *, plugin: StationPlugin, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._plugin = plugin

    def collect(self) -> Iterator[RowItem]:
        for row in self._plugin.rows:
            yield RowItem.from_parent(self, name=row, plugin=self._plugin)


class RowItem(pytest.Item):
    def __init__(self, *, plugin: StationPlugin, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._plugin = plugin
        self._units = plugin.program.spec.condition_units
        self._results: list[Result] = []

    def setup(self) -> None:
        """A station fault is an error of the set-up, never a failure of the row."""
        run = self._plugin.run
        assert run is not None
        results = self._results = [result for result in run.results if result.row == self.name]
        cells = zip(*(_cells(result, self._units) for result in results), strict=True)
        self.user_properties += [
            (column.lower(), "\n".join(lines))
            for column, lines in zip(_COLUMNS, cells, strict=False)
        ]
        statuses = {result.status for result in results}
        if run.verdict in (Verdict.ERROR, Verdict.ABORTED) and statuses - {
            Status.PASS,
            Status.INFO,
        }:
            pytest.fail(f"{run.verdict.value}, not the unit's fault: {run.message}", pytrace=False)

    def runtest(self) -> None:
        failed = [result for result in self._results if result.status is Status.FAIL]
        if failed:
            pytest.fail("\n".join(_complaint(r, self._units) for r in failed), pytrace=False)
        if not self._results:
            pytest.skip("it does not apply at this temperature")
        for result in self._results:
            if result.status is Status.SKIPPED:
                pytest.skip(result.note)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name


def _cells(result: Result, units: Mapping[str, str]) -> tuple[str, str, str, str]:
    at = display.conditions(result.conditions, units)
    return (
        display.quantity(result.value, result.unit) + f" at {at}" * bool(at),
        display.bounds(result.low, result.high, result.unit) + " (house)" * bool(result.house),
        result.unit,
        display.quantity(result.margin, result.unit),
    )


def _complaint(result: Result, units: Mapping[str, str]) -> str:
    value, bounds, _, _ = _cells(result, units)
    return f"{result.parameter}: {value}; limits {bounds}. {result.note}".strip()
