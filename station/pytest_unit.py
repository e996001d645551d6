"""One part that pytest was asked to test: its program, its bench and, once tested, its run."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import pytest

from station.cli.asking import Asking
from station.cli.bench_options import choose_bench
from station.cli.option_groups import BenchChoice
from station.engine.prompt import read_answers
from station.engine.runner import Runner
from station.errors import Aborted, Refused, StationFault
from station.log_file import logging_to_file
from station.process import streams_kept
from station.record import Result, Run, Verdict
from station.session import Listener, Recipe, Workspace
from station.spec.catalog import list_parts
from station.store import Store


class Candidate:
    def __init__(self, config: pytest.Config, on: BenchChoice, root: Path, part: str) -> None:
        option = self._option = config.option
        self.on = on
        self.program = on.program(part, root)
        self.part = self.program.spec.part
        self.unit = on.unit(self.program)
        self.plan_path = (root / "sequences" / f"{self.program.spec.plan}.py").resolve()
        temperature = 25.0 if on.temp is None else on.temp
        recipe = Recipe(sequence=option.station_sequence, temperature=temperature)
        self.rows = Runner(self.program, recipe, Listener()).row_ids
        self.run: Run | None = None
        self.refusal = ""
        """Why there is no run, although an item asked for one."""
        self.stops_pytest = ""
        """Why no other unit may be tested after this one."""
        self._process = os.getpid()

    def test_once(self, selected: Sequence[str]) -> None:
        if self.run or self.refusal:
            return
        option = self._option
        rows = None if set(selected) >= set(self.rows) else selected
        try:
            if os.getpid() != self._process:
                raise Refused("each forked item would test the unit again: drop --forked")
            with ExitStack() as stack:
                stack.enter_context(streams_kept())
                stack.enter_context(logging_to_file())
                db = option.station_db
                store = stack.enter_context(Store.open(db)) if db else None
                session = self.on.connect(self.program, store, some_rows=rows is not None)
                stack.enter_context(session)
                self.run = session.test(
                    option.station_serial,
                    option.station_lot,
                    recipe=Recipe(sequence=option.station_sequence, rows=rows),
                    unit=self.unit,
                    listener=Asking(Listener()),
                    answers=read_answers(option.station_answer or ()),
                )
                if session.station.signalled or session.alarm:
                    self.stops_pytest = self.summary
        except (Refused, StationFault) as refusal:
            self.refusal = as_pytest_says(refusal)
        except Aborted as stop:
            self.refusal = self.stops_pytest = str(stop)

    def results(self, row: str) -> list[Result]:
        return [result for result in self.run.results if result.row == row] if self.run else []

    @property
    def has_no_verdict(self) -> bool:
        return self.run is not None and self.run.verdict in (Verdict.ERROR, Verdict.ABORTED)

    @property
    def facts(self) -> dict[str, str]:
        if not self.run:
            return {"part": self.part, "serial": self._option.station_serial}
        header = self.run.header
        return {
            "part": header.part,
            "serial": header.serial,
            "lot": header.lot,
            "simulated": str(header.simulated).lower(),
            "sequence": header.sequence,
            **({"screen": header.screen} if header.screen else {}),
            "verdict": self.run.verdict.value,
            "run_id": header.id,
        }

    @property
    def summary(self) -> str:
        if self.run is None:
            return f"{self.part} has no verdict: {self.refusal or 'none of its rows was run'}"
        header = self.run.header
        mark = "SIMULATED " * header.simulated
        partial = " (selected rows only)" * (header.sequence == "partial")
        partial += f", a screen of {header.screen}" * bool(header.screen)
        verdict = f"{self.run.verdict.value}{partial} {self.run.message}".strip()
        return f"{mark}{header.part} {header.serial} at {header.temperature:g} °C: {verdict}"


def as_pytest_says(refusal: Exception) -> str:
    return str(refusal).replace(" --", " --station-").replace("--station-forked", "--forked")


def candidates(config: pytest.Config) -> list[Candidate]:
    option, workspace = config.option, _find_workspace(config)
    on = BenchChoice(
        sim=option.station_sim,
        bench=Path(option.station_bench).absolute() if option.station_bench else None,
        temp=option.station_temp,
        seed=option.station_seed,
        settings=option.station_set,
        defects=option.station_defect,
        harsh=option.station_harsh,
        fixture=option.station_fixture,
        models=option.station_model,
    )
    choose_bench(on.sim, on.bench)
    names = [
        name
        for asked in option.station_part
        for name in ([each.part for each in list_parts(workspace)] if asked == "all" else [asked])
    ]
    found = [Candidate(config, on, workspace.root, name) for name in dict.fromkeys(names)]
    found = list({each.part: each for each in found}.values())
    if on.bench and len(found) > 1:
        raise Refused("a bench holds one unit: name one part, or use --sim")
    if not found:
        raise Refused(f"{workspace.root} has no parts")
    return found


def _find_workspace(config: pytest.Config) -> Workspace:
    if named := config.getoption("station_workspace"):
        return Workspace.find(Path(named))
    for argument in config.args:
        path = Path(argument.partition("::")[0]).resolve()
        for folder in (path, *path.parents):
            if Workspace(folder).sequences.is_dir() and Workspace(folder).limit_files():
                return Workspace(folder)
    return Workspace.find()
