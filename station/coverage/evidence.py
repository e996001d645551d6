"""What a coverage run found."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from typing import Any

from station.coverage.cases import Kind
from station.coverage.causes import Side
from station.coverage.uncertainty import LEAST_RATIO
from station.record import Verdict
from station.spec.model import ROOM_TEMPERATURE, PartSpec, RowSpec


class Outcome(StrEnum):
    CAUGHT = "caught"
    GATED = "caught by a gate"
    PASSED = "passed"
    HARMLESS = "harmless"
    UNSEEN = "unseen"
    OUT_OF_REACH = "out of reach"
    ESCAPE = "escape"
    FALSE_FAIL = "false fail"
    UNPROVEN = "unproven"


FINDINGS = (Outcome.ESCAPE, Outcome.FALSE_FAIL, Outcome.UNPROVEN)
_TALLY_WORDS = {
    Kind.DEFECTS: "defects caught",
    Kind.PARAMETERS: "far-off parameters caught",
    Kind.BRIDGES: "pin bridges caught",
    Kind.VARIATIONS: "sound variations passed",
}


def _options(settings: Mapping[str, float], defects: tuple[str, ...]) -> str:
    """What makes the same unit in `station run --sim`."""
    values = [f"--set {name}={value:.6g}" for name, value in settings.items()]
    return " ".join(values + [f"--defect {name}" for name in defects])


@dataclass(frozen=True, slots=True, kw_only=True)
class Trial:
    """One simulated unit, put through the production steps of one row."""

    outcome: Outcome
    true_value: float | None = None
    reading: float | None = None
    settings: Mapping[str, float] = field(default_factory=dict)
    defects: tuple[str, ...] = ()
    note: str = ""

    @property
    def options(self) -> str:
        return _options(self.settings, self.defects)


@dataclass(frozen=True, slots=True, kw_only=True)
class Probe:
    """One cause of one bound: a unit outside it, and a unit inside."""

    cause: str
    outside: Trial | None = None
    inside: Trial | None = None
    distance: float | None = None
    uncertainty: float | None = None
    """Of the reading of a unit on the bound."""
    impossible: str = ""
    """Why physics cannot cross the bound."""
    note: str = ""

    @property
    def trials(self) -> list[Trial]:
        return [trial for trial in (self.outside, self.inside) if trial]


@dataclass(frozen=True, slots=True, kw_only=True)
class BoundEvidence:
    row: str
    side: Side
    value: float
    house: bool
    probes: tuple[Probe, ...]

    @property
    def crossable(self) -> bool:
        return not all(probe.impossible for probe in self.probes)

    @property
    def caught(self) -> bool:
        outcomes = {probe.outside.outcome for probe in self.probes if probe.outside}
        return bool(outcomes) and outcomes <= {Outcome.CAUGHT, Outcome.GATED}

    @property
    def reason(self) -> str:
        return "; ".join(dict.fromkeys(p.impossible for p in self.probes if p.impossible))


@dataclass(frozen=True, slots=True, kw_only=True)
class RowEvidence:
    """A line of the matrix."""

    spec: RowSpec
    step: str = ""
    instrument: str = ""
    uncertainty: float | None = None
    tolerance: float | None = None
    bounds: tuple[BoundEvidence, ...] = ()

    @property
    def ratio(self) -> float | None:
        if self.tolerance is None or not self.uncertainty:
            return None
        return self.tolerance / self.uncertainty

    @property
    def ratio_text(self) -> str:
        """Rounded down, so that 3.96 never shows as 4."""
        ratio = self.ratio
        if ratio is None:
            return "no U stated" if self.is_uncertain else "–"
        return f"{int(ratio):,}" if ratio >= 100 else f"{int(ratio * 10) / 10:.1f}"

    @property
    def takes_text(self) -> bool:
        """Or a boolean. Such a row has no bound to push."""
        return self.spec.judged and self.spec.takes != "number"

    @property
    def is_uncertain(self) -> bool:
        """A measurement that is too coarse for its limits, or that states no uncertainty."""
        if not self.spec.judged or self.spec.method != "measured" or self.takes_text:
            return False
        return self.uncertainty is None or (self.ratio is not None and self.ratio < LEAST_RATIO)

    @property
    def result(self) -> str:
        if not self.spec.judged:
            return "untestable" if self.spec.method == "untestable" else "typical only"
        if self.takes_text:
            return "not proved: it takes text"
        outcomes = {t.outcome for b in self.bounds for probe in b.probes for t in probe.trials}
        worst = next((o for o in (*FINDINGS, Outcome.GATED, Outcome.CAUGHT) if o in outcomes), None)
        return worst.value if worst else "cannot be crossed"

    def as_json(self) -> dict[str, Any]:
        spec = self.spec
        return {
            "row": spec.id,
            "parameter": spec.parameter,
            "method": spec.method,
            "low": spec.low,
            "high": spec.high,
            "unit": spec.unit,
            "step": self.step or None,
            "instrument": self.instrument or None,
            "uncertainty": self.uncertainty,
            "tolerance": self.tolerance,
            "ratio": self.ratio,
            "result": self.result,
        }


@dataclass(frozen=True, slots=True, kw_only=True)
class UnitEvidence:
    """A whole production run of the typical unit, or of one that differs in one way."""

    kind: Kind = Kind.VARIATIONS
    defect: str = ""
    """How it differs: a defect's name, or a parameter with its value."""
    settings: Mapping[str, float] = field(default_factory=dict)
    defects: tuple[str, ...] = ()
    reason: str = ""
    """Why the coverage file allows it to pass."""
    beyond: str = ""
    """The row by which the full program rejects a unit that this screen passes."""
    description: str = ""
    verdict: Verdict
    row: str | None = None
    """The first to fail."""
    bin: str | None = None
    bin_number: int | None = None
    message: str = ""

    @property
    def outcome(self) -> Outcome:
        sound = self.kind is Kind.VARIATIONS
        if self.verdict is Verdict.FAIL:
            return Outcome.FALSE_FAIL if sound else Outcome.CAUGHT
        if self.verdict is not Verdict.PASS:
            return Outcome.UNPROVEN
        if self.beyond:
            return Outcome.OUT_OF_REACH
        if self.reason:
            return Outcome.UNSEEN if self.kind is Kind.BRIDGES else Outcome.HARMLESS
        return Outcome.PASSED if sound else Outcome.ESCAPE

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"outcome": self.outcome}


