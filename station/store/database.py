"""Connections, transactions and the schema's version, and database errors in plain words."""

import os
import re
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ParamSpec, TypeVar

import sqlalchemy as sa

from station.errors import FileProblem, Refused, StationFault
from station.store import schema
from station.store.address import Address

BUSY_SECONDS = 30.0
LOCK_SECONDS = 20.0
"""How long to wait for a lock on a server, which by itself would wait for ever."""
_MIGRATION_LOCK = 0x4343464C
_LOCK_NOT_AVAILABLE = "55P03"

# A server that vanishes without a word must end in an error, not in a wait.
_SERVER_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
    "client_encoding": "utf8",
    "application_name": "ccfl-station",
}

_DAMAGED = "the file is damaged; `station restore` puts a backup in its place"
_SQLITE_CAUSES = {
    sqlite3.SQLITE_FULL: "the disk is full",
    sqlite3.SQLITE_READONLY: "the file or its disk is read-only",
    sqlite3.SQLITE_IOERR: "the disk is full or failing (I/O error)",
    sqlite3.SQLITE_CANTOPEN: "the file cannot be opened; check its folder and permissions",
    sqlite3.SQLITE_BUSY: "another program keeps the database locked",
    sqlite3.SQLITE_NOTADB: "it is not a database",
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
}

_BEING_REPLACED = "the file is being replaced"
_MOVED = "the file has been moved or deleted"
_EMPTY = "holds no results yet"
_WHILE_COPIED = (
    *(_BEING_REPLACED, _MOVED, _EMPTY),
    *(_SQLITE_CAUSES[code] for code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)),
)
_COPY_SECONDS = 0.5

_P = ParamSpec("_P")
_T = TypeVar("_T")
Trouble = type[Refused] | type[StationFault]


class DamagedRecord(Refused):
    pass


@contextmanager
def decoding(name: str) -> Iterator[None]:
    """Around code that unpacks stored rows, which another program may have changed."""
    try:
        yield
    except (ValueError, LookupError, TypeError) as error:
        raise DamagedRecord(f"a record in {name} is damaged: {cause_of(error)}") from None


def patiently(attempt: Callable[_P, _T]) -> Callable[_P, _T]:
    """Tries again for a moment, if the trouble is what a file shows while it is copied in."""

    @wraps(attempt)
    def tried(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        deadline = time.monotonic() + _COPY_SECONDS
        while True:
            try:
                return attempt(*args, **kwargs)
            except (Refused, StationFault) as trouble:
                if not str(trouble).endswith(_WHILE_COPIED) or time.monotonic() > deadline:
                    raise
            time.sleep(0.05)

    return tried


def cause_of(error: BaseException) -> str:
    """The driver's own words, without the statement and its parameters."""
    error = getattr(error, "orig", None) or error
    if known := _SQLITE_CAUSES.get(_sqlite_code(error)):
        return known
    if getattr(error, "sqlstate", None) == _LOCK_NOT_AVAILABLE:
        return f"another program has held a lock there for {LOCK_SECONDS:g} s"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return str(error).strip().partition("\n")[0] or type(error).__name__


def is_damage(error: BaseException) -> bool:
    return _sqlite_code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _sqlite_code(error: BaseException) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _may_write(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)


def connect_file(path: Path) -> sqlite3.Connection:
    # A file that we may not write gets no write-ahead log.
    archive = not _may_write(path) and path.exists() and not Path(f"{path}-wal").exists()
    try:
        return _connect(path, "immutable=1" if archive else "mode=rw", "NORMAL")
    except sqlite3.OperationalError as error:
        if _sqlite_code(error) not in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL):
            raise
    # A full disk has no room for the log's index, which a lone connection can do without.
    return _connect(path, "mode=rw", "EXCLUSIVE")


