"""A study's result: the gauge R&R of every analog row, built from the store alone."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from station.analysis.conclusion import Finding
from station.analysis.gauge import GaugeStudy, gauge_rr
from station.characterize.attendant import Stop
from station.characterize.campaign import in_words
from station.characterize.history import FORMAT, nothing_stored
from station.characterize.outcome import common_findings, run_facts
from station.characterize.study import STUDY, Design, Readings, Turn, read_readings
from station.pages.words import counted, listed
from station.record import Result, Run
from station.store import Store

_ACCEPTABLE, _MARGINAL = 10.0, 30.0
_USUAL_UNITS = 10
_NEGLIGIBLE = 1e-6
_ROUNDING = 1e-9
"""Of the size of a reading or its uncertainty: readings this close are the same."""


def tone(percent: float | None) -> str:
    if percent is None:
        return ""
    return "good" if percent < _ACCEPTABLE else "warn" if percent <= _MARGINAL else "bad"


@dataclass(frozen=True, slots=True, kw_only=True)
class Gauge:
    """One row at one corner."""

    test: Result
    label: str
    readings: dict[Turn, float]
    mean: float
    tolerance: float | None
    study: GaugeStudy

    @property
    def resolves(self) -> bool:
        """False where repeats never differ: the error is then unknown, not zero."""
        return self.study.grr > _ROUNDING * max(abs(self.mean), self.test.uncertainty or 0.0)

    @property
    def percent_tolerance(self) -> float | None:
        return self.study.percent_tolerance if self.resolves else None

    @property
    def percent_grr(self) -> float | None:
        return self.study.percent_grr if self.resolves else None

    @property
    def ndc(self) -> int | None:
        return self.study.ndc if self.resolves else None

    @property
    def deviations(self) -> list[float | None]:
        """EV, AV, R&R and PV for display, without what is only rounding error."""
        study = self.study
        return [
            sd * (sd > _NEGLIGIBLE * study.grr) if self.resolves else None
            for sd in (study.ev, study.av, study.grr, study.pv)
        ]

    @property
    def rating(self) -> str:
        if not self.resolves:
            return "repeats agree"
        ratings = {"good": "acceptable", "warn": "marginal", "bad": "not acceptable"}
        return ratings.get(tone(self.percent_tolerance), "no tolerance")

    def as_json(self) -> dict[str, Any]:
        test = self.test.as_json()
        facts = ("row", "test_number", "parameter", "conditions", "unit", "low", "high", "house")
        own = ("mean", "tolerance", "percent_tolerance", "percent_grr", "ndc", "rating")
        study = self.study.as_json()
        del study["conclusion"]
        return {name: test[name] for name in facts} | study | {n: getattr(self, n) for n in own}


def _tolerance(test: Result, mean: float) -> float | None:
    """With one limit, twice the distance from the mean to it."""
    if test.low is not None and test.high is not None:
        return test.high - test.low or None
    limit = test.high if test.low is None else test.low
    return None if limit is None else 2 * abs(mean - limit) or None


def _worst_first(gauge: Gauge) -> tuple[bool, float, float]:
    return not gauge.resolves, -(gauge.percent_tolerance or 0), -(gauge.percent_grr or 0)


@dataclass(frozen=True)
class StudyResult:
    design: Design
    readings: Readings
    simulated: bool
    stop: Stop | None = None

    @property
    def runs(self) -> list[Run]:
        return list(self.readings.runs.values())

    @cached_property
    def missing(self) -> list[Turn]:
        return [turn for turn in self.design.turns() if turn not in self.readings.runs]

    @cached_property
    def _analog(self) -> list[dict[Turn, Result]]:
        """Not counts, which are exact, nor levels that are applied and not measured."""
        by_test: dict[int, dict[Turn, Result]] = defaultdict(dict)
        for turn, run in self.readings.runs.items():
            for result in run.results:
                if self.design.spec.rows[result.row].method == "measured":
                    by_test[result.test_number][turn] = result
        tests = [] if self.missing else by_test.values()
        return [test for test in tests if any(r.unit or r.uncertainty for r in test.values())]

    @cached_property
    def gauges(self) -> list[Gauge]:
        """Empty until the study is complete: a part of one is unbalanced."""
        found = []
        for results in self._analog:
            readings = {turn: r.value for turn, r in results.items() if r.value is not None}
            if len(readings) < len(self.readings.runs):
                continue
            test = next(iter(results.values()))
            table = pd.DataFrame(
                [(turn.serial, turn.operator, value) for turn, value in readings.items()],
                columns=["part", "operator", "value"],
            )
            mean = float(table["value"].mean())
            tolerance = _tolerance(test, mean)
            at = in_words(self.design.spec, test.conditions)
            gauge = Gauge(
                test=test,
                label=f"{test.row} ({at})" if at else test.row,
                readings=readings,
                mean=mean,
                tolerance=tolerance,
                study=gauge_rr(table, tolerance=tolerance),
            )
            found.append(gauge)
        return sorted(found, key=_worst_first)

    @cached_property
    def unanalysed(self) -> dict[str, str]:
        """Rows at which some unit left no value, each with the cause."""
        return {
            result.row: f"{turn.serial}: {result.note}"
            for results in self._analog
            for turn, result in results.items()
            if result.value is None
        }

    def rated(self, rating: str) -> list[Gauge]:
        return [gauge for gauge in self.gauges if gauge.rating == rating]

    @property
    def findings(self) -> list[Finding]:
        findings = [Finding(self.stop.verdict.value, "bad", self.stop.message)] if self.stop else []
        if self.missing:
            text = f"{counted(len(self.missing), 'run')} still to take. The same command resumes."
            findings.append(Finding("Incomplete", "warn", text))
        else:
            findings += [*self._against_tolerance(), *self._caveats()]
        return findings + common_findings(self.runs, self.readings.left_out)

    def _against_tolerance(self) -> list[Finding]:
        def rows(rating: str) -> str:
            return listed(list(dict.fromkeys(gauge.test.row for gauge in self.rated(rating))), 5)

        findings = []
        if bad := rows("not acceptable"):
            text = f"R&R is over {_MARGINAL:g} % of the tolerance of {bad}."
            findings.append(Finding("Not acceptable", "bad", text))
        if marginal := rows("marginal"):
            text = f"R&R is {_ACCEPTABLE:g} to {_MARGINAL:g} % of the tolerance of {marginal}."
            findings.append(Finding("Marginal", "warn", text))
        if good := len(self.rated("acceptable")):
            judged = sum(gauge.percent_tolerance is not None for gauge in self.gauges)
            text = f"In {good} of {judged} tests R&R is under {_ACCEPTABLE:g} % of the tolerance."
            findings.append(Finding("Acceptable", "good", text))
        if blurred := sum(tone(gauge.percent_grr) == "bad" for gauge in self.gauges):
            text = (
                f"In {counted(blurred, 'test')} the gauge is over {_MARGINAL:g} % of the variation "
                "seen. It may still judge these units, but it cannot tell them apart."
            )
            findings.append(Finding("Process control", "info", text))
        if coarse := rows("repeats agree"):
            text = f"Repeats never differ in {coarse}: the error is below one step, and unknown."
            findings.append(Finding("Resolution", "info", text))
        return findings

    def _caveats(self) -> list[Finding]:
        caveats = [f"{row} is not analysed ({why})." for row, why in self.unanalysed.items()][:5]
        if len(self.unanalysed) > len(caveats):
            caveats.append(f"Nor are {len(self.unanalysed) - len(caveats)} more.")
        if len(self.design.serials) < _USUAL_UNITS:
            caveats.append(f"With under {_USUAL_UNITS} units, the part variation is rough.")
        if len(self.design.operators) == 1:
            caveats.append("With one operator, reproducibility is not measured.")
        elif self.simulated:
            caveats.append("Simulated operators all work alike, so reproducibility is only noise.")
        return [Finding("Caveats", "warn", " ".join(caveats))] if caveats else []

    def as_json(self) -> dict[str, Any]:
        design = self.design
        return {
            "format": FORMAT,
            "part": design.spec.part,
            "lot": design.lot,
            "serials": design.serials,
            "operators": design.operators,
            "trials": design.trials,
            "simulated": self.simulated,
            "complete": not self.missing,
            "message": self.stop.message if self.stop else "",
            "limits_revision": design.spec.revision,
            "limits_hash": design.spec.hash,
            "left_out": self.readings.left_out,
            "missing": [turn._asdict() for turn in self.missing],
            "rows": [gauge.as_json() for gauge in self.gauges],
            "unanalysed": self.unanalysed,
            "runs": [
                {"trial": turn.trial, **run_facts(run)} for turn, run in self.readings.runs.items()
            ],
        }


def stored_study(store: Store, design: Design) -> StudyResult:
    readings = read_readings(store, design, None)
    if not readings.runs:
        raise nothing_stored(store, design.spec, design.lot, STUDY, readings.left_out)
    return StudyResult(design, readings, any(r.header.simulated for r in readings.runs.values()))
