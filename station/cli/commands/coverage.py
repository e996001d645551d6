"""`station coverage`: prove on the simulator that each limit can fail."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import bench_options, options

if TYPE_CHECKING:
    from station.session import Listener


def coverage(
    part: options.Part,
    rows: Annotated[
        list[str] | None,
        typer.Option("--row", metavar="ID", help="Try only this row, and no defects. Repeatable."),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            "--only",
            metavar="KIND",
            help="bounds, defects, parameters, bridges or variations. Repeatable.",
        ),
    ] = None,
    temp: Annotated[float, typer.Option("--temp", metavar="C", help="The ambient.")] = 25.0,
    harsh: Annotated[
        bool, typer.Option("--harsh", help="On the harsh bench, with every imperfection of a unit.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="FILE",
            help="Default: reports/coverage-PART.html; none for a part of it.",
        ),
    ] = None,
    fixture: bench_options.FixtureName = None,
    models: bench_options.Models = None,
    jobs: options.Jobs = None,
    workspace: options.WorkspaceDir = None,
    as_json: options.Json = False,
) -> None:
    """Prove on the simulator that each limit can fail and each fault is caught."""
    from station.cli import console
    from station.cli.coverage_table import print_coverage
    from station.coverage import prove
    from station.coverage.page import write_matrix
    from station.pages.rendering import safe_name

    program = bench_options.program_for(part, workspace, fixture, models)
    with _progress(program.spec.part, quiet=as_json) as listener:
        found = prove(
            program,
            rows=rows or None,
            only=only,
            temperature=temp,
            harsh=harsh,
            processes=jobs,
            listener=listener,
        )
    if not as_json:
        print_coverage(console.out, found)
    if out is None and not found.partial:
        where = f"-{temp:g}C" * (temp != 25) + "-harsh" * harsh
        where = f"-{safe_name(fixture)}{where}" if fixture else where
        out = Path("reports") / f"coverage-{safe_name(program.spec.part)}{where}.html"
    if out:
        write_matrix(found, out, program.workspace.templates)
    if as_json:
        options.print_json(found.as_json() | {"report": out and str(out)})
    elif out:
        console.out.print(f"Matrix: {out.resolve()}")
    raise typer.Exit(1 if found.findings else 0)


@contextmanager
def _progress(part: str, *, quiet: bool) -> Iterator[Listener]:
    """A bar in a terminal; in a log, a line for each fifth of a long run."""
    from station.cli import console
    from station.session import Listener

    class Lines(Listener):
        def step_started(self, name: str, done: int, total: int) -> None:
            if total >= 50 and 5 * done // total > 5 * (done - 1) // total:
                console.err.print(f"{part}: {done} of {total} probes done")

    if console.err.is_terminal or quiet:
        with console.progress_bar(part) as bar:
            yield bar
    else:
        yield Lines()


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.WORKSPACE)(bench_options.ends_on_signal(coverage))
