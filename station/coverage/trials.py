"""Puts made-to-order units through the real production steps, and says what became of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import isclose

from station.coverage import uncertainty
from station.coverage.cases import Case, Kind
from station.coverage.evidence import Outcome, Probe, Trial, UnitEvidence
from station.coverage.targets import Aim, Job
from station.engine.reach import Reach
from station.errors import Aborted, Refused
from station.record import Result, Run, Status, Verdict
from station.session import Listener, Program, Recipe, Session, Unit, device_model, load_program
from station.spec.model import ROOM_TEMPERATURE
from station.text import display


class _FirstFailure(Listener):
    row: str | None = None
    test_number = 0

    def result(self, result: Result) -> None:
        if self.row is None and result.status is Status.FAIL:
            self.row, self.test_number = result.row, result.test_number


@dataclass(frozen=True, slots=True)
class Surroundings:
    temperature: float = ROOM_TEMPERATURE
    harsh: bool = False


def try_out(on: Surroundings, program: Program, task: Job | Case) -> Probe | UnitEvidence:
    prober = Prober(program, on)
    return prober.whole_unit(task) if isinstance(task, Case) else prober.probe(task)


class Prober:
    def __init__(self, program: Program, on: Surroundings) -> None:
        self._program = program
        self._on = on
        self._model = device_model(program)
        self._gates = {step.name for step in program.plan if step.gate}

    def run(self, unit: Unit, recipe: Recipe, listener: Listener | None = None) -> Run:
        """On a bench of its own, so that the outcome does not depend on what ran before."""
        celsius = self._on.temperature
        unit, recipe = replace(unit, harsh=self._on.harsh), replace(recipe, temperature=celsius)
        with Session.simulated(
            self._program, None, temperature=celsius, name="coverage"
        ) as session:
            run = session.test("coverage", recipe=recipe, unit=unit, listener=listener)
        if run.verdict is Verdict.ABORTED or session.station.signalled:
            raise Aborted(run.message or "stopped")
        return run

    def whole_unit(self, case: Case, rows: list[str] | None = None) -> UnitEvidence:
        made = UnitEvidence(
            kind=case.kind,
            defect=case.name,
            description=case.description,
            settings=case.settings,
            defects=case.defects,
            reason=case.excuse,
            verdict=Verdict.ERROR,
            message=case.lack,
        )
        if case.lack:
            return made
        first = _FirstFailure()
        unit = Unit(settings=case.settings, defects=case.defects)
        run = self.run(unit, Recipe(rows=rows), first)
        if run.header.screen and run.verdict is Verdict.PASS and case.kind is not Kind.VARIATIONS:
            made = replace(made, beyond=self._beyond_the_screen(unit, run))
        return replace(
            made,
            verdict=run.verdict,
            row=first.row,
            bin=run.bin,
            bin_number=run.bin_number,
            message=run.message,
        )

    def _beyond_the_screen(self, unit: Unit, screened: Run) -> str:
        """The row at which the full program first fails the unit, if the screen lacks that test."""
        first = _FirstFailure()
        self.on_its_own_fixture().run(unit, Recipe(stop_on_fail=True), first)
        taken = {result.test_number for result in screened.results}
        return first.row if first.row and first.test_number not in taken else ""

    def on_its_own_fixture(self) -> Prober:
        program = self._program
        if "own" not in program.memo:
            program.memo["own"] = load_program(program.workspace, program.spec.part)
        return Prober(program.memo["own"], self._on)

    def reach(self) -> Reach:
        celsius = self._on.temperature
        with Session.simulated(self._program, None, temperature=celsius) as session:
            return session.station.reach

    def probe(self, job: Job) -> Probe:
        cause = job.cause
        if cause.impossible:
            return Probe(cause="", impossible=cause.impossible)
        if cause.defect:
            sound = Unit(settings=cause.hold)
            return Probe(
                cause=job.label,
                outside=self._try(job, replace(sound, defects=(cause.defect,)), None, bad=True),
                inside=self._try(job, sound, None, bad=False),
                note=cause.note,
            )
        return self._move_parameter(job)

    def _move_parameter(self, job: Job) -> Probe:
        row = self._program.spec.rows[job.bound.row].in_production_at(self._on.temperature)
        bound = job.bound.value
        aim = Aim(job, row, self._model)
        on_bound = self._uncertainty_at(job, bound) if aim.is_physical(bound) else None
        stated = job.typical_uncertainty if on_bound is None else on_bound
        distance = uncertainty.probe_distance(bound, stated, job.tolerance)
        guard = row.guard_band * uncertainty.credited(stated, job.tolerance)
        outside = aim.outside(distance)
        if outside is not None and self._was_moved(job, job.unit(outside)):
            # A coarse bench may ask for more than the other parameters leave room for.
            outside = aim.outside(distance / 2)
        inside = aim.inside(distance, guard if row.method == "measured" else 0.0)
        impossible = ""
        if outside is None:
            beyond = job.cause.bad or ("above" if job.bound.side == "high" else "below")
            impossible = (
                f"no unit's {job.label} puts it {beyond} {display.quantity(bound, row.unit)}"
            )
            # A threshold at the end of its range is no good unit either.
            inside = None if job.cause.bad else inside

        def trial(value: float | None, *, bad: bool) -> Trial | None:
            return None if value is None else self._try(job, job.unit(value), value, bad=bad)

        good = trial(inside, bad=False)
        if good is None and not impossible:
            good = Trial(outcome=Outcome.UNPROVEN, note="the model allows no unit inside the bound")
        return Probe(
            cause=job.label,
            outside=trial(outside, bad=True),
            inside=good,
            distance=1.0 if job.whole else distance,
            uncertainty=on_bound,
            impossible=impossible,
            note=job.cause.note,
        )

    def _uncertainty_at(self, job: Job, value: float) -> float | None:
        try:
            run = self.run(job.unit(value), Recipe(rows=[job.bound.row]))
        except Refused:
            return None
        return uncertainty.largest(result.uncertainty for result in _moved(job, run))

    def _was_moved(self, job: Job, unit: Unit) -> str:
        """Why the model cannot make this unit, if it cannot."""
        try:
            true = self._model(replace(unit, harsh=self._on.harsh), self._on.temperature).p
        except Refused as refusal:
            return str(refusal)
        for name in job.names:
            if not isclose(true[name], unit.settings[name]):
                return f"the model moved {name} to {true[name]:g}"
        return ""

    def _try(self, job: Job, unit: Unit, value: float | None, *, bad: bool) -> Trial:
        made = Trial(
            outcome=Outcome.UNPROVEN, true_value=value, settings=unit.settings, defects=unit.defects
        )
        if moved := self._was_moved(job, unit):
            return replace(made, note=moved)
        run = self.run(unit, Recipe(rows=[job.bound.row]))
        outcome, shown, note = self._judge(job, run, bad)
        if outcome in (Outcome.ESCAPE, Outcome.FALSE_FAIL):
            note = _story(job, value, shown, bad)
        return replace(made, outcome=outcome, reading=shown.value, note=note)

    def _judge(self, job: Job, run: Run, bad: bool) -> tuple[Outcome, Result, str]:
        """The outcome, the result that decided it, and a note."""
        every = [result for result in run.results if result.row == job.bound.row]
        moved = _moved(job, run)
        failed = [result for result in every if result.status is Status.FAIL]
        if run.verdict is Verdict.ERROR:
            return Outcome.UNPROVEN, moved[0], f"the run ended in ERROR: {run.message}"
        if any(result.status is Status.SKIPPED for result in every):
            first = next(result for result in run.results if result.status is Status.FAIL)
            gated = bad and first.step in self._gates
            note = f"{first.row} stopped the run first"
            return Outcome.GATED if gated else Outcome.UNPROVEN, moved[0], note
        if not bad:
            return (Outcome.FALSE_FAIL, failed[0], "") if failed else (Outcome.PASSED, moved[0], "")
        passed = [result for result in moved if result.status is not Status.FAIL]
        if not failed or (job.corners and passed):
            return Outcome.ESCAPE, passed[0], ""
        shown = moved[0] if job.corners else failed[0]
        return Outcome.CAUGHT, shown, shown.note


def _moved(job: Job, run: Run) -> list[Result]:
    return [
        result
        for result in run.results
        if result.row == job.bound.row and (not job.corners or result.test_number in job.corners)
    ]


def _story(job: Job, value: float | None, result: Result, bad: bool) -> str:
    if value is None:
        subject = f"a unit with {job.label}" if bad else "a sound unit"
    else:
        subject = f"a unit at {display.quantity(value, result.unit, 5)} (by {job.label})"
    if result.value is None:
        reading = f": {result.note}"
    else:
        reading = f", reading {display.quantity(result.value, result.unit, 5)}"
    at = display.conditions(result.conditions)
    return f"{subject} {'passed' if bad else 'failed'}{f' at {at}' * bool(at)}{reading}"
