"""What a lot's runs say of themselves: the rows that they left out, their notes and programs."""

import json
from collections import Counter

import numpy as np
import pandas as pd

from station.analysis.conclusion import Finding
from station.analysis.lot import FAILED, PRODUCTION, LotData
from station.pages.words import counted, distinct, listed
from station.text import display

_MOST_NOTES = 8


def _tally(lists: "pd.Series[str]") -> Counter[str]:
    found: Counter[str] = Counter()
    for text, count in lists.value_counts(sort=False).items():
        found.update(dict.fromkeys(json.loads(str(text)), count))
    return found


def _behind_the_yield(runs: pd.DataFrame) -> pd.DataFrame:
    """In a lot with no production run, all that have a verdict."""
    judged = runs[runs["judged"]]
    production = judged[judged["sequence"] == PRODUCTION]
    return judged if production.empty else production


def left_out(runs: pd.DataFrame) -> list[str]:
    return list(_tally(_behind_the_yield(runs)["left_out"]))


def notes(runs: pd.DataFrame) -> Counter[str]:
    """Each note, and how many runs carry it."""
    return _tally(runs.loc[runs["judged"], "notes"])


def on_left_out(rows: list[str], lot: LotData) -> Finding | None:
    if not rows:
        return None
    runs, tests, values = lot.frames
    counted_runs = _behind_the_yield(runs)
    short = counted_runs[counted_runs["left_out"] != "[]"]
    judged = values["test"][np.isin(values["run"], short.index) & (values["status"] <= FAILED)]
    checked = set(tests["row"].iloc[judged.unique()])
    text = (
        f"{len(short):,} of {counted(len(counted_runs), 'run')} did not judge these rows by their "
        f"own limits: {display.left_out(rows, checked)}."
    )
    return Finding("Left out", "warn", text)


def on_notes(found: Counter[str]) -> Finding | None:
    if not found:
        return None
    shown = [f"{note} ({counted(count, 'run')})" for note, count in found.most_common(_MOST_NOTES)]
    if more := len(found) - len(shown):
        shown.append(f"And {counted(more, 'other note')}.")
    return Finding("Notes", "warn", " ".join(shown))


def on_programs(runs: pd.DataFrame) -> Finding | None:
    known = runs[runs["judged"] & (runs["program_hash"] != "")]
    sentences = [
        f"{part} was tested with {len(hashes)} programs: {listed([each[:12] for each in hashes])}."
        for part, hashes in known.groupby("part")["program_hash"].unique().items()
        if len(hashes) > 1
    ]
    if not sentences:
        return None
    return Finding("Program", "warn", " ".join([*sentences, "`station diff` compares two."]))


def on_contradictions(lot: LotData) -> Finding | None:
    """Only an import can bring one."""
    runs, _, values = lot.frames
    failing = runs.iloc[pd.unique(values["run"].to_numpy()[values["status"].to_numpy() == FAILED])]
    if (serials := failing.loc[failing["verdict"] == "PASS", "serial"]).empty:
        return None
    text = (
        f"Runs that say PASS although a result says FAIL: {len(serials):,} "
        f"({listed(distinct(serials))}). They count by their verdict."
    )
    return Finding("Records", "bad", text)
