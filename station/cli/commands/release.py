"""`station release`: approve a workspace's program for production."""

from __future__ import annotations

import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import bench_options, options
from station.errors import Refused

if TYPE_CHECKING:
    from station.engine.program import Program
    from station.engine.release import Release


def release(
    by: Annotated[str, typer.Option("--by", metavar="NAME", help="Who approves it.")],
    why: Annotated[str, typer.Option("--why", metavar="TEXT", help="What changed, and why.")],
    part: Annotated[str | None, typer.Argument(metavar="[PART]", help="Default: all.")] = None,
    without_coverage: Annotated[
        bool,
        typer.Option(
            "--without-coverage", help="Also approve a part that has no simulated device."
        ),
    ] = False,
    fixture: bench_options.FixtureName = None,
    jobs: options.Jobs = None,
    workspace: options.WorkspaceDir = None,
    as_json: options.Json = False,
) -> None:
    """Approve a program for production, once `check` and `coverage` pass.

    From then on, production in this workspace refuses any other program.
    """
    from station.cli.commands.check import check
    from station.engine.names import clean_name
    from station.engine.program import load_program
    from station.engine.release import add_releases, latest_release, read_releases, releases_path
    from station.spec.catalog import list_parts
    from station.workspace import Workspace

    by, why = clean_name(by, "name given with --by"), " ".join(why.split())
    if not why:
        raise Refused("--why is empty: say what changed, and why")
    found = Workspace.find(workspace)
    if workspace is None and found.root != Path.cwd():
        raise Refused("this folder is not a workspace: `station init DIR` makes one to release")
    earlier = read_releases(found)
    if fixture and not part:
        raise Refused("--fixture needs the part that is to be released on it")
    names = [part] if part else [each.part for each in list_parts(found)]
    programs = [load_program(found, name, fixture=fixture) for name in names]
    with redirect_stdout(sys.stderr):
        check(part=part, fixture=fixture, workspace=workspace)
    unproven = _without_a_device(programs, allowed=without_coverage)
    for program in programs:
        if program.spec.part not in unproven:
            _prove(program, jobs, as_json)
    for program in programs:
        # The proof takes minutes, and its processes read the files for themselves.
        if load_program(found, program.spec.part, fixture=fixture).hash != program.hash:
            raise Refused(f"the program of {program.spec.part} changed meanwhile; try again")
        _warn_of_a_kept_revision(program, latest_release(earlier, program))
    added = add_releases(found, programs, by, why, unproven)
    if as_json:
        options.print_json({"released": [asdict(each) for each in added], "findings": []})
        return
    for each in added:
        print(f"Released {each.part}: program {each.program_hash[:12]}, approved by {by}.")
    print(f"Recorded in {releases_path(found)}.")


def _without_a_device(programs: list[Program], allowed: bool) -> list[str]:
    parts = [program.spec.part for program in programs if not program.spec.device]
    if parts and not allowed:
        raise Refused(
            f"{parts[0]} has no simulated device, so `coverage` cannot prove it: give it one, or "
            "pass --without-coverage, which is recorded"
        )
    return parts


def _prove(program: Program, jobs: int | None, as_json: bool) -> None:
    from station.cli import console
    from station.cli.coverage_table import print_coverage
    from station.coverage import prove

    part = program.spec.part
    console.err.print(f"Proving {part} on the simulator.")
    with console.progress_bar(part) as bar:
        proof = prove(program, processes=jobs, listener=bar)
    if not proof.findings:
        return
    if as_json:
        findings = [{"part": part, **asdict(each)} for each in proof.findings]
        options.print_json({"released": [], "findings": findings})
    else:
        print_coverage(console.out, proof)
    console.err.print(f"Nothing was released: `station coverage {part}` does not pass.")
    raise typer.Exit(1)


def _warn_of_a_kept_revision(program: Program, last: Release | None) -> None:
    spec = program.spec
    if last and last.limits_revision == spec.revision and last.limits_hash != spec.hash:
        typer.echo(
            f"Warning: {spec.path.name} has changed since the last release, but its revision is "
            f"still {spec.revision}.",
            err=True,
        )


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.WORKSPACE)(bench_options.ends_on_signal(release))
