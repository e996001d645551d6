"""The one object through which results are written and read."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import sqlalchemy as sa

from station.errors import Refused, StationFault
from station.record import Run, RunHeader, Verdict
from station.store import codec, reader, schema
from station.store.address import Address
from station.store.database import Database, Trouble, cause_of, decoding
from station.store.model import Attempt, Definition, Frames, Lot, StationActivity
from station.store.owners import Owners
from station.store.writer import MixedLot, TestKeys, Writer, batches

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_MOST_REMEMBERED_TESTS = 5000
_NEVER_FINISHED = (
    "the run was never recorded: the program was killed, or lost its power or its disk"
)


class Store:
    """A results database. Safe to share between threads; make one with `Store.open`.

    Reading gives finished runs only. A database that cannot be read raises `Refused`.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._owners = Owners(database.path)
        self._test_keys: TestKeys = {}
        self._running: set[str] = set()

    @classmethod
    def open(cls, path_or_url: str | Path, create: bool = True) -> Self:
        """Open a SQLite file or a `postgresql://` URL, and bring its schema up to date."""
        return cls(Database(Address.parse(path_or_url), create))

    @property
    def name(self) -> str:
        """The path, or the URL without its password."""
        return self._database.name

    def close(self) -> None:
        self._owners.release()
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def _writer(self, trouble: Trouble, doing: str = "write to") -> Iterator[Writer]:
        with self._database.writing(trouble, doing) as connection:
            writer = Writer(self._database, connection, self._test_keys)
            yield writer
        # A server may be restored from a backup under us, so its keys are not remembered.
        if self._database.path:
            self._test_keys = writer.known if len(writer.known) < _MOST_REMEMBERED_TESTS else {}

    def begin(self, header: RunHeader) -> None:
        """Durably note a run before its unit is powered. Raises `Refused` if it cannot be."""
        try:
            self._owners.hold()
        except OSError as error:
            raise Refused(f"cannot write to {self.name}: {cause_of(error)}") from None
        row = {"id": header.id, "owner": self._owners.me, "header": codec.header_json(header)}
        with self._writer(Refused) as writer:
            writer.claim_lots([header])
            writer.connection.execute(sa.insert(schema.unfinished_runs), row)
            self._running.add(header.id)

    def finish(self, run: Run) -> None:
        """Store a run in one durable commit, or raise `StationFault`. It may be tried again."""
        run_id, table = run.header.id, schema.unfinished_runs
        try:
            with self._writer(StationFault, "record the run in") as writer:
                added = writer.add([run])
                writer.connection.execute(sa.delete(table).where(table.c.id == run_id))
            if not added and (stored := self.run(run_id)) and stored.verdict != run.verdict:
                raise StationFault(f"run {run_id} is already recorded as {stored.verdict}")
        except MixedLot as refusal:
            raise StationFault(str(refusal)) from None
        finally:
            self._running.discard(run_id)

    def recover(self) -> list[str]:
        """Mark as ABORTED the runs that nobody is left to finish, and return their ids."""
        table = schema.unfinished_runs
        with self._database.reading() as connection:
            unfinished = connection.execute(sa.select(table.c.id, table.c.owner)).all()
        orphans = [run_id for run_id, owner in unfinished if self._is_orphan(run_id, owner)]
        self._owners.sweep()
        if not orphans:
            return []
        with self._writer(Refused) as writer:
            take = sa.delete(table).where(table.c.id.in_(orphans)).returning(table.c.header)
            headers = [codec.header_from_json(text) for text in writer.connection.scalars(take)]
            aborted = [
                Run(
                    header=header,
                    verdict=Verdict.ABORTED,
                    finished_at=header.started_at,
                    message=_NEVER_FINISHED,
                )
                for header in headers
            ]
            return [run.header.id for run in aborted if writer.add([run])]

    def _is_orphan(self, run_id: str, owner: str) -> bool:
        if owner == self._owners.me:
            return run_id not in self._running
        return self._owners.has_died(owner)

    def save_many(self, runs: Iterable[Run], source: str | None = None) -> int:
        """Store all of the runs or none, and count the new ones.

        A `source` (a hash of the imported content) or a run id seen before adds nothing.
        """
        with self._writer(Refused) as writer:
            if not writer.claim_source(source):
                return 0
            return sum(writer.add(batch) for batch in batches(runs, 200))

    def save_columns(
        self,
        runs: Sequence[Run],
        tests: Sequence[Definition],
        *,
        run_index: ArrayLike,
        test_index: ArrayLike,
        value: ArrayLike,
        status: ArrayLike,
        uncertainty: ArrayLike | None = None,
        marginal: ArrayLike | None = None,
        source: str | None = None,
    ) -> int:
        """`save_many` for results held in columns, one entry a result; `runs` carry none.

        The indices are positions in `runs` and `tests`. Runs may be interleaved; each keeps its
        results in the order given. NaN is a missing number, and `status` holds `STATUS_CODES`.
        """
        from station.store import columns

        with self._writer(Refused) as writer:
            if not writer.claim_source(source):
                return 0
            return columns.add(
                writer, runs, tests, run_index, test_index, value, status, uncertainty, marginal
            )

    def run(self, id: str) -> Run | None:
        return next(reader.runs_where(self._database, schema.runs.c.id == id), None)

    def runs(self, lot: str) -> Iterator[Run]:
        """A lot's runs in time order, read a few at a time."""
        return reader.runs_where(self._database, schema.runs.c.lot == lot)

    def history(self, serial: str, part: str | None = None, lot: str | None = None) -> list[Run]:
        """Every run of a serial, oldest first."""
        # Only the serial is left to SQL: given the lot too, SQLite may walk the whole lot.
        table = schema.runs
        query = sa.select(*table.c["key", "part", "lot"]).where(table.c.serial == serial)
        with self._database.reading() as connection:
            rows = connection.execute(query.order_by(*reader.TIME_ORDER)).all()
        keys = [row.key for row in rows if part in (None, row.part) and lot in (None, row.lot)]
        return list(reader.runs_by_key(self._database, keys))

    def lots(self) -> list[Lot]:
        """Every lot with a finished run, the latest first."""
        with self._database.reading() as connection:
            return reader.lots(connection)

    def attempts(self, lot: str) -> list[Attempt]:
        """A lot's runs in time order, whatever their verdict, without their results."""
        with self._database.reading() as connection:
            return reader.attempts(connection, lot)

    def frames(self, lot: str) -> Frames:
        """A lot as DataFrames `runs, tests, values`; empty ones for an unknown lot."""
        from station.store import frames

        with self._database.reading() as connection, decoding(self.name):
            return frames.read(connection, lot)

    def station_activity(self, since: datetime | None = None) -> list[StationActivity]:
        """Yield and throughput by station, over the production runs started since then."""
        with self._database.reading() as connection:
            return reader.station_activity(connection, since)

    def put_note(self, kind: str, key: str, value: Any) -> None:
        """Durably keep a JSON value in place of any before it. None removes the note."""
        table = schema.notes
        with self._database.writing(StationFault) as connection:
            if value is None:
                connection.execute(sa.delete(table).where(table.c.kind == kind, table.c.key == key))
            else:
                row = {"kind": kind, "key": key, "value": codec.to_json(value)}
                connection.execute(self._database.upsert(table), row)

    def get_note(self, kind: str, key: str) -> Any:
        """The note's value, or None."""
        return self._notes(schema.notes.c.kind == kind, schema.notes.c.key == key).get(key)

    def notes(self, kind: str) -> dict[str, Any]:
        return self._notes(schema.notes.c.kind == kind)

    def _notes(self, *conditions: sa.ColumnElement[bool]) -> dict[str, Any]:
        query = sa.select(*schema.notes.c["key", "value"]).where(*conditions)
        with self._database.reading() as connection:
            return {key: json.loads(value) for key, value in sorted(connection.execute(query))}
