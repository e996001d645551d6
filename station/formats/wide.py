"""Anyone's table with one row for each unit tested and one column for each measurement."""

import re
from collections import Counter
from datetime import UTC, datetime, timedelta

import numpy as np

from station.errors import FileProblem
from station.formats import layout
from station.formats.batch import UNKNOWN_PART, Batch, Columns, derived_id
from station.formats.flat_reader import TRUTH
from station.formats.foreign_units import known_unit
from station.formats.numbers import is_number
from station.formats.tables import Table, name_key
from station.formats.wide_columns import (
    FAIL_WORDS,
    PASS_WORDS,
    Measurement,
    read_measurement,
    split_unit,
)
from station.record import PASS_BIN, PASS_BIN_NUMBER, Run, RunHeader, Status, Verdict
from station.store import STATUS_CODES
from station.store.model import ASSUMED

SERIAL_NAMES = (
    *("serial", "serial number", "serial no", "serial no.", "serial #", "sn", "s/n"),
    *("seriennummer", "序列号", "unit id", "part id", "device id", "dut id", "dut"),
)
_ROLES = {
    "verdict": ("verdict", "pass/fail", "p/f", "pass fail", "result", "status", "outcome"),
    "passed": ("pass", "passed", "good", "ok"),
    "bin": ("bin", "soft bin", "sbin", "bin number", "hard bin", "hbin"),
    "part": ("part", "part number", "part no", "product"),
    "operator": ("operator",),
    "station": ("station", "tester"),
    "time": ("timestamp", "date time", "date/time", "started at", "date"),
    "simulated": ("simulated",),
}
_NOT_MEASURED = {
    *("lot", "lotid", "lotnumber", "batch", "wafer", "waferid", "site", "head"),
    *("hardbin", "hbin", "binnumber", "id", "no", "no.", "#", "index", "date", "datecode"),
    *map(name_key, SERIAL_NAMES),
}
_LABELS = {
    "low": re.compile(r"lsl|ll|lower|low|(lo|low|lower|min)(spec|limit|speclimit)|下限"),
    "high": re.compile(r"usl|ul|upper|high|(hi|high|upper|max)(spec|limit|speclimit)|上限"),
    "unit": re.compile(r"units?|uom|单位"),
}
_EXTREMES = {"min": "low", "minimum": "low", "max": "high", "maximum": "high"}
_STATISTICS = {
    *_EXTREMES,
    *("mean", "average", "avg", "median", "sd", "std", "stdev", "stddev", "sigma"),
    *("count", "total", "cp", "cpk", "typ", "typical", "nominal", "target"),
}
_VERDICTS = {
    **dict.fromkeys(PASS_WORDS, Verdict.PASS),
    **dict.fromkeys(FAIL_WORDS, Verdict.FAIL),
    "error": Verdict.ERROR,
    "aborted": Verdict.ABORTED,
    "": Verdict.ERROR,
}
_NO_VERDICTS = (
    "ASSUMED: the table has no verdicts, bins or limits, so every unit counts as PASS "
    "and the yield means nothing"
)
_FAIL, _SKIPPED = STATUS_CODES[Status.FAIL], STATUS_CODES[Status.SKIPPED]


