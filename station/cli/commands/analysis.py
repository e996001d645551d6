"""`station summary`, `report`, `compare` and `floor`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import DEFAULT_DB, RESULTS, Db, Json, WorkspaceDir, print_json
from station.errors import Refused

_LINES_SHOWN = 15
_MOST_HOURS = 100_000

Lot = Annotated[str, typer.Argument(metavar="LOT", help="A lot in the results database.")]
Everything = Annotated[bool, typer.Option("--all", help="List every parameter.")]
Page = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="Also write an HTML page.")
]
AllAttempts = Annotated[
    bool | None,
    typer.Option(
        "--all-attempts/--last-attempt",
        help="Which values go into the parameter statistics. Default: each unit's last attempt; "
        "every attempt for another tester's STDF file.",
        show_default=False,
    ),
]


def summary(
    lot: Lot,
    db: Db = DEFAULT_DB,
    all_attempts: AllAttempts = None,
    everything: Everything = False,
    as_json: Json = False,
    workspace: Annotated[Path | None, typer.Option("--workspace", hidden=True)] = None,
) -> None:
    """Show a lot's yield, failures, capability and stability."""
    from station.analysis import summarize
    from station.analysis.lot import chosen_attempts
    from station.store import Store

    with Store.open(db, create=False) as store:
        found = summarize(store, lot, attempts=chosen_attempts(all_attempts))
    if as_json:
        print_json(found.as_json())
    else:
        from station.analysis import terminal

        terminal.show_summary(found, None if everything else _LINES_SHOWN)


def report(
    lot: Lot,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Default: reports/LOT.html.")
    ] = None,
    db: Db = DEFAULT_DB,
    all_attempts: AllAttempts = None,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Write a lot's report as one HTML file."""
    from station.analysis import write_report
    from station.analysis.lot import chosen_attempts
    from station.pages import rendering as pages
    from station.store import Store
    from station.workspace import Workspace

    templates = Workspace.find(workspace).templates
    out = out or Path("reports", f"{pages.safe_name(lot)}.html")
    with Store.open(db, create=False) as store:
        write_report(store, lot, out, templates, attempts=chosen_attempts(all_attempts))
        simulated = any(each.simulated for each in store.lots() if each.name == lot)
    if as_json:
        print_json({"lot": lot, "simulated": simulated, "report": str(out)})
    else:
        print(f"Wrote {out}{' (SIMULATED data)' if simulated else ''}")


def compare(
    lot: Lot,
    other: Annotated[
        str | None,
        typer.Argument(metavar="[OTHER]", help="Without it, the stations that tested LOT."),
    ] = None,
    db: Db = DEFAULT_DB,
    out: Page = None,
    everything: Everything = False,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Compare two lots, or the stations within a lot, largest shifts first."""
    from station import analysis
    from station.analysis import terminal
    from station.pages import rendering as pages
    from station.store import Store
    from station.workspace import Workspace

    templates = Workspace.find(workspace).templates
    with Store.open(db, create=False) as store:
        found = analysis.compare(store, lot, other)
        if out:
            pages.write_page(analysis.render_comparison(store, lot, other, templates), out)
    if as_json:
        print_json(found.as_json())
        return
    terminal.show_comparison(found, None if everything else _LINES_SHOWN)
    if out:
        print(f"Wrote {out}")


def floor(
    db: Db = DEFAULT_DB,
    hours: Annotated[
        float | None, typer.Option(metavar="H", help="Only the last H hours. Default: every run.")
    ] = None,
    out: Page = None,
    workspace: WorkspaceDir = None,
    as_json: Json = False,
) -> None:
    """Show yield and throughput by station."""
    from datetime import UTC, datetime, timedelta

    from station.analysis import floor_activity, render_floor, terminal
    from station.floats import plain
    from station.pages import rendering as pages
    from station.store import Store
    from station.workspace import Workspace

    if hours is not None and not 0 < hours <= _MOST_HOURS:
        raise Refused(f"--hours must be above 0 and at most {_MOST_HOURS:,}, not {hours:g}")
    since = None if hours is None else datetime.now(UTC) - timedelta(hours=hours)
    templates = Workspace.find(workspace).templates
    with Store.open(db, create=False) as store:
        stations, name = floor_activity(store, since), store.name
        if out:
            pages.write_page(render_floor(store, templates, since), out)
    if as_json:
        simulated = stations["simulated"].any()
        print_json(plain({"since": since, "simulated": simulated, "stations": stations}))
        return
    terminal.show_floor(stations, name)
    if out:
        print(f"Wrote {out}")


def register(app: typer.Typer) -> None:
    for command in (summary, report, compare, floor):
        app.command(rich_help_panel=RESULTS)(command)
