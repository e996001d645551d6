"""`station fixture`: what someone needs in order to build a part's fixture."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import options
from station.cli.bench_options import FixtureName
from station.errors import Refused

if TYPE_CHECKING:
    from station.fixture.schematic import Stress
    from station.spec.model import PartSpec


def fixture(
    part: options.Part,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="Also write a web page with a drawn diagram."),
    ] = None,
    bom: Annotated[
        Path | None,
        typer.Option("--bom", metavar="FILE", help="Write the bill of materials (CSV)."),
    ] = None,
    netlist: Annotated[
        Path | None, typer.Option("--netlist", metavar="FILE", help="Write a KiCad netlist.")
    ] = None,
    svg: Annotated[
        Path | None, typer.Option("--svg", metavar="FILE", help="Write the diagram alone.")
    ] = None,
    name: FixtureName = None,
    workspace: options.WorkspaceDir = None,
    as_json: options.Json = False,
) -> None:
    """Print a part's fixture: pins, wiring, a bill of materials and a diagram."""
    from station.cli import console
    from station.cli.tables import print_table
    from station.engine.program import with_fixture
    from station.fixture import drawing, exports, schematic, wiring
    from station.fixture.loader import load_fixture
    from station.formats.escaping import for_csv
    from station.spec.catalog import load_part
    from station.workspace import Workspace

    found = Workspace.find(workspace)
    spec = with_fixture(found, load_part(found, part), name)
    path = found.fixtures / f"{spec.fixture}.yaml"
    if not path.is_file():
        raise Refused(f"{spec.path} names the fixture {spec.fixture}, but there is no {path}")
    board = load_fixture(path)
    connectors = [each for each in board.connectors if spec.is_among(each.parts)]
    components = schematic.components(board, connectors, spec.part, _stress(spec))
    tables = [wiring.pin_table(board, connectors), *wiring.tables(board)]
    tables.append(exports.parts_table(components))
    diagram = drawing.svg_diagram(board, spec.part)
    # Excel takes a CSV file for UTF-8 only if it is marked.
    _write(bom, "\ufeff" + exports.bill_of_materials(components, for_csv))
    _write(netlist, exports.kicad_netlist(components, path.name))
    _write(svg, diagram)
    if out:
        from station.pages.rendering import render, write_page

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
    written = {"Page": out, "Bill of materials": bom, "Netlist": netlist, "Diagram": svg}
    for name, file in written.items():
        if file:
            console.out.print(f"{name}: {file.resolve()}")


def _stress(spec: "PartSpec") -> "Stress":
    from station.fixture.schematic import Stress

    levels = [level for each in spec.pin_ratings.values() for level in (each.low, each.high)]
    amps = spec.conditions.get("max_supply_current")
    return Stress(
        max((abs(level.offset) for level in levels), default=0.0),
        amps if isinstance(amps, float) else None,
        next((each.max for each in spec.ratings if each.id == "output_voltage"), None),
    )


def _write(path: Path | None, text: str) -> None:
    try:
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise Refused(f"cannot write {path}: {error.strerror}") from None


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.WORKSPACE)(fixture)