def read_wide(table: Table, lot: str, part: str | None, serial_column: str | None) -> Batch:
    serial = _serial_column(table, serial_column)
    rows, special, notes = _sort_rows(table, serial)
    units = table.take(rows)
    roles = _roles(units, serial)
    measurements, remarks = _measurements(table, {serial, *roles.values()}, rows, special)
    cells = {role: units.text(column) for role, column in roles.items()}
    verdicts, how = _verdicts(units, roles, measurements, notes)
    if remarks:
        notes.append(f"Kept as text, not as measurements: {', '.join(map(repr, remarks))}.")
    texts = {column: units.text(column) for column in remarks}
    times = _times(cells.get("time"), len(units), notes)
    values = np.array([each.value for each in measurements]).reshape(-1, len(units)).T
    statuses = np.array([each.status for each in measurements], np.int8).reshape(-1, len(units)).T

    runs = []
    touches: Counter[str] = Counter()
    names = [name_key(each.test.row) for each in measurements]
    for row, (name, verdict) in enumerate(zip(units.text(serial), verdicts, strict=True)):
        said = {role: column[row] for role, column in cells.items()}
        touches[name] += 1
        simulated = TRUTH.get(said.get("simulated", "").lower() or "false")
        if simulated is None:
            raise units.problem(row, f"simulated must be true or false, not {said['simulated']!r}")
        # By content, not by file: the same table saved anew, or grown, repeats no run.
        content = sorted(zip(names, values[row].tolist(), strict=True))
        header = RunHeader(
            id=derived_id(lot, name, touches[name], content, verdict.value, said.get("time")),
            part=part or said.get("part") or UNKNOWN_PART,
            serial=name,
            lot=lot,
            operator=said.get("operator", ""),
            station=said.get("station", ""),
            started_at=times[row],
            simulated=simulated,
            details={
                **{column: text[row] for column, text in texts.items() if text[row]},
                **({"time": said["time"]} if "time" in said else {}),
                "imported_from": table.path.name,
                "verdict_from": how,
                **({ASSUMED: True} if how == _NO_VERDICTS else {}),
            },
        )
        bin_name, bin_number = _bin(verdict, said.get("bin", ""))
        runs.append(
            Run(
                header=header,
                verdict=verdict,
                bin=bin_name,
                bin_number=bin_number,
                finished_at=times[row],
                message="" if bin_name else "the table gives no verdict, or lacks a measurement",
            )
        )
    run_index, test_index = np.indices(values.shape).reshape(2, -1)
    columns = Columns(
        tests=[each.test for each in measurements],
        run_index=run_index,
        test_index=test_index,
        value=values.ravel(),
        status=statuses.ravel(),
    )
    return Batch(kind="table", runs=runs, columns=columns, verdicts=how, notes=notes)


def _serial_column(table: Table, given: str | None) -> str:
    found = table.find(given) if given else table.find(*SERIAL_NAMES, "unit", "device", "id")
    if not found:
        known = ", ".join(repr(column[:40]) for column in table.columns[:30])
        cause = f"no column {given or 'serial'!r} among {known}; name it with --serial-column"
        raise FileProblem(table.path, None, cause)
    serials = table.text(found)
    long_form = table.find("value") and table.find("test", "test name", "parameter", "row")
    if long_form and len(set(serials)) < len(serials):
        cause = "it has a row for each result; give it a row for each unit, a column for each test"
        raise FileProblem(table.path, None, cause)
    return found


def _sort_rows(table: Table, serial: str) -> tuple[list[int], dict[str, int], list[str]]:
    """The rows that are units; those of limits and units of measure; notes on the rest."""
    rows: list[int] = []
    special: dict[str, int] = {}
    left_out = []
    first_column = table.text(next(filter(None, table.columns)))
    for row, name in enumerate(table.text(serial)):
        label = name_key(name or first_column[row]).rstrip(":.")
        kind = next((kind for kind, words in _LABELS.items() if words.fullmatch(label)), None)
        # Above the units, Min and Max are limits; below them they are statistics.
        kind = kind or (None if rows else _EXTREMES.get(label))
        if not kind and not name and not rows and _holds_units(table, row):
            kind = "unit"
        if kind in special:
            raise table.problem(row, f"a second {kind} row; import each set of limits on its own")
        if kind:
            special[kind] = row
        elif label in _STATISTICS or label == name_key(serial):
            left_out.append(f"{table.lines[row]} ({name or first_column[row]})")
        elif name:
            rows.append(row)
        else:
            raise table.problem(row, f"the {serial!r} cell is blank; fill it in or delete the row")
    if not rows:
        raise FileProblem(table.path, None, "the table holds no units")
    return rows, special, [f"Lines that are not units: {', '.join(left_out)}."] * bool(left_out)


def _holds_units(table: Table, row: int) -> bool:
    cells = [table.take([row]).text(column)[0] for column in table.columns if column]
    return any(cell and known_unit(cell.strip("()[] ")) for cell in cells)


def _roles(units: Table, serial: str) -> dict[str, str]:
    roles = {}
    for role, names in _ROLES.items():
        found = [column for name in names if (column := units.find(name)) and column != serial]
        if role == "verdict":
            # A column of figures called "result" is a measurement.
            found = [c for c in found if name_key(c) != "result" or _has_no_figures(units, c)]
        if found:
            roles[role] = found[0]
    return roles


