"""`station export` and `station import`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import DEFAULT_DB, RESULTS, Db, Json, print_json


def export(
    lot: Annotated[str, typer.Argument(metavar="LOT", help="The lot to write.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Replaced if it exists.")],
    format: Annotated[
        str | None,
        typer.Option(metavar="csv|xlsx|parquet|stdf", help="Default: the ending of FILE."),
    ] = None,
    db: Db = DEFAULT_DB,
    json: Json = False,
) -> None:
    """Write a lot as CSV, xlsx, Parquet or STDF."""
    from station.formats.exchange import export_lot
    from station.store import Store

    with Store.open(db, create=False) as store:
        done = export_lot(store, lot, out, format)
    if json:
        print_json(asdict(done))
    else:
        wrote = f"Wrote {_runs(done.runs, done.simulated)} of lot {lot} to {out} ({done.format})."
        print(wrote, *done.notes, sep="\n")


def import_(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="STDF, CSV, xlsx or Parquet, gzipped or not.")
    ],
    lot: Annotated[str, typer.Option("--lot", metavar="LOT", help="The lot to add the runs to.")],
    part: Annotated[
        str | None,
        typer.Option("--part", metavar="PART", help="The part number, for another tester's file."),
    ] = None,
    serial_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="A table's column of serial numbers.")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="A workbook's sheet to read.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="A CSV file's code page, such as cp1251.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="A table's decimal mark.")
    ] = None,
    db: Db = DEFAULT_DB,
    json: Json = False,
) -> None:
    """Add an STDF file, an export or a one-row-per-unit table to a lot."""
    from station.formats.exchange import import_file
    from station.store import Store

    with Store.open(db) as store:
        done = import_file(
            store,
            file,
            lot,
            part=part,
            serial_column=serial_column,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
        )
    if json:
        print_json(asdict(done))
    elif not done.added:
        print(f"Nothing added: lot {lot} already holds every run in {file}.")
    else:
        known = f" ({done.runs - done.added:,} were there already)" * (done.added < done.runs)
        print(
            f"Added {_runs(done.added, done.simulated)} to lot {lot}{known}.",
            f"In the file: units {done.units:,}, good {done.good:,}, results {done.results:,}.",
            f"Verdicts: {done.verdicts}.",
            *done.notes,
            sep="\n",
        )


def _runs(count: int, simulated: bool) -> str:
    return f"{count:,} {'simulated ' * simulated}run{'s' * (count != 1)}"


def register(app: typer.Typer) -> None:
    app.command("export", rich_help_panel=RESULTS)(export)
    app.command("import", rich_help_panel=RESULTS)(import_)
