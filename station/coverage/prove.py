"""Tries every bound and every named defect of a part."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import closing

from station import display
from station.coverage import uncertainty
from station.coverage.causes import Bound, causes_path, load_bounds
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
from station.coverage.trials import Prober
from station.coverage.workers import Task, work_through
from station.engine.runner import CHARACTERIZATION, PRODUCTION
from station.errors import Refused
from station.record import Result
from station.session import Listener, Program, Recipe, Unit, device_model
from station.spec.model import RowSpec
from station.suggest import did_you_mean


def prove(
    program: Program,
    *,
    rows: Collection[str] | None = None,
    processes: int | None = None,
    listener: Listener | None = None,
) -> Coverage:
    """With `rows`, only those are tried and the defect library is left out.

    Worker processes load the program afresh from its workspace; `processes=1` uses none.
    """
    spec, model, prober = program.spec, device_model(program), Prober(program)
    listener = listener or Listener()
    chosen = _chosen(program, rows)
    bounds = [bound for bound in load_bounds(program, model) if bound.row in chosen]
    partial = None if rows is None else chosen

    typical = _typical_results(prober, partial)
    jobs = [job for b in bounds for job in jobs_for(b, spec.rows[b.row], model, typical[b.row])]
    tasks: list[Task] = [*jobs, *(() if partial else model.defect_library())]

    tried: dict[tuple[str, str], list[tuple[Job, Probe]]] = defaultdict(list)
    defects = []
    with closing(work_through(program, tasks, processes)) as findings:
        for done, (task, found) in enumerate(zip(tasks, findings, strict=True), 1):
            if isinstance(found, UnitEvidence):
                defects.append(found)
            elif isinstance(task, Job):
                tried[task.bound.row, task.bound.side].append((task, found))
            name = task.bound.row if isinstance(task, Job) else task
            listener.step_started(name, done, len(tasks))

    evidence: dict[str, list[BoundEvidence]] = defaultdict(list)
    for bound in bounds:
        evidence[bound.row].append(_bound_evidence(program, bound, tried[bound.row, bound.side]))
    return Coverage(
        spec=spec,
        typical=prober.whole_unit(rows=partial),
        rows=tuple(_row_evidence(spec.rows[row], typical[row], evidence[row]) for row in chosen),
        defects=tuple(defects),
        partial=partial is not None,
    )


def _chosen(program: Program, rows: Collection[str] | None) -> list[str]:
    spec = program.spec
    for row in rows or ():
        if row not in spec.rows:
            raise Refused(f"{spec.part} has no row {row!r}{did_you_mean(row, spec.rows)}")
        if not spec.rows[row].judged:
            raise Refused(f"row {row} is not judged, so it has no bound to try")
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
    program: Program, bound: Bound, tried: Sequence[tuple[Job, Probe]]
) -> BoundEvidence:
    row = program.spec.rows[bound.row]
    probes = [probe for _, probe in tried]
    lack = ""
    if not tried:
        lack = "nothing moves it"
    elif all(job.corners for job, _ in tried):
        reached = {number for job, _ in tried for number in job.corners}
        missed = [c for index, c in enumerate(row.corners) if row.number + index not in reached]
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
