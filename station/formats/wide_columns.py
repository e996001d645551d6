"""The measurements in a one-row-per-unit table: names, units, limits, values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from station.errors import FileProblem
from station.formats import numbers
from station.formats.foreign_units import any_unit, known_unit
from station.formats.tables import Table, name_key
from station.record import Status
from station.store import STATUS_CODES, Definition
from station.text.units import PrefixedUnit

PASS_WORDS = frozenset({"pass", "passed", "p", "ok", "good", "go", "合格"})
FAIL_WORDS = frozenset({"fail", "failed", "f", "ng", "nok", "bad", "nogo", "reject", "不合格"})

_BRACKETED = re.compile(r"(.*\S)\s*[(\[（]([^()\[\]]*)[)\]）]")
_SUFFIXED = re.compile(r"(.*[^\s_,/])([\s_,/]+)([^\s_,/]+)")


@dataclass(frozen=True)
class Measurement:
    test: Definition
    value: NDArray[np.float64]
    status: NDArray[Any]
    """SKIPPED where the cell is blank."""
    judged: bool


def split_unit(header: str) -> tuple[str, PrefixedUnit | None]:
    """`Idd (mA)`, `Idd [mA]`, `Idd, mA` and `idd_mA`; but `VDD_A` is a pin, not amperes."""
    if (found := _BRACKETED.fullmatch(header)) and (unit := known_unit(found[2].strip())):
        return found[1], unit
    if (found := _SUFFIXED.fullmatch(header)) and (unit := known_unit(found[3])):
        # Capitals are more often a name, as in OUT_PA.
        spelt_out = len(found[3]) > 1 and not found[3].isupper()
        clear = spelt_out or found[3] in ("V", "%", "Ω", "°C") or found[2].strip() in (",", "/")
        if clear and unit.base:
            return found[1], unit
    return header, None


def read_measurement(
    table: Table, column: str, name: str, rows: list[int], special: Mapping[str, int]
) -> Measurement | None:
    """None for a column of text. `special` gives the rows of `low`, `high` and `unit`."""
    cells = table.text(column)
    filled = [cells[row] for row in rows if cells[row].lower() not in numbers.MISSING]
    spellings, number = set(filled), table.columns.index(column) + 1
    if {name_key(cell) for cell in spellings} & (PASS_WORDS | FAIL_WORDS) and not any(
        map(numbers.is_number, spellings)
    ):
        status = np.array([_go_or_no_go(table, column, row, cells[row]) for row in rows])
        test = Definition(row=name, test_number=number, parameter=column)
        return Measurement(test, np.full(len(rows), np.nan), status, judged=True)
    limit_rows = {
        side: special[side]
        for side in ("low", "high")
        if side in special and cells[special[side]].lower() not in numbers.MISSING
    }
    unit = _unit(table, column, cells, special)
    numeric = sum(map(numbers.is_number, filled[:1000]))
    limited = any(numbers.is_number(cells[row]) for row in limit_rows.values())
    if not limited and (not filled or (not unit and numeric < len(filled[:1000]) / 2)):
        return None

    unit = unit or PrefixedUnit("", 0, "")
    figures = table.take([*rows, *limit_rows.values()]).numbers(column)
    if unit.exponent:
        figures = np.array([unit.to_si(figure) for figure in figures.tolist()])
    value = figures[: len(rows)]
    limits = dict(zip(limit_rows, figures[len(rows) :].tolist(), strict=True))
    low, high = limits.get("low", -np.inf), limits.get("high", np.inf)
    if low > high:
        raise table.problem(limit_rows["low"], f"the low limit of {column!r} is above its high one")
    status = np.full(len(rows), STATUS_CODES[Status.PASS if limits else Status.INFO])
    status[(value < low) | (value > high)] = STATUS_CODES[Status.FAIL]
    status[np.isnan(value)] = STATUS_CODES[Status.SKIPPED]
    test = Definition(
        row=name,
        test_number=number,
        parameter=column,
        unit=unit.base,
        low=limits.get("low"),
        high=limits.get("high"),
    )
    return Measurement(test, value, status, judged=bool(limits))


def _unit(
    table: Table, column: str, cells: list[str], special: Mapping[str, int]
) -> PrefixedUnit | None:
    in_header = split_unit(column)[1]
    written = cells[special["unit"]] if "unit" in special else ""
    if written.lower() in numbers.MISSING:
        return in_header
    unit = any_unit(written.strip("()[] "))
    if in_header and in_header[:2] != unit[:2]:
        raise FileProblem(table.path, None, f"column {column!r} also has the unit {written!r}")
    return unit


def _go_or_no_go(table: Table, column: str, row: int, cell: str) -> int:
    if cell.lower() in numbers.MISSING:
        return STATUS_CODES[Status.SKIPPED]
    if name_key(cell) not in PASS_WORDS | FAIL_WORDS:
        raise table.problem(row, f"{cell[:60]!r} in column {column!r} is neither PASS nor FAIL")
    return STATUS_CODES[Status.PASS if name_key(cell) in PASS_WORDS else Status.FAIL]
