"""`station run`: test one unit."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import bench_options as bench_opt
from station.cli import options
from station.cli.option_groups import BenchChoice, with_groups
from station.errors import Refused

if TYPE_CHECKING:
    from station.drivers.transcript import Transcript


def run(
    part: options.Part,
    serial: Annotated[str, typer.Option("--serial", help="Kept as text.")],
    lot: Annotated[
        str | None, typer.Option("--lot", help="Default: `simulated` or `unassigned`.")
    ] = None,
    sequence: Annotated[
        str, typer.Option("--sequence", metavar="production|characterization")
    ] = "production",
    *,
    on: BenchChoice,
    operator: bench_opt.Operator = "",
    stop_on_fail: Annotated[
        bool, typer.Option("--stop-on-fail", help="Stop after the first step that fails.")
    ] = False,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show every result.")] = False,
    profile: Annotated[
        bool, typer.Option("--profile", help="Show where the bench time goes.")
    ] = False,
    trace: Annotated[
        Path | None,
        typer.Option("--trace", metavar="FILE", help="Save every exchange, with its time."),
    ] = None,
    allow_expired: bench_opt.AllowExpired = False,
    db: options.Db = options.DEFAULT_DB,
    workspace: options.WorkspaceDir = None,
    as_json: options.Json = False,
) -> None:
    """Test one unit. Exit code: 0 PASS, 1 FAIL, 2 refused, 3 ERROR or ABORTED."""
    from station.cli import console
    from station.engine.signals import stay_to_the_end
    from station.session import Recipe

    bench_opt.choose_bench(on.sim, on.bench)
    program = bench_opt.program_for(part, workspace)
    unit = on.unit(program)
    recipe = Recipe(sequence=sequence, stop_on_fail=stop_on_fail)
    with ExitStack() as stack:
        session, _ = stack.enter_context(on.session(program, db, allow_expired=allow_expired))
        if trace:
            stack.enter_context(_tracing(session.station.bench.transcript, trace))
        with console.progress_bar(serial.strip()) as listener:
            done = session.test(
                serial, lot, operator=operator, recipe=recipe, unit=unit, listener=listener
            )
        stay_to_the_end()
    spent, rig = session.station.profile, session.station.rig
    # The record is stored; a terminal that has hung up must not change the exit code.
    with suppress(OSError):
        if rig.hazards:
            console.err.print(rig.alarm, style="bold reverse red")
    with suppress(OSError):
        if as_json:
            options.print_json(done.as_json() | ({"profile": asdict(spent)} if profile else {}))
        else:
            if profile:
                console.print_profile(spent, done)
            every_result = verbose or sequence != "production"
            console.print_run(done, program.spec, every_result=every_result)
            if rig.interlock and not rig.hazards:
                console.out.print("          High voltage is off and discharged: safe to open.")
    raise typer.Exit(console.EXIT_CODES[done.verdict])


@contextmanager
def _tracing(transcript: "Transcript", path: Path) -> Iterator[None]:
    """By whole lines, so that a killed run leaves its trace. A full disk costs only the trace."""
    try:
        sink = transcript.sink = path.open("w", encoding="utf-8", buffering=1)
    except OSError as error:
        raise Refused(f"cannot write {path}: {error.strerror}") from None
    try:
        yield
    finally:
        transcript.sink = None
        with suppress(OSError):
            sink.close()
        if transcript.sink_error:
            typer.echo(f"station: {path} is incomplete: {transcript.sink_error}", err=True)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.TESTING)(with_groups(bench_opt.ends_on_signal(run)))
