"""`station stats`: statistics on anyone's table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli.options import RESULTS, Json, print_json
from station.errors import FileProblem, Refused

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from station.formats.tables import Table

_MOST_SIGNALS_IN_JSON = 1000

File = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV or xlsx table.")]
Lsl = Annotated[float | None, typer.Option(metavar="X", help="The lower specification limit.")]
Usl = Annotated[float | None, typer.Option(metavar="X", help="The upper specification limit.")]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The text encoding, where it is misread.")
]
Decimal = Annotated[
    str | None, typer.Option(metavar="point|comma", help="The decimal mark, where it is unclear.")
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]

Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="C=TEXT", help="Use only the rows with this text in column C. Repeatable."
    ),
]


def _chosen_rows(table: "Table", where: list[str] | None) -> "Table":
    for condition in where or ():
        column, equals, wanted = condition.partition("=")
        if not equals:
            raise Refused(f"--where takes COLUMN=TEXT, not {condition!r}")
        rows = [row for row, cell in enumerate(table.text(column)) if cell == wanted.strip()]
        if not rows:
            raise FileProblem(table.path, None, f"no row has {wanted!r} in column {column!r}")
        table = table.take(rows)
    # An export has a line for every result of every row.
    for name in ("row", "conditions") if table.find("test_number") else ():
        if table.find(name) and len(found := list(dict.fromkeys(table.text(name)))) > 1:
            cause = f"the table mixes parameters; choose one, as in --where '{name}={found[0]}'"
            raise FileProblem(table.path, None, cause)
    return table


def _values(table: "Table", column: str) -> "NDArray[np.float64]":
    import numpy as np

    values = table.numbers(column)
    # Instruments say "overload" with 9.9E37 and "no reading" with 9.91E37.
    for row in np.flatnonzero(np.abs(values) >= 9.9e37)[:1]:
        cause = "is an overload code or infinite, not a reading; correct the cell or empty it"
        raise table.problem(int(row), f"{values[row]:g} in column {column!r} {cause}")
    return values


def _labels(table: "Table", column: str, values: "NDArray[np.float64]") -> list[str]:
    labels = table.text(column)
    for row, (label, value) in enumerate(zip(labels, values, strict=True)):
        if not label and value == value:
            raise table.problem(row, f"the column {column!r} is empty; fill it in on every row")
    return labels


def _is_simulated(table: "Table") -> bool:
    column = table.find("simulated")
    return bool(column and {cell.lower() for cell in table.text(column)} & {"true", "1", "yes"})


def capability(
    file: File,
    column: Annotated[str, typer.Option(metavar="C", help="The values, in the order made.")],
    subgroup: Annotated[
        str | None, typer.Option(metavar="C", help="Subgroup labels, for an X-bar/R chart.")
    ] = None,
    lsl: Lsl = None,
    usl: Usl = None,
    target: Annotated[float | None, typer.Option(metavar="X", help="The target, for Cpm.")] = None,
    baseline: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Take figures and limits from the first N points; chart them all."
        ),
    ] = None,
    confidence: Annotated[float, typer.Option(metavar="P", help="Of the intervals.")] = 0.95,
    where: Where = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Capability and control chart of one column."""
    from dataclasses import replace

    import numpy as np

    from station import analysis
    from station.analysis import terminal
    from station.analysis.control import labelled
    from station.analysis.stability import movement
    from station.floats import plain
    from station.formats.tables import read_table
    from station.pages import words

    expect = [name for name in (column, subgroup) if name]
    table = read_table(file, expect=expect, encoding=encoding, decimal=decimal, sheet=sheet)
    table = _chosen_rows(table, where)
    values = _values(table, column)
    if (blanks := int(np.isnan(values).sum())) == len(values):
        raise FileProblem(file, None, f"there are no values in column {column!r}")
    labels = None if subgroup is None else _labels(table, subgroup, values)
    chart = analysis.control_chart(values, labels, baseline=baseline)
    basis = labelled(values, labels)
    basis = basis[basis["point"].isin(chart["point"].iloc[:baseline])]
    figures = analysis.capability(
        basis["value"],
        lsl,
        usl,
        subgroups=None if labels is None else basis["point"],
        target=target,
        confidence=confidence,
    )
    if blanks:
        left_out = f"Left out: {words.counted(blanks, 'row')} with no value."
        figures = replace(figures, warnings=(*figures.warnings, left_out))
    moved = movement(chart["value"].to_numpy())
    if as_json:
        signals = [
            {"point": line["point"], "value": line["value"], "range_signal": line["spread_signal"]}
            | {"rules": [rule for rule in analysis.NELSON_RULES if line[f"rule_{rule}"]]}
            for line in plain(
                chart[chart["signal"] | chart["spread_signal"]].head(_MOST_SIGNALS_IN_JSON)
            )
        ]
        more = {"stability": moved.kind, "signals": signals, "simulated": _is_simulated(table)}
        print_json(figures.as_json() | more)
        return
    note = ""
    if moved.size is not None:
        near = "" if moved.index is None else f" near point {chart['point'].iloc[moved.index]}"
        note = f"The mean {moved.kind}s by {moved.size:+.3g}{near}."
    title = f"Capability of {column} in {file.name}"
    terminal.show_capability(title, _is_simulated(table), figures, chart, note)


def grr(
    file: File,
    part: Annotated[str, typer.Option(metavar="C", help="The column of parts.")] = "part",
    operator: Annotated[
        str, typer.Option(metavar="C", help="The column of operators or stations.")
    ] = "operator",
    column: Annotated[str, typer.Option(metavar="C", help="The column of readings.")] = "value",
    lsl: Lsl = None,
    usl: Usl = None,
    where: Where = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    as_json: Json = False,
) -> None:
    """Gauge R&R by ANOVA, from the columns part, operator and value."""
    import pandas as pd

    from station.analysis import gauge_rr, terminal
    from station.formats.tables import read_table

    if (lsl is None) != (usl is None):
        raise Refused("the share of the tolerance needs both --lsl and --usl")
    if lsl is not None and usl is not None and not lsl < usl:
        raise Refused(f"--lsl {lsl:g} must be below --usl {usl:g}")
    expect = (part, operator, column)
    table = read_table(file, expect=expect, encoding=encoding, decimal=decimal, sheet=sheet)
    table = _chosen_rows(table, where)
    values = _values(table, column)
    readings = {"part": _labels(table, part, values), "operator": _labels(table, operator, values)}
    tolerance = None if lsl is None or usl is None else usl - lsl
    try:
        study = gauge_rr(pd.DataFrame(readings).assign(value=values), tolerance=tolerance)
    except Refused as refusal:
        raise FileProblem(file, None, str(refusal)) from None
    if as_json:
        print_json(study.as_json() | {"simulated": _is_simulated(table)})
    else:
        terminal.show_gauge(study, _is_simulated(table))


def register(app: typer.Typer) -> None:
    stats = typer.Typer(no_args_is_help=True, help="Statistics on any CSV or xlsx table.")
    stats.command()(capability)
    stats.command()(grr)
    app.add_typer(stats, name="stats", rich_help_panel=RESULTS)
