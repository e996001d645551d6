"""`station safe`: switch a bench off, whatever state it is in."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from station.cli import options
from station.errors import Refused, StationFault


def safe(
    bench: Annotated[Path, typer.Option("--bench", metavar="FILE", help="The bench file.")],
    force: Annotated[
        bool, typer.Option("--force", help="Also if another process holds the bench.")
    ] = False,
    workspace: options.WorkspaceDir = None,
    as_json: options.Json = False,
) -> None:
    """Switch every source off, wait for the discharge, open the relays. Exit code 3 for DANGER."""
    from station.bench import sources
    from station.bench.bench import Bench
    from station.bench.benchfile import InUse, holding, load_bench_file, sources_in
    from station.bench.safe import make_safe_by_id
    from station.drivers import real_ports
    from station.engine.signals import deferring_signals
    from station.workspace import Workspace

    visa_library, placements = sources_in(bench)
    try:
        with (
            deferring_signals(),
            nullcontext() if force else holding(placements, to_switch_off=True),
        ):
            ports = real_ports(visa_library)
            was_on, hazards = sources.connect_and_switch_off(ports, placements)
            try:
                file, fixtures = load_bench_file(bench), Workspace.find(workspace).fixtures
            except Refused as refusal:
                state = sources.alarm(hazards) if hazards else "Only the sources were switched off"
                raise Refused(f"{refusal}. {state}") from None
            if "switch" in file.placements:
                placements["switch"] = file.placements["switch"]
            with Bench(ports, placements) as connected:
                try:
                    rig = make_safe_by_id(connected, fixtures, to_open=True)
                except Refused as alarm:
                    raise StationFault(str(alarm)) from None
    except InUse as refusal:
        raise Refused(f"{refusal}. Stop that process, or add --force") from None
    if connected.unreachable:
        raise StationFault(sources.alarm([str(fault) for fault in connected.unreachable]))
    discharged = bool(rig and rig.interlock)
    if as_json:
        document = {"safe": True, "was_on": was_on, "relays_open": rig is not None}
        options.print_json(document | {"discharged": discharged})
        return
    print("Every source is off." + f" Found on: {', '.join(was_on)}." * bool(was_on))
    if rig is None:
        print("The fixture's id is not known here, so no relay was moved and no discharge seen.")
    else:
        print("High voltage is discharged: safe to open." if discharged else "The relays are open.")


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.BENCH)(safe)
