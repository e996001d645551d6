"""Results given as numpy columns, packed with no Python object made for any one result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from station.record import Run
from station.store.model import STATUS_CODES, Definition
from station.store.writer import Writer

_RUNS_AT_ONCE = 1000


def add(
    writer: Writer,
    runs: Sequence[Run],
    tests: Sequence[Definition],
    run_index: ArrayLike,
    test_index: ArrayLike,
    value: ArrayLike,
    status: ArrayLike,
    uncertainty: ArrayLike | None,
    marginal: ArrayLike | None,
) -> int:
    if any(run.results for run in runs):
        raise ValueError("with columns, the runs carry no results of their own")
    owners = _indices("run_index", run_index, len(runs))
    columns = [
        _indices("test_index", test_index, len(tests)),
        np.asarray(value, np.float64),
        _indices("status", status, len(STATUS_CODES)),
        _or_constant(uncertainty, np.float64(np.nan), owners.shape),
        _or_constant(marginal, np.False_, owners.shape).view(np.int8),
    ]
    if any(column.shape != owners.shape for column in columns):
        raise ValueError("the columns differ in length")

    writer.claim_lots(run.header for run in runs)
    test_keys = np.array(writer.test_keys(tests), np.int64)
    order = np.argsort(owners, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=len(runs)))])
    added = 0
    for first in range(0, len(runs), _RUNS_AT_ONCE):
        edges = starts[first : first + _RUNS_AT_ONCE + 1]
        test, *rest = (column[order[edges[0] : edges[-1]]] for column in columns)
        cells = _pack([test_keys[test], *rest], edges - edges[0])
        batch = runs[first : first + _RUNS_AT_ONCE]
        added += writer.add_packed(batch, cells, np.diff(edges).tolist())
    return added


def _indices(name: str, given: ArrayLike, count: int) -> NDArray[Any]:
    column = np.asarray(given)
    if column.dtype.kind != "i":
        column = column.astype(np.int64)
    if column.ndim != 1 or (column.size and not 0 <= column.min() <= column.max() < count):
        raise ValueError(f"{name} must be a column of numbers from 0 to {count - 1}")
    return column


def _or_constant(given: ArrayLike | None, default: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    return np.broadcast_to(default, shape) if given is None else np.asarray(given, default.dtype)


def _pack(columns: list[NDArray[Any]], edges: NDArray[Any]) -> list[str]:
    texts = [pa.array(column, mask=~np.isfinite(column)).cast(pa.string()) for column in columns]
    cells = pc.binary_join_element_wise(
        *texts, ",", null_handling="replace", null_replacement="null"
    )
    by_run = pc.binary_join(pa.ListArray.from_arrays(edges.astype(np.int32), cells), "],[")
    return [f"[[{text}]]" if text else "[]" for text in by_run.to_pylist()]
