"""A characterization's result, built from the store alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from station.analysis.conclusion import Finding
from station.characterize.attendant import Stop
from station.characterize.campaign import Campaign, Progress, Visit, in_words, read_progress
from station.characterize.datasheet import Line, tabulate
from station.characterize.history import FORMAT, nothing_stored, went_through
from station.engine.runner import CHARACTERIZATION
from station.pages.words import counted, listed
from station.record import Result, Run, Status, Verdict
from station.store import Store

_MOST_FINDINGS = 10
_RUN_FACTS = (
    *("id", "serial", "operator", "sequence", "temperature", "verdict", "message"),
    *("started_at", "bench_seconds"),
)


def run_facts(run: Run) -> dict[str, Any]:
    """A run without its results, which `station export` has."""
    whole = run.as_json()
    return {name: whole[name] for name in _RUN_FACTS}


def common_findings(runs: list[Run], left_out: int) -> list[Finding]:
    findings = []
    if screen := next((run.header.screen for run in runs if run.header.screen), ""):
        findings.append(Finding("Screen", "warn", f"This bench reaches only {screen}."))
    if left_out:
        text = (
            f"{counted(left_out, 'earlier run')} under another limit file or other simulation "
            "options: still in the store, but not used here."
        )
        findings.append(Finding("Left out", "warn", text))
    expired = {role for run in runs for role in run.header.details.get("expired_calibration", ())}
    if expired:
        text = f"Measured while it had expired for {listed(sorted(expired), 9)}."
        findings.append(Finding("Calibration", "warn", text))
    return findings


@dataclass(frozen=True)
class Characterization:
    campaign: Campaign
    progress: Progress
    simulated: bool
    stop: Stop | None = None

    @cached_property
    def lines(self) -> list[Line]:
        return tabulate(self.campaign.spec, self.campaign.temperatures, self.progress.runs)

    @cached_property
    def missing(self) -> list[Visit]:
        visits = (v for serial in self.campaign.serials for v in self.campaign.visits(serial))
        return [visit for visit in visits if not self.progress.has(visit)]

    @cached_property
    def failures(self) -> list[tuple[Visit, Result]]:
        return [
            (visit, result)
            for visit, run in self.progress.runs.items()
            for result in run.results
            if result.status is Status.FAIL
        ]

    @property
    def runs(self) -> list[Run]:
        return list(self.progress.runs.values())

    @property
    def verdict(self) -> Verdict:
        if self.stop:
            return self.stop.verdict
        if self.failures:
            return Verdict.FAIL
        return Verdict.ABORTED if self.missing else Verdict.PASS

    @property
    def supplies(self) -> str:
        spec = self.campaign.spec
        names = dict.fromkeys(name for corner in spec.supply_corners for name in corner)
        nominal = in_words(spec, {n: spec.conditions[n] for n in names if n in spec.conditions})
        corners = [in_words(spec, corner) for corner in spec.supply_corners]
        return "; ".join([f"{nominal} (nominal)" if nominal else "nominal", *corners])

    @property
    def temperatures(self) -> str:
        """Each as asked for, and as the bench read it."""
        read: dict[float, list[float]] = {}
        for visit, run in self.progress.runs.items():
            if run.header.temperature is not None:
                read.setdefault(visit.temperature, []).append(run.header.temperature)
        return "; ".join(
            f"{asked:g} °C (read {min(at):.1f} to {max(at):.1f})"
            for asked, at in sorted(read.items())
        )

    @property
    def findings(self) -> list[Finding]:
        findings = [self._limits()]
        if self.stop:
            findings.insert(0, Finding(self.stop.verdict.value, "bad", self.stop.message))
        for visit, run in self.progress.runs.items():
            if not went_through(run):
                text = f"{self.campaign.describe(visit)}: {run.message}."
                findings.append(Finding("Cut short", "bad", text))
        for visit, swept in self.progress.swept.items():
            for name, cause in swept.silent.items():
                text = f"{self.campaign.describe(visit)}: in {name}, {cause}."
                findings.append(Finding("Sweep", "bad", text))
        if len(findings) > _MOST_FINDINGS:
            more = Finding("And more", "bad", f"{len(findings) - _MOST_FINDINGS} like these.")
            findings[_MOST_FINDINGS:] = [more]
        if self.missing:
            what = listed([f"[{self.campaign.describe(visit)}]" for visit in self.missing], 2)
            text = (
                f"{counted(len(self.missing), 'run')} still to take: {what}. The same command "
                "takes only those."
            )
            findings.append(Finding("Incomplete", "warn", text))
        if untestable := [line.row for line in self.lines if line.status == "UNTESTABLE"]:
            text = " ".join(f"{row.symbol or row.id}: {row.note}" for row in untestable)
            findings.append(Finding("Untestable", "info", text))
        return findings + common_findings(self.runs, self.progress.left_out)

    def _limits(self) -> Finding:
        if self.failures:
            rows = list(dict.fromkeys(result.row for _, result in self.failures))
            serials = list(dict.fromkeys(visit.serial for visit, _ in self.failures))
            where = sorted({visit.temperature for visit, _ in self.failures})
            text = (
                f"{counted(len(rows), 'row')} outside limits: {listed(rows, 6)}; on "
                f"serial{'s' * (len(serials) > 1)} {listed(serials, 6)}; "
                f"at {listed([f'{each:g}' for each in where], 9)} °C."
            )
            return Finding("Limits", "bad", text)
        judged = sum(line.status == "PASS" for line in self.lines)
        if not judged:
            return Finding("Limits", "warn", "Nothing has been judged yet.")
        so_far = " so far" if self.missing else ""
        text = f"Every value{so_far} is within its limits, in {counted(judged, 'judged row')}."
        if room := sum(line.row.room_only and line.row.judged for line in self.lines):
            text += f" Judged at room temperature only: {counted(room, 'row')}."
        return Finding("Limits", "info" if self.missing else "good", text)

    def as_json(self) -> dict[str, Any]:
        campaign, spec = self.campaign, self.campaign.spec

        def place(visit: Visit) -> dict[str, Any]:
            supply = None if visit.is_sweep else visit.supply
            return {"serial": visit.serial, "nominal": visit.temperature, "supply": supply}

        return {
            "format": FORMAT,
            "part": spec.part,
            "lot": campaign.lot,
            "serials": campaign.serials,
            "temperatures": campaign.temperatures,
            "supplies": campaign.supplies,
            "simulated": self.simulated,
            "verdict": self.verdict.value,
            "message": self.stop.message if self.stop else "",
            "limits_revision": spec.revision,
            "limits_hash": spec.hash,
            "left_out": self.progress.left_out,
            "missing": [place(visit) for visit in self.missing],
            "rows": [line.as_json() for line in self.lines],
            "failures": [place(visit) | result.as_json() for visit, result in self.failures],
            "runs": [place(visit) | run_facts(run) for visit, run in self.progress.runs.items()],
            "sweeps": [
                {"serial": visit.serial, "nominal": visit.temperature, **swept.as_json()}
                for visit, swept in self.progress.swept.items()
            ],
        }


def stored_characterization(store: Store, campaign: Campaign) -> Characterization:
    """Where the campaign names no serials or no temperatures, all that the lot has."""
    if not campaign.serials:
        kind = (campaign.spec.part, CHARACTERIZATION)
        found = (a.serial for a in store.attempts(campaign.lot) if (a.part, a.sequence) == kind)
        progress = read_progress(store, replace(campaign, serials=(*dict.fromkeys(found),)), None)
    else:
        progress = read_progress(store, campaign, None)
    if not progress.runs:
        raise nothing_stored(
            store, campaign.spec, campaign.lot, CHARACTERIZATION, progress.left_out
        )
    campaign = replace(
        campaign,
        serials=campaign.serials or (*dict.fromkeys(visit.serial for visit in progress.runs),),
        temperatures=campaign.temperatures
        or (*sorted({visit.temperature for visit in progress.runs}),),
    )
    simulated = any(run.header.simulated for run in progress.runs.values())
    return Characterization(campaign, progress, simulated)
