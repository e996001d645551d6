"""What is counted rather than measured: rows that take text or a boolean, and retries."""

import json
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from station.analysis.conclusion import Finding
from station.analysis.lot import FAILED, LotData
from station.pages.words import counted, listed
from station.record import RETRIED, retries_in


def text_rows(lot: LotData) -> list[dict[str, Any]]:
    _, tests, values = lot.frames
    worded = tests[tests["expected"] != ""]
    if worded.empty:
        return []
    cells = values[np.isin(values["test"], worded.index) & (values["status"] <= FAILED)]
    cells = cells[np.isin(cells["run"], lot.used)]
    taken, failed = Counter(cells["test"]), Counter(cells["test"][cells["status"] == FAILED])
    return [
        {name: test[name] for name in ("row", "conditions", "test_number", "expected")}
        | {"n": taken[position], "failed": failed[position]}
        for position, test in worded.to_dict("index").items()
        if taken[position]
    ]


def retries(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """For each step: the runs that tried it again, how often in all, and how many then passed."""
    found: dict[str, Counter[str]] = {}
    retried = runs[runs["details"].str.contains(f'"{RETRIED}":', regex=False)]
    for details, verdict in zip(retried["details"], retried["verdict"], strict=True):
        for step, count in retries_in(json.loads(details)).items():
            tally = found.setdefault(step, Counter())
            tally.update({"runs": 1, "retries": count, "passed": int(verdict == "PASS")})
    lines: list[dict[str, Any]] = [{"step": step, **tally} for step, tally in found.items()]
    return sorted(lines, key=lambda line: -line["retries"])


def on_text_rows(lines: list[dict[str, Any]]) -> Finding | None:
    if not lines:
        return None
    failing = [
        f"{each['row']} ({each['failed']:,} of {each['n']:,})" for each in lines if each["failed"]
    ]
    if failing:
        return Finding("Text rows", "warn", f"Not as expected: {listed(failing)}.")
    return Finding("Text rows", "good", f"{counted(len(lines), 'row')}, always as expected.")


def on_retries(lines: list[dict[str, Any]]) -> Finding | None:
    if not lines:
        return None
    steps = (
        f"{each['step']} was tried again {counted(each['retries'], 'time')} in "
        f"{counted(each['runs'], 'run')}, of which {each['passed']:,} passed."
        for each in lines
    )
    return Finding("Retries", "warn", f"{' '.join(steps)} Yields count the last attempt.")
