"""Tables as people save them: CSV, TSV, xlsx or Parquet. Cells stay text until asked for."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from station.errors import FileProblem, Refused
from station.formats import cells, numbers
from station.formats.cells import Row
from station.formats.parquet import parquet_columns
from station.formats.source import read_bytes
from station.text.textfile import decode

MAX_CELLS = 200_000_000
MAX_COLUMNS = 16_384
MAX_ROWS = 10_000_000
_CELLS_AT_ONCE = 200_000
_DECIMAL_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_DECIMAL_FIX = "say which with --decimal point or --decimal comma"


def name_key(name: str) -> str:
    """What is left of a column's name when case, spaces and underscores are ignored."""
    return re.sub(r"[\s_\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name)).casefold()


@dataclass(frozen=True, eq=False)
class Table:
    """The rows under a header. Columns are named without regard to case or spaces."""

    path: Path
    columns: tuple[str, ...]
    """The header, trimmed. A column with no name has an empty one."""
    lines: NDArray[np.int64]
    """Each row's line in the file, from 1."""
    _cells: tuple[pa.ChunkedArray, ...]
    _delimiter: str
    _decimal: str | None

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> str | None:
        """The header of the first of these columns that the table has."""
        for name in names:
            if matches := self._matches(name):
                return self.columns[matches[0]]
        return None

    def text(self, column: str, *, trim: bool = True) -> list[str]:
        spellings, which = self._distinct(column, trim)
        return [spellings[index] for index in which.tolist()]

    def numbers(self, column: str) -> NDArray[np.float64]:
        """The column at full precision, with NaN for a blank or `N/A` cell."""
        spellings, which = self._distinct(column, trim=True)

        def problem(cell: str, cause: str) -> FileProblem:
            row = int(np.argmax(which == spellings.index(cell)))
            return self.problem(row, f"{cell[:60]!r} in column {column!r} {cause}")

        mark = self._decimal or numbers.proven_mark(spellings) or self._likely_mark(spellings)
        thousands = "." if mark == "," else ","
        grouping_known = self._decimal or any("." in cell and "," in cell for cell in spellings)
        values = []
        for cell in spellings:
            value = numbers.parse(cell, mark or ".")
            if value is None and numbers.is_number(cell):
                raise problem(cell, f"lacks the column's decimal mark {mark!r}; use one throughout")
            if value is None:
                raise problem(cell, "is not a number; correct the cell or empty it")
            doubtful = thousands in cell or (mark is None and "." in cell)
            if doubtful and not grouping_known and not np.isnan(value):
                raise problem(cell, f"may hold a decimal mark or a thousands mark; {_DECIMAL_FIX}")
            values.append(value)
        return np.array(values, dtype=np.float64)[which]

    def problem(self, row: int, cause: str) -> FileProblem:
        """A refusal that points at a row, counted from 0."""
        return FileProblem(self.path, int(self.lines[row]), cause)

    def take(self, rows: Sequence[int]) -> "Table":
        wanted = np.array(rows, dtype=np.int64)
        kept = tuple(column.take(wanted) for column in self._cells)
        return Table(
            self.path, self.columns, self.lines[wanted], kept, self._delimiter, self._decimal
        )

    def _distinct(self, column: str, trim: bool) -> tuple[list[str], NDArray[np.int32]]:
        found = pc.utf8_trim_whitespace(self._column(column)) if trim else self._column(column)
        encoded = found.combine_chunks().dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def _likely_mark(self, spellings: list[str]) -> str | None:
        """For a column such as 1.234 or 1,234 throughout, which does not speak for itself."""
        if self._mark_elsewhere:
            return self._mark_elsewhere
        if any("," in cell for cell in spellings):
            return "," if self._delimiter == ";" else None
        hundreds = any(re.fullmatch(r"-?\d{3}", cell) for cell in spellings)
        return None if hundreds and self._delimiter == ";" else "."

    @cached_property
    def _mark_elsewhere(self) -> str | None:
        samples = (column[: cells.SAMPLE_ROWS].to_pylist() for column in self._cells)
        marks = {numbers.proven_mark(sample) for sample in samples} - {None}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def _keys(self) -> list[str]:
        return [name_key(name) for name in self.columns]

    def _matches(self, name: str) -> list[int]:
        key = name_key(name)
        exact = [index for index, column in enumerate(self.columns) if column == name]
        return exact or [index for index, other in enumerate(self._keys) if other == key]

    def _column(self, name: str) -> pa.ChunkedArray:
        matches = self._matches(name)
        if len(matches) == 1:
            return self._cells[matches[0]]
        if matches:
            raise FileProblem(self.path, None, f"several columns are called {name!r}; rename them")
        known = ", ".join(repr(column[:40]) for column in self.columns[:30])
        raise FileProblem(self.path, None, f"no column {name!r}; the columns are {known}")


def read_table(
    path: Path | str,
    *,
    expect: Iterable[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a table. Naming the columns you `expect` helps to tell the header from a title.

    `encoding` and `decimal` ("point" or "comma") settle what a file leaves open. The default
    `sheet` is the first that has an expected column, or else the first that is not empty.
    """
    path = Path(path)
    tables = tables_in(path, read_bytes(path), tuple(expect), encoding, decimal, sheet)
    return next(tables)


def tables_in(
    path: Path,
    data: bytes,
    expect: Sequence[str],
    encoding: str | None,
    decimal: str | None,
    sheet: str | None,
) -> Iterator[Table]:
    """Every sheet that has an expected column, or else the first with any cells; at least one."""
    if decimal is not None and decimal.lower() not in _DECIMAL_MARKS:
        raise Refused(f"--decimal takes point or comma, not {decimal!r}")
    mark = _DECIMAL_MARKS.get((decimal or "").lower())
    if data.startswith(b"PAR1") and b"\0" in data:
        columns = parquet_columns(path, data, MAX_CELLS)
        rows_from_1 = np.arange(1, len(columns) + 1)
        yield Table(path, tuple(columns.column_names), rows_from_1, tuple(columns.columns), "", ".")
        return
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileProblem(path, None, "an old or encrypted Excel file; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        from station.formats.workbook import workbook_sheets

        delimiter, sheets = "", workbook_sheets(path, data, mark or ".")
        if sheet is not None:
            names = ", ".join(map(repr, sheets))
            sheets = {
                name: rows for name, rows in sheets.items() if name_key(name) == name_key(sheet)
            }
            if not sheets:
                raise FileProblem(path, None, f"no sheet {sheet!r}; the sheets are {names}")
    else:
        try:
            text = decode(data, encoding)
        except ValueError as error:
            raise FileProblem(path, None, str(error)) from None
        delimiter = cells.find_delimiter(text)
        sheets = {"": cells.text_rows(path, text, delimiter)}

    keys = {name_key(name) for name in expect}
    expected, others = [], []
    for rows in sheets.values():
        rows = _within_limits(path, rows)
        if sample := list(islice(rows, cells.SAMPLE_ROWS)):
            hits = [(len(keys.intersection(map(name_key, row))), len(row)) for _, row in sample]
            if max(hits)[0]:
                expected.append(chain(sample[hits.index(max(hits)) :], rows))
            else:
                others.append(chain(sample[_find_header(sample) :], rows))
    if not expected and not others:
        raise FileProblem(path, None, "the table is empty")
    for rows in expected or others[:1]:
        yield _collect(path, rows, delimiter, mark)


def _within_limits(path: Path, rows: Iterator[Row]) -> Iterator[Row]:
    """The rows that are not blank, less their trailing empty cells."""
    count = 0
    for line, row in rows:
        count += len(row)
        if count > MAX_CELLS or len(row) > MAX_COLUMNS or line > MAX_ROWS:
            raise _too_large(path, line)
        while row and not row[-1].strip():
            row.pop()
        if row:
            yield line, row


def _too_large(path: Path, line: int) -> FileProblem:
    limits = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
    return FileProblem(path, line, f"too large: the limits are {limits}")


def _find_header(sample: list[Row]) -> int:
    """The first row as wide as the data, unless a blank line sets it apart as a title."""
    widths = Counter(len(row) for _, row in sample)
    width = max(widths, key=lambda each: (widths[each], each))
    wide = [index for index, (_, row) in enumerate(sample) if len(row) >= width]
    numeric = (i for i in wide if any(map(numbers.is_number, sample[i][1])))
    first_data = next(numeric, 0)
    names = [index for index in wide if index < first_data]
    if width == 1 and names:
        return names[-1]
    after_gap = [i for i in names[1:] if sample[i][0] > sample[i - 1][0] + 1]
    return after_gap[0] if after_gap else wide[0]


def _collect(path: Path, rows: Iterator[Row], delimiter: str, mark: str | None) -> Table:
    _, header = next(rows)
    width = len(header)
    lines: list[int] = []
    chunks: list[list[pa.Array]] = [[] for _ in header]
    while batch := list(islice(rows, _CELLS_AT_ONCE // width)):
        for line, row in batch:
            if len(row) > width:
                raise FileProblem(
                    path,
                    line,
                    f"{len(row)} cells under a header of {width}, ending in {row[-1][:60]!r}; "
                    "name every column, and quote cells that hold the delimiter",
                )
            row.extend([""] * (width - len(row)))
            lines.append(line)
        if len(lines) * width > MAX_CELLS:
            raise _too_large(path, lines[-1])
        for chunk, column in zip(chunks, zip(*(row for _, row in batch), strict=True), strict=True):
            chunk.append(pa.array(column, pa.string()))
    return Table(
        path,
        tuple(name.strip() for name in header),
        np.array(lines, dtype=np.int64),
        tuple(pa.chunked_array(chunk, pa.string()) for chunk in chunks),
        delimiter,
        mark,
    )
