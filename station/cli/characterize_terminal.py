"""Characterizations and studies in a terminal. Progress and prompts go to standard error."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, suppress

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from station.analysis.conclusion import Finding
from station.analysis.terminal import say
from station.characterize.attendant import Guide
from station.characterize.gauges import StudyResult, tone
from station.characterize.outcome import Characterization
from station.cli import console
from station.engine.names import clean_name
from station.errors import Aborted, Refused
from station.pages.words import counted, listed, quantity
from station.session import Listener, Session

_COLOURS = {"good": "green", "warn": "yellow", "bad": "red", "PASS": "green", "FAIL": "bold red"}
_WIDTH_IN_A_FILE = 160


class TerminalGuide(Guide):
    """A terminal that has hung up must not stop the chamber's return, so writing never raises."""

    _shown = 0

    def say(self, text: str) -> None:
        self.show("")
        with suppress(OSError):
            console.err.print(text)

    def show(self, text: str) -> None:
        if console.err.is_terminal and (text or self._shown):
            with suppress(OSError):
                print(text.ljust(self._shown), end="\r", file=sys.stderr, flush=True)
            self._shown = len(text)

    def ask_for(self, serial: str, text: str) -> None:
        self.say(f"{text} Then scan its serial or press Enter.")
        while True:
            try:
                answer = sys.stdin.readline()
            except UnicodeDecodeError:
                answer = "?"
            if not answer:
                raise Aborted(f"the input ended while waiting for {serial}")
            with suppress(Refused):
                if not answer.strip() or clean_name(answer, "serial") == serial:
                    return
            self.say(f"That is not {serial}. Scan again, or stop with Ctrl-C.")

    def watch(self, label: str) -> AbstractContextManager[Listener]:
        self.show("")
        return console.progress_bar(label)


def warn_of_hazards(session: Session) -> None:
    with suppress(OSError):
        if session.alarm:
            console.err.print(session.alarm, style="bold reverse red")
        elif session.has_high_voltage and not session.simulator:
            console.err.print("High voltage is off and discharged.")


def _print_table(headings: Sequence[str], lines: Iterable[Sequence[str | Text]]) -> None:
    """A heading that starts with > stands over numbers. Only the first column ever wraps."""
    first, *others = headings
    table = Table(
        Column(first, overflow="fold"),
        *(Column(h.lstrip(">"), justify="right" if h[0] == ">" else "left") for h in others),
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        show_edge=False,
        collapse_padding=True,
    )
    for line in lines:
        table.add_row(*line)
    for column in table.columns[1:]:
        column.no_wrap = True
    width = None if console.out.is_terminal else _WIDTH_IN_A_FILE
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def _conclude(title: str, simulated: bool, findings: Iterable[Finding]) -> None:
    say("")
    say(title + " (SIMULATED)" * simulated, "bold")
    for finding in findings:
        say(f"  {finding.topic}: {finding.text}", _COLOURS.get(finding.tone, ""))


def show_characterization(result: Characterization) -> None:
    campaign = result.campaign
    if result.runs:
        _print_table(
            (
                "Row",
                ">Min",
                ">Typ",
                ">Max",
                ">Meas.\nmin",
                ">Meas.\nmean",
                ">Meas.\nmax",
                "Unit",
                "Status",
            ),
            (
                (
                    line.row.id + " *" * bool(line.house) + " †" * line.row.room_only,
                    *line.printed,
                    *map(line.figure, line.shown(line.overall)),
                    line.unit.spelling,
                    Text(line.status, _COLOURS.get(line.status, "dim")),
                )
                for line in result.lines
            ),
        )
        say("Min, Typ and Max as printed. * has a house limit. † holds at 25 °C only.", "dim")
        if any(line.row.method == "stimulus" for line in result.lines):
            say("A row with no mean gives the levels that were applied.", "dim")
    temperatures = ", ".join(f"{celsius:g}" for celsius in campaign.temperatures)
    title = f"{campaign.spec.part} {listed(campaign.serials)} at {temperatures} °C"
    _conclude(f"{result.verdict.value}: {title}", result.simulated, result.findings)


def _percent(percent: float | None) -> Text:
    return Text("–" if percent is None else f"{percent:.1f}", _COLOURS.get(tone(percent), ""))


def show_study(result: StudyResult) -> None:
    design = result.design
    if result.gauges:
        _print_table(
            ("Test", ">EV", ">AV", ">R&R", ">% tol.", ">% var.", ">ndc", "Rating"),
            (
                (
                    gauge.label + " *" * bool(gauge.test.house),
                    *(quantity(sd, gauge.test.unit, 2) for sd in gauge.deviations[:3]),
                    _percent(gauge.percent_tolerance),
                    _percent(gauge.percent_grr),
                    str(gauge.ndc or "–"),
                    gauge.rating,
                )
                for gauge in result.gauges
            ),
        )
        say("Worst against tolerance first. EV, AV and R&R are one sd. * has a house limit.", "dim")
    sizes = {"unit": len(design.serials), "operator": len(design.operators), "trial": design.trials}
    size = " × ".join(counted(count, noun) for noun, count in sizes.items())
    _conclude(f"Gauge R&R of {design.spec.part}: {size}", result.simulated, result.findings)