def _has_no_figures(units: Table, column: str) -> bool:
    return any(
        re.fullmatch(r"\D+", cell) and name_key(cell) in _VERDICTS for cell in units.text(column)
    )


def _measurements(
    table: Table, taken: set[str], rows: list[int], special: dict[str, int]
) -> tuple[list[Measurement], list[str]]:
    """The columns that are measurements, and the names of those that are not."""
    columns = [column for column in table.columns if column and column not in taken]
    names = Counter(split_unit(column)[0] for column in columns)
    labels = _NOT_MEASURED | ({"x", "y"} if table.find("x") and table.find("y") else set())
    limits = table.take([special[side] for side in ("low", "high") if side in special])
    measurements, remarks = [], []
    for column in columns:
        name = split_unit(column)[0]
        name = name if names[name] == 1 else column
        measured = name_key(column) not in labels or any(map(is_number, limits.text(column)))
        if measured and (found := read_measurement(table, column, name, rows, special)):
            measurements.append(found)
        else:
            remarks.append(column)
    return measurements, remarks


def _verdicts(
    units: Table, roles: dict[str, str], measurements: list[Measurement], notes: list[str]
) -> tuple[list[Verdict], str]:
    judged = np.array([each.status for each in measurements if each.judged]).reshape(-1, len(units))
    failed, missing = (judged == _FAIL).any(axis=0), (judged == _SKIPPED).any(axis=0)
    if column := roles.get("verdict") or roles.get("passed"):
        verdicts = [
            _stated(units, row, column, cell, "verdict" not in roles)
            for row, cell in enumerate(units.text(column))
        ]
        how = f"from the column {column!r}"
    elif column := roles.get("bin"):
        good = {str(PASS_BIN_NUMBER), f"bin{PASS_BIN_NUMBER}", *PASS_WORDS}
        verdicts = [
            Verdict.ERROR if not key else Verdict.PASS if key in good else Verdict.FAIL
            for key in (re.sub(r"^0+(?=\d)|[.,]0+$", "", name_key(c)) for c in units.text(column))
        ]
        how = f"from the column {column!r}: bin {PASS_BIN_NUMBER} passes, every other fails"
    elif len(judged):
        verdicts = [
            Verdict.FAIL if bad else Verdict.ERROR if blank else Verdict.PASS
            for bad, blank in zip(failed, missing, strict=True)
        ]
        how = "from the table's limits and pass/fail columns; a unit with a blank there cannot pass"
    elif measurements:
        untested = np.all([each.status == _SKIPPED for each in measurements], axis=0)
        verdicts = [Verdict.ERROR if blank else Verdict.PASS for blank in untested]
        how = _NO_VERDICTS
    else:
        raise FileProblem(units.path, None, "the table has no measurements and no verdicts")
    if odd := [row for row in np.flatnonzero(failed) if verdicts[row] == Verdict.PASS]:
        notes.append(
            f"Units that the table passes in spite of a failing result: {len(odd)}, "
            f"the first on line {units.lines[odd[0]]}."
        )
    return verdicts, how


def _stated(units: Table, row: int, column: str, cell: str, true_is_pass: bool) -> Verdict:
    key = name_key(cell)
    if key in _VERDICTS:
        return _VERDICTS[key]
    if true_is_pass and key in TRUTH:
        return Verdict.PASS if TRUTH[key] else Verdict.FAIL
    raise units.problem(
        row, f"{cell[:60]!r} in column {column!r} is no verdict; write PASS, FAIL, ERROR or ABORTED"
    )


def _bin(verdict: Verdict, cell: str) -> tuple[str | None, int | None]:
    number = int(cell) if re.fullmatch(r"[0-9]{1,9}", cell) else None
    if verdict == Verdict.PASS and number in (None, PASS_BIN_NUMBER):
        return PASS_BIN, PASS_BIN_NUMBER
    if verdict in (Verdict.PASS, Verdict.FAIL):
        return (cell or "fail") if number is None else f"bin {number}", number
    return None, None


def _times(cells: list[str] | None, count: int, notes: list[str]) -> list[datetime]:
    if cells:
        try:
            return [layout.utc(cell) for cell in cells]
        except ValueError as error:
            notes.append(f"{error}, so the order of the rows is taken as the order of testing.")
    now = datetime.now(UTC)
    return [now + timedelta(microseconds=row) for row in range(count)]