@dataclass(frozen=True, slots=True, kw_only=True)
class Gap:
    outcome: Outcome
    row: str | None
    bound: Side | None = None
    cause: str
    true_value: float | None = None
    reading: float | None = None
    message: str
    options: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Coverage:
    spec: PartSpec
    typical: UnitEvidence
    rows: tuple[RowEvidence, ...]
    units: tuple[UnitEvidence, ...]
    partial: bool
    """Only some rows, or some kinds of unit, were asked for."""
    temperature: float = ROOM_TEMPERATURE
    harsh: bool = False
    screen: str = ""
    """Such as `31 of 98 rows`, if the fixture reaches only some."""
    bench_options: tuple[str, ...] = ()

    @property
    def out_of_reach(self) -> list[UnitEvidence]:
        return [unit for unit in self.units if unit.outcome is Outcome.OUT_OF_REACH]

    def units_of(self, kind: str) -> list[UnitEvidence]:
        return [unit for unit in self.units if unit.kind == kind]

    @property
    def defects(self) -> list[UnitEvidence]:
        return self.units_of(Kind.DEFECTS)

    @property
    def excused(self) -> list[UnitEvidence]:
        return [u for u in self.units if u.outcome in (Outcome.HARMLESS, Outcome.UNSEEN)]

    @property
    def tallies(self) -> list[tuple[str, str]]:
        """Such as ("8 of 8", "defects caught"), for each kind of unit that was tried."""
        found = [(f"{self.caught} of {len(self.bounds)}", "bounds caught")] * bool(self.bounds)
        for kind, words in _TALLY_WORDS.items():
            if units := self.units_of(kind):
                good = sum(unit.outcome in (Outcome.CAUGHT, Outcome.PASSED) for unit in units)
                found.append((f"{good} of {len(units)}", words))
        return found

    @property
    def bounds(self) -> list[BoundEvidence]:
        """Those that a unit can cross."""
        return [bound for row in self.rows for bound in row.bounds if bound.crossable]

    @property
    def caught(self) -> int:
        return sum(bound.caught for bound in self.bounds)

    @property
    def uncrossable(self) -> list[BoundEvidence]:
        return [bound for row in self.rows for bound in row.bounds if not bound.crossable]

    @property
    def uncertain(self) -> list[RowEvidence]:
        return [row for row in self.rows if row.is_uncertain]

    @property
    def findings(self) -> list[Gap]:
        found = [_of_unit(self.typical)]
        for bound in (bound for row in self.rows for bound in row.bounds):
            found += [_of_trial(bound, p, trial) for p in bound.probes for trial in p.trials]
        found += map(_of_unit, self.units)
        bench = [f"--temp={self.temperature:g}"] * (self.temperature != ROOM_TEMPERATURE)
        bench += ["--harsh"] * self.harsh + list(self.bench_options)
        return [
            replace(finding, options=" ".join([finding.options, *bench]).strip())
            for finding in found
            if finding.outcome in FINDINGS
        ]

    def findings_of(self, outcome: str) -> list[Gap]:
        return [finding for finding in self.findings if finding.outcome == outcome]

    def as_json(self) -> dict[str, Any]:
        return {
            "part": self.spec.part,
            "simulated": True,
            "partial": self.partial,
            "fixture": self.spec.fixture,
            "screen": self.screen or None,
            "temperature": self.temperature,
            "harsh": self.harsh,
            "limits_revision": self.spec.revision,
            "limits_hash": self.spec.hash,
            "bounds": len(self.bounds),
            "caught": self.caught,
            "escapes": [asdict(each) for each in self.findings_of(Outcome.ESCAPE)],
            "false_fails": [asdict(each) for each in self.findings_of(Outcome.FALSE_FAIL)],
            "unproven": [asdict(each) for each in self.findings_of(Outcome.UNPROVEN)],
            "uncrossable": [
                {
                    "row": bound.row,
                    "bound": bound.side,
                    "value": bound.value,
                    "reason": bound.reason,
                }
                for bound in self.uncrossable
            ],
            "not_proved": [row.spec.id for row in self.rows if row.takes_text],
            "uncertain": [row.as_json() for row in self.uncertain],
            **{kind.value: [u.as_json() for u in self.units_of(kind)] for kind in _TALLY_WORDS},
            "rows": [
                row.as_json() | {"bounds": [asdict(bound) for bound in row.bounds]}
                for row in self.rows
            ],
        }


def _of_trial(bound: BoundEvidence, probe: Probe, trial: Trial) -> Gap:
    return Gap(
        outcome=trial.outcome,
        row=bound.row,
        bound=bound.side,
        cause=probe.cause,
        true_value=trial.true_value,
        reading=trial.reading,
        message=trial.note,
        options=trial.options,
    )


def _of_unit(unit: UnitEvidence) -> Gap:
    subject = f"a unit with {unit.defect}" if unit.defect else "the typical unit"
    why = unit.message or (f"{unit.row} failed" if unit.row else "")
    return Gap(
        outcome=unit.outcome,
        row=unit.row,
        cause=unit.defect or "typical unit",
        message=f"{subject} ended in {unit.verdict}{f': {why}' * bool(why)}",
        options=_options(unit.settings, unit.defects),
    )


Finding = Gap
"""Its earlier name."""
