"""The files of each program that a run was made with. Each text is stored once."""

from collections.abc import Mapping

import sqlalchemy as sa

from station.errors import Refused
from station.record import program_hash, text_hash
from station.store.database import Database
from station.store.schema import program_files, programs, runs

Files = Mapping[str, str]

_SHORTEST_NAME = 6
_HELD = sa.select(programs.c.hash).where(programs.c.hash == sa.bindparam("hash")).limit(1)


def holds(connection: sa.Connection, hash: str) -> bool:
    return connection.scalar(_HELD, {"hash": hash}) is not None


def add(database: Database, connection: sa.Connection, hash: str, files: Files) -> None:
    if not files or holds(connection, hash) or program_hash(files) != hash:
        return
    digests = {name: text_hash(text) for name, text in sorted(files.items())}
    texts = sorted({digest: files[name] for name, digest in digests.items()}.items())
    connection.execute(
        database.insert_new(program_files), [{"digest": d, "text": text} for d, text in texts]
    )
    connection.execute(
        database.insert_new(programs),
        [{"hash": hash, "name": name, "digest": digest} for name, digest in digests.items()],
    )


def find(connection: sa.Connection, name: str, database_name: str) -> tuple[str, str]:
    def starting(column: sa.Column[str]) -> sa.ColumnElement[bool]:
        return column.startswith(name.strip().lower(), autoescape=True)

    if len(name.strip()) < _SHORTEST_NAME:
        raise Refused(f"give {_SHORTEST_NAME} characters or more of a run's id or a program's hash")
    named = starting(runs.c.id) | starting(runs.c.program_hash)
    query = sa.select(runs.c.program_hash, sa.func.min(runs.c.part)).where(named)
    found = connection.execute(query.group_by(runs.c.program_hash)).all()
    if not found:
        raise Refused(f"{database_name} holds no run or program {name!r}")
    if len(found) > 1:
        raise Refused(f"{name!r} fits more than one run or program; give more of it")
    if not found[0][0]:
        raise Refused(
            f"run {name} names no program: it is from an earlier release or another tester"
        )
    return found[0][0], found[0][1]


def read(connection: sa.Connection, hash: str) -> dict[str, str]:
    """Empty if it is not held. Raises ValueError if the files do not give the hash."""
    query = sa.select(programs.c.name, program_files.c.text).join(program_files)
    rows = connection.execute(query.where(programs.c.hash == hash))
    files = dict(sorted((name, text) for name, text in rows))
    if files and program_hash(files) != hash:
        raise ValueError(f"the files of program {hash[:12]} no longer give its hash")
    return files