def _connect(path: Path, mode: str, locking: str) -> sqlite3.Connection:
    # An empty authority keeps a Windows share's host in the path, where SQLite wants it.
    uri = re.sub("^file://(?!/)", "file:////", path.as_uri())
    connection = sqlite3.connect(
        f"{uri}?{mode}", BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True
    )
    try:
        connection.execute(f"PRAGMA locking_mode = {locking}")
        for pragma in ("synchronous = FULL", "fullfsync = ON", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


class Database:
    """A file is open only for one transaction at a time, and is whole between them.

    A connection that stayed open would follow a moved file, and its write-ahead log would be
    applied to whatever file took the name.
    """

    def __init__(self, address: Address, create: bool) -> None:
        self.name, self.path = address.name, address.path
        self._suspect = False
        """Whether the file may have been overwritten in the very middle of a commit."""
        self._upgraded_copy: TemporaryDirectory[str] | None = None
        if address.url is not None:
            options = {k: v for k, v in _SERVER_DEFAULTS.items() if k not in address.url.query}
            self._engine = sa.create_engine(
                address.url, connect_args=options, pool_pre_ping=True, hide_parameters=True
            )
        elif (path := address.path) is not None:
            self._find_file(path, create)
            self._file = path
            self._engine = sa.create_engine(
                "sqlite://", creator=lambda: connect_file(self._file), poolclass=sa.NullPool
            )
        try:
            with self._explained(Refused, "open"):
                self._copy_an_old_archive()
                with self._engine.connect() as connection:
                    self._prepare(connection, create)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._engine.dispose()
        if self._upgraded_copy:
            self._upgraded_copy.cleanup()

    def insert_new(self, table: sa.Table) -> sa.Insert:
        """An INSERT that leaves out the rows that are already there."""
        statement: sa.Insert = self._insert(table).on_conflict_do_nothing()
        return statement

    def upsert(self, table: sa.Table) -> sa.Insert:
        insert = self._insert(table)
        changed = {c.name: insert.excluded[c.name] for c in table.c if not c.primary_key}
        statement: sa.Insert = insert.on_conflict_do_update(
            index_elements=list(table.primary_key), set_=changed
        )
        return statement

    def _insert(self, table: sa.Table) -> Any:
        if self.path:
            from sqlalchemy.dialects import sqlite

            return sqlite.insert(table)
        from sqlalchemy.dialects import postgresql

        return postgresql.insert(table)

    @contextmanager
    def reading(self, doing: str = "read") -> Iterator[sa.Connection]:
        with self._connected(Refused, doing) as connection:
            yield connection

    @contextmanager
    def writing(self, trouble: Trouble, doing: str = "write to") -> Iterator[sa.Connection]:
        """One transaction, durable once the block is left."""
        if self._upgraded_copy:
            raise trouble(f"cannot {doing} {self.name}: {_SQLITE_CAUSES[sqlite3.SQLITE_READONLY]}")
        with self._connected(trouble, doing) as connection:
            self._begin(connection)
            # With the lock held and the log empty, no client of SQLite changes the file itself.
            log = self._stat("-wal") if self.path else None
            before = self._stat() if log and not log[0] else None
            yield connection
            # Our pages would ruin a file that someone has copied over ours.
            if before and before != self._stat():
                raise trouble(f"cannot {doing} {self.name}: {_BEING_REPLACED}")
            connection.commit()
            if self.path:
                self._suspect |= before not in (None, self._stat())
                _empty_the_log(connection)

    def _begin(self, connection: sa.Connection) -> None:
        if self.path:
            # A copy that has taken the file's place may have been made in another mode.
            _use_write_ahead_log(connection)
            # Pages that were read before the lock was taken may be those of another file.
            connection.exec_driver_sql("PRAGMA shrink_memory")
            connection.exec_driver_sql("BEGIN IMMEDIATE")

    def _stat(self, suffix: str = "") -> tuple[int, int, int] | None:
        """Size, time and identity."""
        try:
            found = Path(f"{self._file}{suffix}").stat()
        except OSError:
            return None
        return found.st_size, found.st_mtime_ns, found.st_ino

    @contextmanager
    def _connected(self, trouble: Trouble, doing: str) -> Iterator[sa.Connection]:
        if self.path and not os.path.exists(self._file):  # noqa: PTH110
            raise trouble(f"cannot {doing} {self.name}: {_MOVED}")
        with self._explained(trouble, doing), self._engine.connect() as connection:
            if not self.path:
                _limit_waits(connection)
            elif not _is_up_to_date(connection):
                try:
                    self._prepare(connection, create=False)
                except Refused as refusal:
                    raise trouble(f"cannot {doing} {self.name}: {refusal}") from None
            if self._suspect:
                if not _is_of_one_piece(connection):
                    raise trouble(f"cannot {doing} {self.name}: {_DAMAGED}")
                self._suspect = False
            yield connection

    @contextmanager
    def _explained(self, trouble: Trouble, doing: str) -> Iterator[None]:
        try:
            yield
        except (sa.exc.SQLAlchemyError, sqlite3.Error, OverflowError) as error:
            # The server may have been restarted, so start afresh.
            self._engine.dispose()
            raise trouble(f"cannot {doing} {self.name}: {cause_of(error)}") from None

    def _find_file(self, path: Path, create: bool) -> None:
        try:
            if path.is_file():
                # SQLite takes a file of one byte for an empty database, and overwrites it.
                if 0 < path.stat().st_size < 512:
                    raise FileProblem(self.name, None, "it is not a database")
            elif path.exists():
                raise FileProblem(self.name, None, "a results database must be a file")
            elif not create:
                raise FileProblem(self.name, None, "there is no such results database")
            else:
                path.parent.mkdir(parents=True, exist_ok=True)
                # Not `touch`: closing a file drops the locks that other threads hold on it.
                sqlite3.connect(path).close()
        except (OSError, sqlite3.Error) as error:
            raise Refused(f"cannot create {self.name}: {cause_of(error)}") from None

    def _copy_an_old_archive(self) -> None:
        """A file that may not be written cannot be upgraded, so a copy of it is read."""
        if self.path is None or _may_write(self.path):
            return
        with self._engine.connect() as connection:
            if not 0 < self._version(connection) < schema.VERSION:
                return
        self._upgraded_copy = TemporaryDirectory(prefix="station-", ignore_cleanup_errors=True)
        self._file = Path(self._upgraded_copy.name, "upgraded.db")
        copy_file(self.path, self._file)

    def _prepare(self, connection: sa.Connection, create: bool) -> None:
        if not self.path:
            _limit_waits(connection)
        version = self._version(connection)
        if version == 0 and not create:
            raise Refused(f"{self.name} {_EMPTY}")
        if self.path:
            _use_write_ahead_log(connection)
        if version == schema.VERSION:
            return
        from station.store import migrations

        doing = f"upgrade to schema {schema.VERSION}" if version else "set up"
        with self._explained(Refused, doing):
            self._begin(connection)
            if not self.path:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            if self._version(connection) != schema.VERSION:
                migrations.upgrade(connection)
            connection.commit()

    def _version(self, connection: sa.Connection) -> int:
        """0 for an empty database."""
        tables = sa.inspect(connection).get_table_names()
        if not tables:
            return 0
        found = ""
        if schema.VERSION_TABLE in tables:
            found = str(connection.scalar(sa.text(f"SELECT * FROM {schema.VERSION_TABLE}")))
        if not found.isdecimal():
            raise Refused(f"{self.name} is another program's database, not a results database")
        if int(found) > schema.VERSION:
            raise Refused(
                f"{self.name} has schema {found}, newer than this program's {schema.VERSION}: "
                "upgrade ccfl-station"
            )
        return int(found)


def copy_file(source: Path, target: Path) -> None:
    """As it is at one moment, while other programs go on writing."""
    with closing(connect_file(source)) as original, closing(sqlite3.connect(target)) as copy:
        original.backup(copy)


def is_sound(connection: Any) -> bool:
    """Reads the whole of a SQLite file."""
    return bool(connection.execute("PRAGMA integrity_check(1)").fetchall() == [("ok",)])


def _is_of_one_piece(connection: sa.Connection) -> bool:
    """Pages of two files can make a sound one, in which runs and results no longer pair up."""
    uneven = "SELECT (SELECT count(*) FROM runs) - (SELECT count(*) FROM run_results)"
    sound = is_sound(connection.connection.driver_connection)
    return sound and not connection.exec_driver_sql(uneven).scalar()


def _empty_the_log(connection: sa.Connection) -> None:
    """Into the file itself. Closing does that only if no other program has the file open."""
    with suppress(sa.exc.DBAPIError):
        connection.exec_driver_sql("PRAGMA busy_timeout = 0").close()
        connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").close()


def _limit_waits(connection: sa.Connection) -> None:
    connection.exec_driver_sql(f"SET LOCAL lock_timeout = {1000 * LOCK_SECONDS:.0f}")


def _is_up_to_date(connection: sa.Connection) -> bool:
    """The file may have been replaced since it was last open."""
    try:
        found = connection.exec_driver_sql(f"SELECT * FROM {schema.VERSION_TABLE}").scalar()
    except sa.exc.OperationalError as error:
        if _sqlite_code(error.orig or error) != sqlite3.SQLITE_ERROR:
            raise
        return False
    return bool(found == str(schema.VERSION))


def _use_write_ahead_log(connection: sa.Connection) -> None:
    # This statement does not wait for a lock as the others do.
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL").close()
            return
        except sa.exc.OperationalError as error:
            code = _sqlite_code(error.orig or error)
            if code == sqlite3.SQLITE_READONLY:
                return
            if code != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
