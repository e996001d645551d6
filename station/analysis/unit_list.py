"""The units that a report lists, each with what it failed."""

from typing import Any

import numpy as np
import pandas as pd

from station.analysis.lot import FAILED, PRODUCTION, LotData
from station.analysis.yields import UNIT
from station.floats import finite, plain
from station.pages import words
from station.record import Result
from station.store import Store
from station.text import display

_MOST_UNITS = 100
_MOST_FAILURES_A_UNIT = 6
_FEW_REJECTS = 10


def unit_lines(
    store: Store, data: LotData, verdicts: pd.DataFrame
) -> tuple[list[dict[str, Any]], int]:
    """The lines to show, passes last, and how many there are in all. A big lot shows no pass."""
    table = _standing_runs(data.frames.runs, verdicts)
    count = len(table)
    table = table.iloc[np.argsort((table["verdict"] == "PASS").to_numpy(), kind="stable")]
    if count > _MOST_UNITS:
        table = table[table["verdict"] != "PASS"].head(_MOST_UNITS)
    retests = verdicts.set_index("run_id")[["attempts", "first_verdict"]]
    lines: list[dict[str, Any]] = plain(table.join(retests, on="id"))
    rejects = table.index[table["verdict"] == "FAIL"]
    tests = plain(data.frames.tests)
    for each, with_units in zip(tests, data.frames.tests["conditions"], strict=True):
        each["conditions"] = with_units
    run, test, value, status = (
        data.frames.values[column].to_numpy() for column in ("run", "test", "value", "status")
    )
    for position, line in zip(table.index, lines, strict=True):
        start, end = np.searchsorted(run, np.array([position, position + 1], dtype=run.dtype))
        failed = np.flatnonzero((status[start:end] == FAILED) & (position in rejects))
        shown = failed[:_MOST_FAILURES_A_UNIT]
        # Notes cost a query for each run. They matter most where there is no value to show.
        whole = None
        if len(shown) and (len(rejects) <= _FEW_REJECTS or np.isnan(value[start + shown]).any()):
            whole = store.run(line["id"])
        line["failures"] = [
            _failure(tests[test[start + i]], value[start + i], whole.results[i] if whole else None)
            for i in shown.tolist()
        ]
        line["more_failures"] = len(failed) - len(shown)
    return lines, count


def _standing_runs(runs: pd.DataFrame, verdicts: pd.DataFrame) -> pd.DataFrame:
    """Each unit's last verdict in each sequence or, if it has none, its last run."""
    keys = [*UNIT, "sequence"]
    judged = runs[runs["judged"]]
    others = judged[judged["sequence"] != PRODUCTION]
    never_judged = runs[~runs.groupby(keys)["judged"].transform("any")]
    return pd.concat(
        [
            judged[judged["id"].astype(object).isin(set(verdicts["run_id"].tolist()))],
            others.drop_duplicates([*keys, "nominal"], keep="last"),
            never_judged.drop_duplicates(keys, keep="last"),
        ]
    ).sort_index()


def _failure(test: dict[str, Any], value: float, whole: Result | None) -> dict[str, Any]:
    """With enough digits that the value does not read the same as the bound it misses."""
    value = float(value)
    gaps = [abs(value - bound) for bound in (test["low"], test["high"]) if bound is not None]
    digits = words.digits_to_show(value, 10 * min(gaps, default=0))
    note = whole.note if whole else ""
    if whole and whole.expected:
        note = f"{note or display.value(whole)}, must be {whole.expected}"
    return test | {"value": finite(value), "digits": digits, "note": note}
