"""Runs every step on the simulator, to find mistakes that would otherwise show only under power."""

from dataclasses import replace
from typing import Any, NamedTuple

from station.bench.benchfile import BenchFile
from station.engine.reach import Reach, optional_roles, survey
from station.engine.runner import Runner
from station.errors import Aborted, FileProblem, Refused
from station.record import Result, Run, Status, Verdict
from station.session import Listener, Program, Recipe, Session
from station.sim.instruments.models import MODELS
from station.spec.model import ROOM_TEMPERATURE, Corner, PartSpec


class _Reads(Listener):
    """Which value of which condition each step has asked for."""

    def __init__(self) -> None:
        self.step = ""
        self.seen: set[tuple[str, str, object]] = set()

    def step_started(self, name: str, done: int, total: int) -> None:
        self.step = name


class _WatchedCorner(Corner):
    def __init__(self, corner: Corner, reads: _Reads) -> None:
        super().__init__(corner.conditions, corner.background)
        vars(self)["_reads"] = reads

    def get(self, name: str, default: Any = None) -> Any:
        self._reads.seen.add((self._reads.step, name, super().get(name)))
        return super().get(name, default)


class Rehearsal(NamedTuple):
    reach: Reach
    results: tuple[Result, ...] = ()
    remark: str = ""
    """If a typical unit does not pass, or none could be made."""


def on_bench(program: Program, file: BenchFile) -> tuple[Program, list[str]]:
    """The program as this bench would run it, and what its user should know."""
    fixture, name, remarks = program.fixture, program.spec.fixture, []
    absent = fixture.roles - set(file.instruments)
    if needed := sorted(absent - optional_roles(fixture)):
        raise Refused(f"fixture {name} needs {', '.join(needed)}, which the bench does not have")
    if absent and not fixture.screen:
        remarks.append(
            f"production on {name} needs {', '.join(sorted(absent))}: on this bench, only "
            "`station run --rows` can measure the rows that are reached"
        )
    models = {}
    for role, entry in file.instruments.items():
        if entry.model in MODELS[role]:
            models[str(role)] = entry.model
        elif role in fixture.roles:
            remarks.append(
                f"no {role} {entry.model} is simulated, so the usual one's figures stand"
            )
    if absent:
        fixture = fixture.without(absent).changed(screen=True)
    return replace(program, fixture=fixture, models={**models, **program.models}), remarks


def rehearse(program: Program) -> str:
    """Raises `FileProblem` at the row. Returns a remark if a typical unit does not pass."""
    return rehearsal(program).remark


def rehearsal(program: Program, *, simulated: bool = True) -> Rehearsal:
    """Without a `simulated` device, only what the steps say that they use is checked."""
    spec, reads = program.spec, _Reads()
    celsius = min(max(ROOM_TEMPERATURE, spec.ambient[0]), spec.ambient[1])
    recipe = Recipe(sequence="characterization", temperature=celsius)
    if not simulated:
        Runner(program, recipe, Listener())
        return Rehearsal(survey(program), remark="not rehearsed, since it has no simulated device")
    rows = {
        row.id: replace(row, corners=tuple(_WatchedCorner(each, reads) for each in row.corners))
        for row in spec.rows.values()
    }
    watched = replace(program, spec=replace(spec, rows=rows))
    with Session.simulated(watched, None, temperature=celsius) as session:
        run = session.test("rehearsal", recipe=recipe, listener=reads)
    if run.verdict is Verdict.ABORTED:
        raise Aborted(run.message)
    if run.verdict is Verdict.ERROR:
        raise _at_its_row(program, run)
    _check_conditions_were_read(program, run, reads)
    failed = dict.fromkeys(result.row for result in run.results if result.status is Status.FAIL)
    unseen = ", so the later steps were not rehearsed" * bool(run.message)
    remark = f"a typical simulated unit fails {', '.join(failed)}{unseen}" * bool(failed)
    return Rehearsal(session.station.reach, run.results, remark)


def _at_its_row(program: Program, run: Run) -> FileProblem:
    spec = program.spec
    erred = {result.row for result in run.results if result.status is Status.ERROR}
    rows = [row for step in program.plan for row in step.rows if row in erred]
    if not rows:
        return FileProblem(spec.path, None, run.message)
    cause = f"measuring {', '.join(rows)}: {run.message}"
    return _problem(spec, rows[0], cause)


def _problem(spec: PartSpec, row: str, cause: str) -> FileProblem:
    return FileProblem(spec.rows[row].path or spec.path, spec.rows[row].line, cause)


def _check_conditions_were_read(program: Program, run: Run, reads: _Reads) -> None:
    """Or the record would name a condition that the unit never met."""
    for result in run.results:
        for name, value in result.conditions.items():
            unread = (result.step, name, value) not in reads.seen
            if unread and result.value is not None and not isinstance(value, str):
                raise _problem(
                    program.spec,
                    result.row,
                    f"measuring {result.row}: step {result.step} never applies {name} = {value:g}",
                )
