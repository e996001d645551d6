"""The lot report."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from station.analysis import conclusion
from station.analysis.conclusion import records
from station.analysis.control import NELSON_RULES
from station.analysis.indices import CAPABLE, SMALL_SAMPLE
from station.analysis.lot import Attempts, load
from station.analysis.parameters import Assessment, assess
from station.analysis.stability import FEWEST_POINTS
from station.analysis.summary import LotSummary, summary_of
from station.analysis.unit_list import unit_lines
from station.floats import body_range, plain
from station.pages import charts, words
from station.pages import rendering as pages
from station.pages.charts.xy import DENSE
from station.store import Store

# These bound the size of the file, whatever the size of the lot.
_MOST_CHARTS = 500
_MOST_PARAMETERS = 3000
_MOST_BARS = 12
_MOST_LINES = 25


def render_report(
    store: Store, lot: str, templates: Path, *, attempts: Attempts | None = None
) -> str:
    """The lot's report as one HTML page that needs nothing else."""
    data = load(store, lot, attempts)
    assessments = [assess(parameter) for parameter in data.parameters]
    summary, runs = summary_of(data, assessments), data.frames.runs
    units, unit_count = unit_lines(store, data, summary.verdicts)
    return pages.render(
        templates,
        "lot.html",
        simulated=summary.simulated,
        summary=summary,
        basis=conclusion.basis(summary.statistics_over),
        bins=plain(summary.bins.head(_MOST_LINES)),
        pareto=_pareto_chart(summary),
        parameters=_parameters(summary, assessments),
        house_limits=conclusion.house_limits(summary.parameters),
        outliers=plain(summary.outliers.head(_MOST_LINES)),
        units=units,
        unit_count=unit_count,
        trace=_traceability(runs),
        rules=NELSON_RULES,
        capable=CAPABLE,
        small_sample=SMALL_SAMPLE,
        dense=DENSE,
        largest_n=max((len(one.values) for one in data.parameters), default=0),
        fewest_points=FEWEST_POINTS,
    )


def write_report(
    store: Store, lot: str, out: Path, templates: Path, *, attempts: Attempts | None = None
) -> Path:
    """Write the lot's report to `out`, making its folder if need be, and return `out`."""
    return pages.write_page(render_report(store, lot, templates, attempts=attempts), out)


def worst_first(parameters: pd.DataFrame) -> pd.DataFrame:
    """By Ppk, after any parameter that fails its limits without having one."""
    bounded = parameters["low"].notna() | parameters["high"].notna()
    failing = bounded & parameters["ppk"].isna() & (parameters["failed"] > 0)
    rank = parameters["ppk"].mask(failing, -np.inf)
    return parameters.loc[rank.sort_values(kind="stable").index]


def _pareto_chart(summary: LotSummary) -> Markup | None:
    lines = records(summary.pareto.head(_MOST_BARS))
    if not lines:
        return None
    labels, texts = [], []
    for line in lines:
        name = words.row_name(line.row, line.parameter)
        labels.append(f"{name}, {line.part}" if len(summary.yields) > 1 else name)
        text = f"{line.units:,}"
        if line.units:
            text += f" · Σ {100 * line.cumulative:.0f} %"
        if line.first_pass_units != line.units:
            text += f" · {line.first_pass_units:,} at first"
        texts.append(text)
    counts = [line.units for line in lines]
    return charts.bars(labels, counts, texts=texts, failed=True, title="Pareto of failures")


def _parameters(summary: LotSummary, assessments: list[Assessment]) -> list[dict[str, Any]]:
    table = worst_first(summary.parameters).head(_MOST_PARAMETERS)
    lines: list[dict[str, Any]] = plain(table)
    for place, (number, line, record) in enumerate(
        zip(table.index, lines, records(table), strict=True)
    ):
        assessment = assessments[number]
        one = assessment.parameter
        line["anchor"], line["where"] = f"p{number}", one.where
        line["digits"] = words.digits_to_show(line["mean"], line["sd"])
        line["moved"] = "" if line["movement"] is None else conclusion.movement_words(record)
        line["flags"] = words.flags(record)
        line["histogram"] = line["run_chart"] = None
        if place < _MOST_CHARTS and line["n"]:
            line["histogram"] = charts.histogram(
                one.values,
                title=f"Histogram of {one.label}",
                unit=one.unit,
                low=one.low,
                high=one.high,
                width=430,
                height=130,
            )
            line["run_chart"] = _run_chart(assessment)
    return lines


def _run_chart(assessment: Assessment) -> Markup:
    one, (lcl, ucl) = assessment.parameter, assessment.control_limits
    n = len(one.values)
    limits = [(one.low, "min"), (one.high, "max")]
    levels = [charts.LevelLine(at, name) for at, name in limits if at is not None]
    start, end = body_range(one.values)
    warned = None
    if n >= FEWEST_POINTS and lcl is not None and ucl is not None:
        levels += [
            charts.LevelLine(lcl, "LCL", "control"),
            charts.LevelLine(ucl, "UCL", "control"),
            charts.LevelLine((lcl + ucl) / 2, "", "center"),
        ]
        # In a long series, chance alone would bury the chart under the marks of rules 2 to 8.
        warned = assessment.signals & (1 if n > DENSE else 255) > 0
    reach = 0.5 * (end - start)
    near = [level.value for level in levels if start - reach <= level.value <= end + reach]
    style: Any = "both" if n <= 60 else "line"
    series = charts.Series(np.arange(1, n + 1), one.values, "", style, warned, one.failed)
    return charts.xy_chart(
        [series],
        title=f"Run chart of {one.label}",
        y_unit=one.unit,
        levels=levels,
        y_range=(min([start, *near]), max([end, *near])),
        width=620,
        height=130,
    )


def _traceability(runs: pd.DataFrame) -> dict[str, Any]:
    def tally(names: "pd.Series[str]") -> list[tuple[str, int]]:
        return [(str(name), count) for name, count in names.value_counts().items() if name]

    instruments: Counter[str] = Counter()
    for text, count in tally(runs["instruments"]):
        instruments.update({f"{role}: {name}": count for role, name in json.loads(text).items()})
    versions = runs.groupby(["part", "limits_revision", "limits_hash"], sort=False).size()
    limit_files = [
        (f"{part}, revision {revision or 'unknown'}, hash {digest or 'unknown'}", count)
        for part, revision, digest, count in records(versions.reset_index())
        if revision or digest
    ]
    faults = runs[~runs["judged"]]
    facts = {
        "Part numbers": tally(runs["part"]),
        "Sequences": tally(runs["sequence"]),
        "Stations": tally(runs["station"]),
        "Operators": tally(runs["operator"]),
        "Limit files": limit_files,
        "Programs": tally(runs["program_hash"]),
        "Imported from": tally(runs["imported_from"]),
        "Software": tally(runs["software_version"]),
        "Instruments": sorted(instruments.items()),
        "Runs without a verdict": tally(faults["verdict"] + ": " + faults["message"]),
    }
    return {
        "runs": len(runs),
        "parts": words.distinct(runs["part"]),
        "first_at": runs["started_at"].min(),
        "last_at": runs["finished_at"].max(),
        "facts": [
            (name, found[:_MOST_LINES], len(found) - _MOST_LINES) for name, found in facts.items()
        ],
    }
