"""`station doctor`: check a bench before it is used."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import bench_options as bench_opt
from station.cli import options
from station.errors import Refused

if TYPE_CHECKING:
    from station.engine.program import Program

_STYLES = {"ok": "green", "note": "yellow", "problem": "bold red"}


def _candidates(workspace: Path | None, part: str | None, fixture: str | None) -> "list[Program]":
    """With a fixture and no part, the first part that the fixture suits."""
    from station.engine.program import load_program
    from station.spec.catalog import load_limit_file
    from station.workspace import Workspace

    found = Workspace.find(workspace)
    specs = [part] if part else [load_limit_file(path)[0] for path in found.limit_files()]
    if not fixture:
        return [load_program(found, spec) for spec in specs]
    refusals = []
    for spec in specs:
        try:
            return [load_program(found, spec, fixture=fixture)]
        except Refused as refusal:
            refusals.append(refusal)
    raise refusals[0]


def doctor(
    bench: Annotated[Path, typer.Option("--bench", metavar="FILE", help="The bench file.")],
    part: Annotated[
        str | None,
        typer.Option("--part", help="Expect this part's fixture. Default: go by the fixture's id."),
    ] = None,
    fixture: bench_opt.FixtureName = None,
    workspace: options.WorkspaceDir = None,
    as_json: options.Json = False,
) -> None:
    """Check the instruments, their drivers and the fixture, unit out. Exit code 1 for a problem."""
    from rich.text import Text

    from station.bench.benchfile import load_bench_file, open_bench
    from station.cli.console import out
    from station.doctor import examine
    from station.engine.signals import deferring_signals

    file, programs = load_bench_file(bench), _candidates(workspace, part, fixture)
    checks = []
    with deferring_signals(), open_bench(file) as connected:
        for check in examine(connected, file, programs):
            checks.append(check)
            if not as_json:
                status = Text(f"{check.status:<8}", _STYLES[check.status])
                out.print(status + f"{check.subject:<12} {check.detail}")
                if check.mend:
                    out.print(f"{'':<21}{check.mend}", style="italic")
    problems = sum(check.status == "problem" for check in checks)
    if as_json:
        document = {"ok": not problems, "simulated": connected.simulated}
        options.print_json(document | {"checks": [asdict(check) for check in checks]})
    else:
        verdict = f"{problems} problem(s) found." if problems else "The bench is ready."
        out.print(verdict + " It is SIMULATED." * connected.simulated)
    raise typer.Exit(1 if problems else 0)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.BENCH)(bench_opt.ends_on_signal(doctor))
