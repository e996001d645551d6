"""`station check`: validate a workspace without touching an instrument."""

from typing import Annotated

import typer

from station.cli import options
from station.errors import Refused


def check(
    part: Annotated[str | None, typer.Argument(metavar="[PART]", help="Default: all.")] = None,
    workspace: options.WorkspaceDir = None,
    as_json: options.Json = False,
) -> None:
    """Check the workspace's files against each other, and rehearse each plan on the simulator."""
    from station.bench.benchfile import load_bench_file
    from station.bench.terminals import fixture_warnings
    from station.coverage.causes import load_bounds
    from station.coverage.rehearsal import rehearse
    from station.engine.program import load_program
    from station.session import device_models
    from station.spec.catalog import list_parts, load_limit_file, load_part
    from station.workspace import Workspace

    found = Workspace.find(workspace)
    problems: dict[str, None] = {}
    specs = [load_part(found, part)] if part else []
    for path in [] if part else found.limit_files():
        try:
            specs += load_limit_file(path)
        except Refused as refusal:
            problems[str(refusal)] = None
    if not problems:
        list_parts(found)
    checked = []
    warnings: dict[str, None] = {}
    for spec in specs:
        note = "not rehearsed, since it has no simulated device"
        try:
            program = load_program(found, spec)
            warnings.update(dict.fromkeys(fixture_warnings(found.fixtures, spec)))
            if model := device_models(found).get(spec.device):
                load_bounds(program, model)
                note = rehearse(program)
        except Refused as refusal:
            problems[str(refusal)] = None
            continue
        steps = len(list(program.plan))
        judged = sum(row.judged for row in spec.rows.values())
        checked.append(
            {
                "part": spec.part,
                "rows": len(spec.rows),
                "judged": judged,
                "steps": steps,
                "note": note,
            }
        )
    for path in [] if part else sorted((found.fixtures / "benches").glob("*.yaml")):
        try:
            load_bench_file(path)
        except Refused as refusal:
            problems[str(refusal)] = None
    if problems:
        raise Refused("\n".join(problems))
    if as_json:
        options.print_json(
            {"workspace": str(found.root), "parts": checked, "warnings": [*warnings]}
        )
        return
    for entry in checked:
        print("ok  {part:<16} {rows} rows, {judged} judged, {steps} steps".format(**entry))
        if entry["note"]:
            print(f"    {entry['note']}")
    for warning in warnings:
        print(f"warning: {warning}")


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.WORKSPACE)(check)
