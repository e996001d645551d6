"""Lists of serials and operators, typed or saved in a file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from station.engine.names import clean_name
from station.errors import FileProblem, Refused

_HEADINGS = (
    *("serial", "serials", "serial number", "serial numbers", "serial no", "serial no."),
    *("serial #", "sn", "s/n", "unit", "units", "unit id", "part id", "序列号"),
)
_FOOTER = re.compile(r"((grand |sub)?total|sum|count|合计|总计)\W*|\W+", re.IGNORECASE)
_ROUNDED_BY_A_SPREADSHEET = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)


def distinct_names(names: Iterable[str], what: str) -> tuple[str, ...]:
    cleaned = [clean_name(name, what) for name in names]
    if twice := [name for name, count in Counter(cleaned).items() if count > 1]:
        raise Refused(f"the {what} {twice[0]!r} is listed twice")
    return tuple(cleaned)


def split_lists(lists: Iterable[str]) -> list[str]:
    return [name for text in lists for name in text.split(",") if name.strip()]


def read_serials(path: Path) -> list[str]:
    """A table's serial column, or a bare list with one serial to a line."""
    from station.formats.tables import read_table

    table = read_table(path, expect=_HEADINGS)
    if column := table.find(*_HEADINGS):
        entries = list(zip(table.lines.tolist(), table.text(column), strict=True))
    else:
        entries = _bare_list(path)
    lines: dict[str, int] = {}
    for line, text in entries:
        if not text:
            raise FileProblem(path, line, "this row has no serial")
        if _FOOTER.fullmatch(text):
            raise FileProblem(path, line, f"{text[:60]!r} is not a serial; delete this row")
        if _ROUNDED_BY_A_SPREADSHEET.fullmatch(text):
            raise FileProblem(path, line, f"a spreadsheet has rounded {text}; save it as text")
        try:
            serial = clean_name(text, "serial")
        except Refused as refusal:
            raise FileProblem(path, line, str(refusal)) from None
        if lines.setdefault(serial, line) != line:
            raise FileProblem(path, line, f"{serial!r} is on line {lines[serial]} too")
    if not lines:
        raise FileProblem(path, None, "it lists no serial")
    return list(lines)


def _bare_list(path: Path) -> list[tuple[int, str]]:
    """A table's reader would take the first serial for a header, and any above it for a title."""
    from station.formats import cells
    from station.formats.source import read_bytes
    from station.formats.workbook import workbook_sheets
    from station.text.textfile import decode

    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        rows = [row for sheet in workbook_sheets(path, data, ".").values() for row in sheet]
    else:
        try:
            text = decode(data)
        except ValueError:
            raise FileProblem(path, None, "head the column of serials `serial`") from None
        rows = list(cells.text_rows(path, text, cells.find_delimiter(text)))
    filled = [(line, [cell.strip() for cell in row if cell.strip()]) for line, row in rows]
    filled = [(line, row) for line, row in filled if row]
    for line, row in filled:
        if len(row) > 1:
            raise FileProblem(path, line, "several columns: head the one with the serials `serial`")
        if not re.fullmatch(r"[^\s,;]*\d[^\s,;]*", row[0]):
            raise FileProblem(
                path,
                line,
                f"{row[0][:60]!r} may be a title and not a serial: put a line that says `serial` "
                "above the first serial",
            )
    return [(line, row[0]) for line, row in filled]
