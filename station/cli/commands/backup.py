"""`station backup` and `station restore`."""

from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from station.cli import options


def backup(
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="FILE",
            help="A new file, or a folder for one that is named after the time. Default: backups/.",
        ),
    ] = None,
    db: options.Db = options.DEFAULT_DB,
    as_json: options.Json = False,
) -> None:
    """Copy the results database and check the copy. Safe while the station is testing."""
    from station.store.backup import back_up

    if out is None or out.is_dir():
        out = (out or Path("backups")) / f"{Path(db).stem}-{datetime.now(UTC):%Y%m%d-%H%M%S}.db"
    runs = back_up(db, out)
    if as_json:
        options.print_json({"file": str(out), "runs": runs})
    else:
        print(f"Wrote {out}, with {runs:,} run{'s' * (runs != 1)}.")


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup. It is only read.")],
    db: options.Db = options.DEFAULT_DB,
    as_json: options.Json = False,
) -> None:
    """Put a backup's runs back. Newer runs stay, and a damaged database is set aside."""
    from station.store.backup import restore as restore_file

    done = restore_file(file, db)
    if as_json:
        options.print_json(asdict(done))
        return
    if done.set_aside:
        print(f"{db} was damaged, and is kept as {done.set_aside}.")
    print(f"Put back {done.added:,} run{'s' * (done.added != 1)}; {db} now holds {done.runs:,}.")


def register(app: typer.Typer) -> None:
    for command in (backup, restore):
        app.command(rich_help_panel=options.RESULTS)(command)
