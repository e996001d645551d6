"""Adding finished runs, with their lots and test definitions, inside one transaction."""

import json
from collections.abc import Hashable, Iterable, Iterator, Sequence
from hashlib import sha256
from itertools import islice
from typing import Any, TypeVar

import sqlalchemy as sa

from station.errors import Refused
from station.record import Result, Run, RunHeader
from station.store import codec, schema
from station.store.database import Database
from station.store.model import Definition

T = TypeVar("T")
TestKeys = dict[Hashable, int]


class MixedLot(Refused):
    def __init__(self, lot: str, holds_simulated: bool) -> None:
        held, other = ("simulated", "real") if holds_simulated else ("real", "simulated")
        super().__init__(f"lot {lot!r} holds {held} results; {other} ones need a lot of their own")


def batches(items: Iterable[T], size: int = 500) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def _identity(test: Result | Definition) -> Hashable:
    return (
        test.row,
        test.test_number,
        test.parameter,
        tuple(test.conditions.items()),
        test.unit,
        test.low,
        test.high,
        test.house,
        test.step,
        test.instrument,
    )


def _test_row(test: Result | Definition) -> dict[str, Any]:
    row = {
        "row_id": test.row,
        "test_number": int(test.test_number),
        "parameter": test.parameter,
        "conditions": codec.to_json(test.conditions),
        "unit": test.unit,
        "low": None if test.low is None else float(test.low),
        "high": None if test.high is None else float(test.high),
        "house": test.house,
        "step": test.step,
        "instrument": test.instrument,
    }
    return row | {"digest": sha256(json.dumps(list(row.values())).encode()).hexdigest()[:32]}


class Writer:
    """After a rollback, discard it: the test keys that it has learnt may not exist."""

    def __init__(self, database: Database, connection: sa.Connection, known: TestKeys) -> None:
        self._database, self.connection = database, connection
        self.known = dict(known)

    def claim_source(self, source: str | None) -> bool:
        """False if this source has been imported before."""
        if source is None:
            return True
        insert = self._database.insert_new(schema.imports).returning(schema.imports.c.source)
        return self.connection.scalar(insert, {"source": source}) is not None

    def claim_lots(self, headers: Iterable[RunHeader]) -> None:
        # Rows are added in sorted order throughout, so that two writers do not deadlock.
        for name, simulated in sorted({(header.lot, header.simulated) for header in headers}):
            kind = sa.select(schema.lots.c.simulated).where(schema.lots.c.name == name)
            held = self.connection.scalar(kind)
            if held is None:
                insert = self._database.insert_new(schema.lots)
                self.connection.execute(insert, {"name": name, "simulated": simulated})
                held = self.connection.scalar(kind)
            if held != simulated:
                raise MixedLot(name, bool(held))

    def test_keys(self, tests: Sequence[Result | Definition]) -> list[int]:
        identities = [_identity(test) for test in tests]
        new = {i: test for i, test in zip(identities, tests, strict=True) if i not in self.known}
        if new:
            rows = {identity: _test_row(test) for identity, test in new.items()}
            keys = self._store_tests({row["digest"]: row for row in rows.values()})
            self.known.update({identity: keys[row["digest"]] for identity, row in rows.items()})
        return [self.known[identity] for identity in identities]

    def _store_tests(self, rows: dict[str, dict[str, Any]]) -> dict[str, int]:
        table = schema.tests
        keys: dict[str, int] = {}
        for digests in batches(sorted(rows)):
            find = sa.select(table.c.digest, table.c.key).where(table.c.digest.in_(digests))
            keys.update((digest, key) for digest, key in self.connection.execute(find))
            if missing := [rows[digest] for digest in digests if digest not in keys]:
                self.connection.execute(self._database.insert_new(table), missing)
                keys.update((digest, key) for digest, key in self.connection.execute(find))
        return keys

    def add(self, runs: Sequence[Run]) -> int:
        """Add those of the runs that are not stored yet, and count them."""
        self.claim_lots(run.header for run in runs)
        keys = iter(self.test_keys([result for run in runs for result in run.results]))
        cells = [codec.cells(run.results, list(islice(keys, len(run.results)))) for run in runs]
        return self.add_packed(runs, cells, [len(run.results) for run in runs])

    def add_packed(self, runs: Sequence[Run], cells: Sequence[str], counts: Sequence[int]) -> int:
        if not runs:
            return 0
        table = schema.runs
        insert = self._database.insert_new(table).returning(table.c.id, table.c.key)
        rows = [codec.run_row(run, count) for run, count in zip(runs, counts, strict=True)]
        keys = {row.id: row.key for row in self.connection.execute(insert, rows)}
        added = [
            {"run_key": keys.pop(run.header.id), "cells": packed, "extras": codec.extras(run)}
            for run, packed in zip(runs, cells, strict=True)
            if run.header.id in keys
        ]
        if added:
            self.connection.execute(sa.insert(schema.run_results), added)
        return len(added)
