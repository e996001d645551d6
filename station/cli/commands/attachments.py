"""`station attachments`: the files that a run's steps kept."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import DEFAULT_DB, RESULTS, Db, Json, print_json
from station.errors import FileProblem, Refused


def attachments(
    run_id: Annotated[str, typer.Argument(metavar="RUN", help="The run's id.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save them there. Default: list them.")
    ] = None,
    db: Db = DEFAULT_DB,
    json: Json = False,
) -> None:
    """List or save the files that a run's steps attached."""
    from station.pages.rendering import safe_name
    from station.store import Store

    with Store.open(db, create=False) as store:
        if (run := store.run(run_id.strip())) is None:
            raise Refused(f"{store.name} holds no run {run_id!r}")
    listed = [each.as_json() for each in run.attachments]
    for number, (each, line) in enumerate(zip(run.attachments, listed, strict=True), 1):
        if out:
            # Two may share a name, and the database may have been written by another program.
            stem, dot, ending = each.name.partition(".")
            path = out / f"{number}-{safe_name(stem)}{dot and f'.{safe_name(ending)}'}"
            line["file"] = str(_save(path, each.data))
    if json:
        print_json({"run": run.header.id, "attachments": listed})
    else:
        lines = (f"{line.get('file', line['name'])}  {line['size']:,} bytes" for line in listed)
        print("\n".join(lines) or "The run has no attachments.")


def _save(path: Path, data: bytes) -> Path:
    try:
        if path.exists() and path.read_bytes() != data:
            raise FileProblem(path, None, "another file has this name; choose another folder")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    except OSError as error:
        raise FileProblem(path, None, f"cannot be written: {error.strerror}") from None
    return path


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RESULTS)(attachments)
