"""A lot as DataFrames, with no Python object made for any one result."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import sqlalchemy as sa
from numpy.typing import NDArray
from pyarrow import csv

from station.record import units_of
from station.store import reader
from station.store.model import Frames
from station.store.schema import run_results, runs
from station.store.writer import batches

_CELL = {
    "test": np.int32,
    "value": np.float64,
    "status": np.int8,
    "uncertainty": np.float64,
    "marginal": np.bool_,
}
_RUN_TYPES = {
    "started_at": "datetime64[us, UTC]",
    "finished_at": "datetime64[us, UTC]",
    "temperature": "float64",
    "simulated": "bool",
    "aborted_failing": "bool",
    "bin_number": "Int64",
    "bench_seconds": "float64",
}
_STORES_OWN = ("stamp", "ordered_at", "request_key")
_TEST_COLUMNS = [
    *("row", "test_number", "parameter", "conditions"),
    *("unit", "low", "high", "house", "expected"),
]


def read(connection: sa.Connection, lot: str) -> Frames:
    names = [column.name for column in runs.c if column.name not in _STORES_OWN]
    query = sa.select(*(runs.c[name] for name in names)).where(runs.c.lot == lot)
    found = connection.execute(query.order_by(*reader.TIME_ORDER))
    run_table = _table([tuple(row) for row in found], names)
    run_table = run_table.astype(_RUN_TYPES)
    keys = run_table.pop("key").to_numpy(np.int64)
    counts = run_table.pop("result_count").to_numpy(np.int64)
    columns = _read_cells(connection, keys[counts > 0].tolist(), int(counts.sum()))

    used = pd.unique(columns["test"]).tolist()
    test_table, positions = _distinct_tests(used, reader.definitions(connection, used))
    columns["test"] = positions[columns["test"]]
    run = np.repeat(np.arange(len(keys), dtype=np.int32), counts)
    return Frames(run_table, test_table, pd.DataFrame({"run": run, **columns}, copy=False))


def _table(rows: list[tuple[Any, ...]], columns: list[str]) -> pd.DataFrame:
    try:
        return pd.DataFrame(rows, columns=columns)
    except UnicodeEncodeError:
        # pandas cannot hold the lone surrogates that undecodable input leaves in a text.
        return pd.DataFrame([tuple(map(_encodable, row)) for row in rows], columns=columns)


def _encodable(cell: Any) -> Any:
    return cell.encode(errors="backslashreplace").decode() if isinstance(cell, str) else cell


def _read_cells(connection: sa.Connection, keys: list[int], count: int) -> dict[str, NDArray[Any]]:
    columns: dict[str, NDArray[Any]] = {name: np.empty(count, kind) for name, kind in _CELL.items()}
    query = sa.select(run_results.c.run_key, run_results.c.cells)
    filled = 0
    for batch in batches(keys):
        found = connection.execute(query.where(run_results.c.run_key.in_(batch)))
        cells = {row.run_key: row.cells for row in found}
        table = _parse(cells[key] for key in batch)
        for name, column in columns.items():
            column[filled : filled + len(table)] = table[name].to_numpy()
        filled += len(table)
    if filled != count:
        raise ValueError(f"{count - filled} results are missing")
    return columns


def _parse(cells: Iterable[str]) -> Any:
    """Without their brackets the cells are CSV, which Arrow reads exactly and fast."""
    lines = "".join(text[1:-1] + "," for text in cells).encode("ascii")
    # "[1,2],[3,4]," becomes "1,2\n,3,4\n,": after a leading comma, every line has an empty field.
    lines = b"," + lines.translate(bytes.maketrans(b"]", b"\n"), b"[")[:-1]
    return csv.read_csv(
        pa.BufferReader(lines),
        csv.ReadOptions(column_names=["", *_CELL], use_threads=False),
        convert_options=csv.ConvertOptions(
            column_types={name: pa.from_numpy_dtype(kind) for name, kind in _CELL.items()},
            include_columns=list(_CELL),
            null_values=["null"],
        ),
    )


def _distinct_tests(
    keys: list[int], definitions: Mapping[int, dict[str, Any]]
) -> tuple[pd.DataFrame, NDArray[np.int32]]:
    """Merge definitions that differ only in step, instrument or how their conditions are put."""
    positions = np.zeros(max(keys, default=0) + 1, np.int32)
    seen: dict[Hashable, int] = {}
    rows: list[tuple[Any, ...]] = []
    for key in keys:
        test = {name: definitions[key][name] for name in _TEST_COLUMNS}
        identity = tuple((test | {"conditions": frozenset(test["conditions"].items())}).values())
        if identity not in seen:
            seen[identity] = len(rows)
            rows.append(tuple(test.values()))
        elif units_of(test["conditions"]):
            rows[seen[identity]] = tuple(test.values())
        positions[key] = seen[identity]
    table = _table(rows, _TEST_COLUMNS)
    return table.astype({"test_number": "int64", "low": "float64", "high": "float64"}), positions
