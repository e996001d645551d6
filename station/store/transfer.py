"""One pass of a station's runs into the centre.

Each batch commits at the centre together with the mark of how far the station has been read and
the list of what was rejected. So the centre alone knows what it lacks, whoever dies when, and a
restored backup brings back the mark that matches its runs. No clock is consulted.
"""

import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from station.errors import Refused
from station.store import reader
from station.store.database import DamagedRecord, Database, cause_of
from station.store.schema import runs, sync_progress, sync_rejections
from station.store.writer import MixedLot, Writer

BATCH = 100

# SQLSTATE classes that blame the run: bad data, a constraint, a size limit, a plant's own trigger.
_RUN_AT_FAULT = ("22", "23", "54", "P0")
_DEADLOCK = "40P01"
_LIGHT = sa.select(*runs.c["key", "id", "lot", "serial", "verdict"]).order_by(runs.c.key)


@dataclass(frozen=True, slots=True)
class Rejection:
    """A run that the centre cannot take. It stays on the station and is offered again."""

    run_id: str
    cause: str


class _Deadlocked(Exception):
    pass


def _state(error: Exception) -> str:
    return getattr(getattr(error, "orig", None), "sqlstate", None) or ""


class Transfer:
    def __init__(self, station: Database, centre: Database) -> None:
        self._station, self._centre = station, centre
        self._sender = f"{socket.gethostname()} {station.path}"
        self._mine = sync_rejections.c.sender == self._sender
        self._retried_up_to = 0
        self.sent = 0
        self.position = 0
        """The key of the last of the station's runs that the centre has taken or rejected."""

    def send_new(self) -> bool:
        """Send the next batch. False once there is none."""
        return self._commit(self._send_new)

    def send_rejected(self) -> bool:
        """Offer the next batch of rejected runs again. False once there is none."""
        return self._commit(self._send_rejected)

    def rejections(self) -> tuple[Rejection, ...]:
        query = sa.select(*sync_rejections.c["run_id", "cause"]).where(self._mine)
        with self._centre.reading() as centre:
            rows = centre.execute(query.order_by(sync_rejections.c.run_key))
            return tuple(Rejection(*row) for row in rows)

    def _commit(self, work: Callable[[sa.Connection], int | None]) -> bool:
        try:
            with self._centre.writing(Refused, "send to") as centre:
                # A station that loses power must not leave its locks held.
                centre.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '60s'")
                self.position = self._lock_position(centre)
                sent = work(centre)
        except _Deadlocked:
            return True
        self.sent += sent or 0
        return sent is not None

    def _lock_position(self, centre: sa.Connection) -> int:
        """The row lock makes two syncs of one station take turns."""
        start = {"sender": self._sender, "run_key": 0, "run_id": ""}
        centre.execute(self._centre.insert_new(sync_progress), start)
        query = sa.select(sync_progress).where(sync_progress.c.sender == self._sender)
        mark = centre.execute(query.with_for_update()).one()
        found = self._local(runs.c.key == mark.run_key)
        if mark.run_key == 0 or (found and found[0].id == mark.run_id):
            return int(mark.run_key)
        # The station's file was replaced or restored, so its keys now mean other runs.
        centre.execute(self._centre.upsert(sync_progress), start)
        centre.execute(sa.delete(sync_rejections).where(self._mine))
        return 0

    def _local(self, condition: sa.ColumnElement[bool]) -> Sequence[Any]:
        with self._station.reading() as station:
            return station.execute(_LIGHT.where(condition).limit(BATCH)).all()

    def _send_new(self, centre: sa.Connection) -> int | None:
        batch = self._local(runs.c.key > self.position)
        if not batch:
            return None
        sent = self._offer(centre, batch)
        mark = {"sender": self._sender, "run_key": batch[-1].key, "run_id": batch[-1].id}
        centre.execute(self._centre.upsert(sync_progress), mark)
        self.position = batch[-1].key
        return sent

    def _send_rejected(self, centre: sa.Connection) -> int | None:
        key = sync_rejections.c.run_key
        query = sa.select(key).where(self._mine, key > self._retried_up_to).order_by(key)
        keys = centre.scalars(query.limit(BATCH)).all()
        if not keys:
            return None
        centre.execute(sa.delete(sync_rejections).where(self._mine, key.in_(keys)))
        sent = self._offer(centre, self._local(runs.c.key.in_(keys)))
        self._retried_up_to = keys[-1]
        return sent

    def _offer(self, centre: sa.Connection, batch: Sequence[Any]) -> int:
        found = centre.execute(_LIGHT.where(runs.c.id.in_([row.id for row in batch])))
        held = {row.id: row for row in found}
        for row in batch:
            if (twin := held.get(row.id)) and twin[1:] != row[1:]:
                cause = f"the centre holds a different run with this id, in lot {twin.lot!r}"
                self._reject(centre, row, cause)
        return self._add(centre, [row for row in batch if row.id not in held])

    def _add(self, centre: sa.Connection, batch: Sequence[Any]) -> int:
        """All at once where that works, else one by one."""
        if not batch:
            return 0
        try:
            whole = list(reader.runs_by_key(self._station, [row.key for row in batch]))
            with centre.begin_nested():
                return Writer(self._centre, centre, {}).add(whole)
        except MixedLot as refusal:
            cause = f"at the centre, {refusal}"
        except DamagedRecord as damage:
            cause = str(damage)
        except sa.exc.DBAPIError as error:
            if _state(error) == _DEADLOCK:
                raise _Deadlocked from None
            if not _state(error).startswith(_RUN_AT_FAULT):
                raise
            cause = f"the centre refuses it: {cause_of(error)}"
        if len(batch) > 1:
            return sum(self._add(centre, [row]) for row in batch)
        self._reject(centre, batch[0], cause)
        return 0

    def _reject(self, centre: sa.Connection, row: Any, cause: str) -> None:
        rejection = {"sender": self._sender, "run_key": row.key, "run_id": row.id, "cause": cause}
        centre.execute(self._centre.upsert(sync_rejections), rejection)
