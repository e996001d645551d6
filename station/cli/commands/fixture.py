"""`station fixture`: what someone needs in order to build a part's fixture."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli import options
from station.errors import Refused


def fixture(
    part: options.Part,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="Also write a web page with a drawn diagram."),
    ] = None,
    workspace: options.WorkspaceDir = None,
    as_json: options.Json = False,
) -> None:
    """Print a part's fixture: wiring, passives, sensors, relays, lines and a diagram."""
    from station.cli import console
    from station.cli.tables import print_table
    from station.fixture import drawing, wiring
    from station.fixture.loader import load_fixture
    from station.spec.catalog import load_part
    from station.workspace import Workspace

    found = Workspace.find(workspace)
    spec = load_part(found, part)
    path = found.fixtures / f"{spec.fixture}.yaml"
    if not path.is_file():
        raise Refused(f"{spec.path} names the fixture {spec.fixture}, but there is no {path}")
    board = load_fixture(path)
    tables = wiring.tables(board)
    if out:
        from station.analysis.pages import render, write_page

        diagram = drawing.svg_diagram(board, spec.part)
        context = {"part": spec.part, "file": path.name, "fixture": board, "tables": tables}
        write_page(render(found.templates, "fixture.html", diagram=diagram, **context), out)
    if as_json:
        options.print_json({"part": spec.part, "file": str(path)} | wiring.as_json(board))
        return
    console.out.print(f"{spec.part}: {board.description or path.stem}", style="bold")
    console.out.print(f"{path}\nInstruments: {', '.join(sorted(board.roles))}\n")
    for table in tables:
        print_table(console.out, table.title, table.headings, table.lines, table.caption)
    console.out.print("Diagram", style="bold")
    console.out.print(drawing.text_diagram(board))
    if out:
        console.out.print(f"\nPage: {out.resolve()}")


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.WORKSPACE)(fixture)
