"""Tries every bound of a part, and every fault that its model can have."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from station.coverage import uncertainty
from station.coverage.cases import Case, Kind, cases
from station.coverage.causes import Bound, causes_path, load_bounds, load_excuses
from station.coverage.evidence import (
    BoundEvidence,
    Coverage,
    Outcome,
    Probe,
    RowEvidence,
    Trial,
    UnitEvidence,
)
from station.coverage.targets import Job, jobs_for
from station.coverage.trials import Prober, Surroundings, try_out
from station.engine.reach import Reach
from station.engine.runner import CHARACTERIZATION, PRODUCTION
from station.errors import Refused
from station.record import SCREEN, Result, screen_in
from station.session import Listener, Program, Recipe, Unit, device_model
from station.spec.model import ROOM_TEMPERATURE, RowSpec
from station.text import display
from station.text.suggest import did_you_mean
from station.workers import processes_for, work_through

_TASKS_WORTH_A_PROCESS = 30


def prove(
    program: Program,
    *,
    rows: Collection[str] | None = None,
    only: Collection[str] | None = None,
    temperature: float = ROOM_TEMPERATURE,
    harsh: bool = False,
    processes: int | None = None,
    listener: Listener | None = None,
) -> Coverage:
    """With `rows`, only their bounds are tried; with `only`, only those kinds of unit.

    Worker processes load the program afresh from its workspace; `processes=1` uses none.
    """
    program.spec.check_production_temperature(temperature)
    on = Surroundings(temperature, harsh)
    model, prober = device_model(program), Prober(program, on)
    listener = listener or Listener()
    in_force = {id: row.in_production_at(temperature) for id, row in program.spec.rows.items()}
    kinds = _kinds(only, rows)
    reach = prober.reach()
    chosen = [row for row in _chosen(program, in_force, rows) if rows or reach.corners(row)]
    partial_rows = None if rows is None else chosen
    bounds = load_bounds(program, model, temperature)
    bounds = [bound for bound in bounds if bound.row in chosen and Kind.BOUNDS in kinds]

    typical = _typical_results(prober, partial_rows)
    known = typical
    if reach.screen and Kind.PARAMETERS in kinds:
        known = _typical_results(prober.on_its_own_fixture(), None) | typical
    measured = {row: each[0].value for row, each in known.items() if each[0].value is not None}
    jobs = [job for b in bounds for job in jobs_for(b, in_force[b.row], model, typical[b.row])]
    library = cases(model, load_excuses(program, model, temperature), measured)
    jobs = [job for each in jobs if (job := _within(reach, each))]
    tasks: list[Job | Case] = [*jobs, *(case for case in library if case.kind in kinds)]

    tried: dict[tuple[str, str], list[tuple[Job, Probe]]] = defaultdict(list)
    units = []
    processes = processes or processes_for(len(tasks), _TASKS_WORTH_A_PROCESS)
    with closing(work_through(program, partial(try_out, on), tasks, processes)) as findings:
        for done, (task, found) in enumerate(zip(tasks, findings, strict=True), 1):
            if isinstance(found, UnitEvidence):
                units.append(found)
            elif isinstance(task, Job):
                tried[task.bound.row, task.bound.side].append((task, found))
            name = task.bound.row if isinstance(task, Job) else task.name
            listener.step_started(name, done, len(tasks))

    evidence: dict[str, list[BoundEvidence]] = defaultdict(list)
    for bound in bounds:
        row, probes = in_force[bound.row], tried[bound.row, bound.side]
        evidence[bound.row].append(_bound_evidence(program, row, bound, probes, reach))
    shown = chosen if Kind.BOUNDS in kinds else []
    return Coverage(
        spec=program.spec,
        typical=prober.whole_unit(Case(), partial_rows),
        rows=tuple(_row_evidence(in_force[row], typical[row], evidence[row]) for row in shown),
        units=tuple(units),
        partial=rows is not None or kinds != set(Kind),
        temperature=temperature,
        harsh=harsh,
        screen=screen_in({SCREEN: reach.screen}),
        bench_options=(
            *[f"--fixture {program.spec.fixture}"] * program.fixture.screen,
            *(f"--model {role}={name}" for role, name in program.models.items()),
        ),
    )


def _within(reach: Reach, job: Job) -> Job | None:
    """The job for the corners that are reached; None if it moves only others."""
    first = reach.spec.rows[job.bound.row].number
    corners = job.corners & {first + index for index in reach.corners(job.bound.row)}
    return replace(job, corners=corners) if corners or not job.corners else None


def _kinds(only: Collection[str] | None, rows: Collection[str] | None) -> set[Kind]:
    for name in only or ():
        if name not in list(Kind):
            raise Refused(f"coverage has no kind {name!r}; choose from {', '.join(Kind)}")
    kinds = set(map(Kind, only or (Kind if rows is None else [Kind.BOUNDS])))
    if rows is not None and kinds != {Kind.BOUNDS}:
        raise Refused("chosen rows have only their bounds tried: drop --row or --only")
    return kinds


def _chosen(
    program: Program, in_force: Mapping[str, RowSpec], rows: Collection[str] | None
) -> list[str]:
    spec = program.spec
    for row in rows or ():
        if row not in spec.rows:
            raise Refused(f"{spec.part} has no row {row!r}{did_you_mean(row, spec.rows)}")
        if not in_force[row].judged:
            where = " at this ambient" * spec.rows[row].judged
            raise Refused(f"row {row} is not judged{where}, so it has no bound to try")
    if rows is not None and not rows:
        raise Refused("name at least one row")
    return [row for row in spec.rows if rows is None or row in rows]


def _typical_results(prober: Prober, rows: list[str] | None) -> dict[str, list[Result]]:
    """From production and, for the rows that it leaves out, from characterization."""
    by_row: dict[str, list[Result]] = defaultdict(list)
    for sequence in (PRODUCTION, CHARACTERIZATION):
        known = set(by_row)
        for result in prober.run(Unit(), Recipe(sequence=sequence, rows=rows)).results:
            if result.row not in known:
                by_row[result.row].append(result)
    return by_row


def _bound_evidence(
    program: Program, row: RowSpec, bound: Bound, tried: Sequence[tuple[Job, Probe]], reach: Reach
) -> BoundEvidence:
    probes = [probe for _, probe in tried]
    lack = ""
    if not tried:
        lack = "nothing moves it"
    elif all(job.corners for job, _ in tried):
        reached = {number for job, _ in tried for number in job.corners}
        missed = [row.corners[n] for n in reach.corners(row.id) if row.number + n not in reached]
        lack = f"nothing moves it at {display.conditions(missed[0].conditions)}" if missed else ""
    if lack:
        file = causes_path(program).relative_to(program.workspace.root).as_posix()
        trial = Trial(outcome=Outcome.UNPROVEN, note=f"{lack}: give it a cause in {file}")
        probes.append(Probe(cause="", outside=trial))
    return BoundEvidence(
        row=row.id,
        side=bound.side,
        value=bound.value,
        house=bound.side in row.house_sides,
        probes=tuple(probes),
    )


def _row_evidence(
    row: RowSpec, typical: Sequence[Result], bounds: Sequence[BoundEvidence]
) -> RowEvidence:
    roles = [role for result in typical for role in result.instrument.split("+") if role]
    on_bounds = [probe.uncertainty for bound in bounds for probe in bound.probes]
    return RowEvidence(
        spec=row,
        step=typical[0].step if typical else "",
        instrument="+".join(dict.fromkeys(roles)),
        uncertainty=uncertainty.largest([*(result.uncertainty for result in typical), *on_bounds]),
        tolerance=uncertainty.tolerance(row, typical) if row.method == "measured" else None,
        bounds=tuple(bounds),
    )
