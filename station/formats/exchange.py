"""A lot out to a file, or a file into a lot: whole or not at all."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from uuid import uuid4

from station.code_page import has_a_code_page
from station.errors import FileProblem, Refused
from station.formats import flat_reader, flat_writers, wide
from station.formats.batch import Batch, Outgoing
from station.formats.source import read_bytes
from station.formats.stdf.reader import read_stdf
from station.formats.stdf.records import is_stdf
from station.formats.stdf.writer import write_stdf
from station.formats.tables import tables_in
from station.record import Run, Status, Verdict
from station.store import STATUS_CODES, Store

__all__ = ["Exported", "Imported", "export_lot", "import_file"]

_WRITERS: dict[str, Callable[[Outgoing, Path], list[str]]] = {
    "csv": flat_writers.write_csv,
    "xlsx": flat_writers.write_xlsx,
    "parquet": flat_writers.write_parquet,
    "stdf": write_stdf,
}
_SQLITE = b"SQLite format 3\0"


@dataclass(frozen=True, kw_only=True)
class Exported:
    lot: str
    file: str
    format: str
    runs: int
    simulated: bool
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class Imported:
    """The counts describe the file; `added` says how many of its runs were new."""

    lot: str
    file: str
    kind: str
    runs: int
    added: int
    results: int
    attempts: int
    units: int
    good: int
    simulated: bool
    verdicts: str
    notes: list[str]


def export_lot(store: Store, lot: str, path: Path | str, format: str | None = None) -> Exported:
    """Write a lot as csv, xlsx, parquet or stdf; by default, as the file name's ending says."""
    path = Path(path)
    format = (format or path.suffix[1:]).lower()
    if format not in _WRITERS:
        raise Refused(f"choose --format {', '.join(_WRITERS)}" + f"; not {format!r}" * bool(format))
    attempts = store.attempts(lot)
    if not attempts:
        known = ", ".join(repr(each.name) for each in store.lots()[:10]) or "none"
        raise Refused(f"no lot {lot!r} in {store.name}; its latest lots: {known}")
    # A station may add to the lot meanwhile.
    ids = {attempt.id for attempt in attempts}
    attached: list[str] = []

    def runs() -> Iterator[Run]:
        for run in store.runs(lot):
            if run.header.id in ids:
                attached.extend(each.name for each in run.attachments)
                yield run

    outgoing = Outgoing(lot, attempts, runs())
    notes = _write_whole(path, lambda draft: _WRITERS[format](outgoing, draft))
    if attached:
        notes.append(f"Attachments left out: {len(attached)}. `station attachments` saves them.")
    return Exported(
        lot=lot,
        file=str(path),
        format=format,
        runs=len(attempts),
        simulated=outgoing.simulated,
        notes=notes,
    )


def _write_whole(path: Path, write: Callable[[Path], list[str]]) -> list[str]:
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{uuid4().hex}.part"
    try:
        if target.exists():
            if not target.is_file():
                raise FileProblem(path, None, "this is a folder or a device; name a file")
            with target.open("rb") as file:
                if file.read(len(_SQLITE)) == _SQLITE or target.name.endswith("-wal"):
                    raise FileProblem(path, None, "this is a database; it is not overwritten")
        target.parent.mkdir(parents=True, exist_ok=True)
        notes = write(draft)
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        raise FileProblem(path, None, f"cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
    return notes


def import_file(
    store: Store,
    path: Path | str,
    lot: str,
    *,
    part: str | None = None,
    serial_column: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Imported:
    """Add a file's runs to a lot. The content, not the name, tells what kind of file it is."""
    path, lot = Path(path), lot.strip()
    if not lot or not lot.isprintable():
        raise Refused(f"{lot!r} cannot be a lot's name: it is blank or holds a control character")
    data = read_bytes(path)
    if is_stdf(data):
        batch = read_stdf(path, data, lot, part)
    else:
        expect = [serial_column] if serial_column else [*wide.SERIAL_NAMES, "run_id"]
        first, *others = tables_in(path, data, expect, encoding, decimal, sheet)
        if exports := list(filter(flat_reader.is_export, [first, *others])):
            batch = flat_reader.read_export(exports, lot)
        elif others:
            raise FileProblem(path, None, "several sheets hold units; choose one with --sheet")
        else:
            batch = wide.read_wide(first, lot, part, serial_column)
        if encoding is None and has_a_code_page(data):
            batch.notes.append(
                "The file is not Unicode, so its code page was guessed. If its text looks wrong, "
                "import it into a new lot with --encoding."
            )
    return _save(store, batch, path, lot)


def _counts(run: Run) -> bool:
    return run.verdict in (Verdict.PASS, Verdict.FAIL) and run.header.sequence == "production"


def _passes_over_a_failure(batch: Batch) -> int:
    if columns := batch.columns:
        failing = set(columns.run_index[columns.status == STATUS_CODES[Status.FAIL]].tolist())
        runs = [batch.runs[index] for index in failing]
    else:
        runs = [run for run in batch.runs if any(r.status is Status.FAIL for r in run.results)]
    return sum(run.verdict is Verdict.PASS for run in runs)


def _save(store: Store, batch: Batch, path: Path, lot: str) -> Imported:
    before = store.attempts(lot)
    old_ids = {attempt.id for attempt in before}
    runs = [replace(run, imported_from=path.name) for run in batch.runs]
    store.check_import(lot, [(r.header, _counts(r)) for r in runs if r.header.id not in old_ids])
    if batch.columns:
        added = store.save_columns(runs, **vars(batch.columns))
        results = len(batch.columns.value)
    else:
        added = store.save_many(runs)
        results = sum(len(run.results) for run in batch.runs)

    counted = sorted(filter(_counts, runs), key=lambda run: run.sorted_at)
    last = {(run.header.part, run.header.serial): run.verdict for run in counted}
    notes = list(batch.notes)
    if len(counted) < len(batch.runs):
        notes.append(
            "Runs that stay out of yield, having no verdict or not being production runs: "
            f"{len(batch.runs) - len(counted)}."
        )
    if contradicted := _passes_over_a_failure(batch):
        notes.append(
            f"Runs that say PASS although a result says FAIL: {contradicted}. "
            "They get no certificate of a pass."
        )
    new = {(run.header.part, run.header.serial) for run in counted if run.header.id not in old_ids}
    if again := new & {(attempt.part, attempt.serial) for attempt in before}:
        notes.append(
            f"Units that were already in the lot, and now count as retested: {len(again)}."
        )
    return Imported(
        lot=lot,
        file=str(path),
        kind=batch.kind,
        runs=len(batch.runs),
        added=added,
        results=results,
        attempts=len(counted),
        units=len(last),
        good=sum(verdict == Verdict.PASS for verdict in last.values()),
        simulated=any(run.header.simulated for run in batch.runs),
        verdicts=batch.verdicts,
        notes=notes,
    )
