"""A coverage run as it appears in a terminal."""

from collections import defaultdict

from rich.console import Console
from rich.text import Text

from station.cli.tables import print_table
from station.coverage.evidence import FINDINGS, Coverage, Outcome
from station.coverage.uncertainty import LEAST_RATIO
from station.spec.model import ROOM_TEMPERATURE
from station.text.display import quantity


def print_coverage(out: Console, coverage: Coverage) -> None:
    rows = coverage.spec.rows
    print_table(
        out,
        "Defects",
        ("Defect", "Caught by row", "Bin"),
        [
            (unit.defect, unit.row or "", f"{unit.bin_number} {unit.bin}")
            if unit.outcome is Outcome.CAUGHT
            else (unit.defect, unit.outcome.upper(), "")
            for unit in coverage.defects
            if not unit.beyond
        ],
    )
    beyond = defaultdict(list)
    for unit in coverage.out_of_reach:
        beyond[unit.beyond].append(unit.defect)
    print_table(
        out,
        "Bad units that this screen passes",
        ("The full test rejects them by", "Units"),
        [(row, ", ".join(units)) for row, units in beyond.items()],
    )
    reasons = defaultdict(list)
    for unit in coverage.excused:
        reasons[unit.outcome, unit.reason].append(unit.defect)
    for outcome, title in (
        (Outcome.HARMLESS, "Far-off parameters that pass, and are harmless"),
        (Outcome.UNSEEN, "Pin bridges that no test could see"),
    ):
        lines = [("\n".join(units), why) for (o, why), units in reasons.items() if o is outcome]
        print_table(out, title, ("Unit", "Why"), lines)
    print_table(
        out,
        "Bounds that physics cannot cross",
        ("Row", "Bound", "Why"),
        [
            (bound.row, f"{bound.side} {quantity(bound.value, rows[bound.row].unit)}", bound.reason)
            for bound in coverage.uncrossable
        ],
    )
    print_table(
        out,
        "Bounds at which an earlier gate rejects the unit",
        ("Row", "Bound", "How"),
        [
            (bound.row, bound.side, probe.outside.note)
            for bound in coverage.bounds
            for probe in bound.probes
            if probe.outside and probe.outside.outcome is Outcome.GATED
        ],
    )
    print_table(
        out,
        f"Rows with tolerance / uncertainty under {LEAST_RATIO:g}",
        ("Row", "Instrument", "Tolerance", "U", "Ratio"),
        [
            (
                row.spec.id,
                row.instrument,
                quantity(row.tolerance, row.spec.unit),
                quantity(row.uncertainty, row.spec.unit, 2),
                row.ratio_text,
            )
            for row in coverage.uncertain
        ],
        "Tolerance is half the window or, with one bound, its distance from the typical value.",
    )
    if texts := [row.spec.id for row in coverage.rows if row.takes_text]:
        out.print(f"Not proved, since they take text or a boolean: {', '.join(texts)}")
    _print_findings(out, coverage)


def _print_findings(out: Console, coverage: Coverage) -> None:
    for finding in coverage.findings:
        place = f"{finding.row}, {finding.bound} bound: " if finding.bound else ""
        out.print(
            Text.assemble((finding.outcome.upper(), "bold red"), f" {place}{finding.message}")
        )
        if finding.options:
            out.print(f"    to repeat: station run ... --sim {finding.options}", style="dim")
    counts = [" ".join(tally) for tally in coverage.tallies]
    names = ("escapes", "false fails", "unproven")
    found = [f"{n}: {len(coverage.findings_of(o))}" for n, o in zip(names, FINDINGS, strict=True)]
    if coverage.excused:
        found.append(f"allowed to pass, with a reason: {len(coverage.excused)}")
    if coverage.out_of_reach:
        found.append(f"bad units beyond this screen: {len(coverage.out_of_reach)}")
    word, colour = (" FINDINGS ", "red") if coverage.findings else (" CLEAN ", "green")
    scope = f" at {coverage.temperature:g} °C" * (coverage.temperature != ROOM_TEMPERATURE)
    scope += ", harsh" * coverage.harsh + " (in part)" * coverage.partial
    scope += f", a screen of {coverage.screen}" * bool(coverage.screen)
    out.print(
        Text.assemble(
            (word, f"bold reverse {colour}"),
            f" {coverage.spec.part}{scope}: {', '.join(counts)}  ",
            ("SIMULATED", "bold magenta"),
        )
    )
    out.print(f"{', '.join(found).capitalize()}.")
