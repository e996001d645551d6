"""Options and steps that `station characterize` and `station study` share."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from station.cli import options
from station.errors import Refused

Serial = Annotated[
    list[str] | None, typer.Option("--serial", metavar="SN", help="A unit. Repeat it for more.")
]
Serials = Annotated[
    list[str] | None, typer.Option("--serials", metavar="SN,SN,...", help="Several units.")
]
SerialsFile = Annotated[
    Path | None,
    typer.Option(
        "--serials-file",
        metavar="FILE",
        help="A list, or a CSV or xlsx table with a serial column.",
    ),
]
ReportOnly = Annotated[
    bool, typer.Option("--report-only", help="Use no bench: report what is already stored.")
]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="The page. Default: under reports/.")
]


@dataclass(frozen=True, kw_only=True)
class Units:
    serial: Serial = None
    serials: Serials = None
    serials_file: SerialsFile = None

    def chosen(self) -> tuple[str, ...]:
        from station.characterize.serials import distinct_names, read_serials, split_lists

        listed = split_lists(self.serials or ())
        if len(listed) == 1 and Path(listed[0]).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
            raise Refused(f"--serials takes serials; for a file, use --serials-file {listed[0]}")
        filed = read_serials(self.serials_file) if self.serials_file else ()
        return distinct_names([*(self.serial or ()), *listed, *filed], "serial")


def default_page(*names: str) -> Path:
    from station.pages.rendering import safe_name

    return Path("reports", f"{'-'.join(map(safe_name, names))}.html")


def announce(document: dict[str, Any] | None, page: Path, taken: int, reused: int) -> None:
    """The last words: `document` with --json, else where the page is."""
    from station.analysis.terminal import say

    with suppress(OSError):
        if document is not None:
            options.print_json(document | {"taken": taken, "reused": reused, "report": str(page)})
        else:
            say(f"Runs taken now: {taken}; from the store: {reused}. Report: {page}")
