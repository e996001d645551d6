"""Runs as table rows, and back.

A run's results are one JSON array of cells, `[test key, value, status, uncertainty, marginal]`,
with no spaces. What is rare (a note, a text, a waveform, a question, a file) goes into `extras`.
"""

import json
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from datetime import datetime
from math import isfinite
from typing import Any

from station.record import (
    Attachment,
    Question,
    Result,
    Run,
    RunHeader,
    Status,
    Verdict,
    Waveform,
    units_of,
    with_units,
)
from station.store.model import REQUEST_KEY, STATUS_CODES

Fields = Mapping[Any, Any]

_STATUSES = {code: status for status, code in STATUS_CODES.items()}
_HEADER_FIELDS = [field.name for field in fields(RunHeader)]
_OUTCOME_FIELDS = [
    *("bin", "bin_number", "finished_at", "bench_seconds", "message"),
    *("ordered_at", "imported_from"),
]
_LISTS = ("left_out", "notes")
_COMMON = [
    field.name
    for field in fields(Result)
    if field.name not in ("note", "text", "attempt", "waveform", "other_waveforms")
]


def _plain(value: Any) -> Any:
    """A record is worth more than the exact type of one of its details."""
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)


to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=_plain).encode


def _optional(kind: type, number: float | None) -> Any:
    return None if number is None else kind(number)


def header_json(header: RunHeader) -> str:
    return to_json({name: getattr(header, name) for name in _HEADER_FIELDS})


def header_from_json(text: str) -> RunHeader:
    known = json.loads(text)
    known |= {name: tuple(known.get(name, ())) for name in _LISTS}
    return RunHeader(**known | {"started_at": datetime.fromisoformat(known["started_at"])})


def run_row(run: Run, run_cells: str, result_count: int) -> dict[str, Any]:
    header, failed = run.header, STATUS_CODES[Status.FAIL]
    request_key = header.details.get(REQUEST_KEY)
    return {
        **{name: getattr(header, name) for name in _HEADER_FIELDS},
        "temperature": _optional(float, header.temperature),
        "instruments": to_json(header.instruments) if header.instruments else "{}",
        "details": to_json(header.details) if header.details else "{}",
        "left_out": to_json(header.left_out) if header.left_out else "[]",
        "notes": to_json(header.notes) if header.notes else "[]",
        "request_key": None if request_key is None or run.imported_from else str(request_key),
        "ordered_at": run.ordered_at,
        "imported_from": run.imported_from,
        "aborted_failing": run.verdict == Verdict.ABORTED
        and (_was_retrying(run) or any(cell[2] == failed for cell in json.loads(run_cells))),
        "verdict": str(run.verdict),
        "bin": run.bin,
        "bin_number": _optional(int, run.bin_number),
        "finished_at": run.finished_at,
        "bench_seconds": _optional(float, run.bench_seconds),
        "message": run.message,
        "result_count": result_count,
    }


def _was_retrying(run: Run) -> bool:
    passed = {result.test_number for result in run.results if result.status is Status.PASS}
    return any(r.status is Status.FAIL and r.test_number not in passed for r in run.superseded)


def _number(number: float | None) -> str:
    return repr(float(number)) if number is not None and isfinite(number) else "null"


def cells(results: Sequence[Result], test_keys: Sequence[int]) -> str:
    joined = ",".join(
        f"[{key},{_number(result.value)},{STATUS_CODES[result.status]},"
        f"{_number(result.uncertainty)},{1 if result.marginal else 0}]"
        for result, key in zip(results, test_keys, strict=True)
    )
    return f"[{joined}]"


def _rare(result: Result) -> dict[str, Any]:
    rare: dict[str, Any] = {}
    if result.note:
        rare["note"] = result.note
    if result.text:
        rare["text"] = result.text
    if result.attempt != 1:
        rare["attempt"] = result.attempt
    if result.waveform:
        first, *others = ([w.label, w.unit, w.seconds, w.values] for w in result.waveforms)
        rare |= {"waveform": first} | ({"other_waveforms": others} if others else {})
    # The cells stay strict JSON, which has no infinity.
    if result.value is not None and not isfinite(result.value):
        rare["value"] = result.value
    if result.uncertainty is not None and not isfinite(result.uncertainty):
        rare["uncertainty"] = result.uncertainty
    return rare


def _whole(result: Result) -> dict[str, Any]:
    common = {name: getattr(result, name) for name in _COMMON}
    return common | _rare(result) | {"condition_units": units_of(result.conditions)}


def extras(run: Run) -> str | None:
    by_position = {n: rare for n, result in enumerate(run.results) if (rare := _rare(result))}
    more = {
        "traceback": run.traceback,
        "superseded": list(map(_whole, run.superseded)),
        "questions": list(map(asdict, run.questions)),
        "attachments": [[a.name, a.step, b64encode(a.data).decode()] for a in run.attachments],
    }
    more = {name: value for name, value in more.items() if value}
    if not (by_position or run.exchanges or more):
        return None
    return to_json({"results": by_position, "exchanges": run.exchanges, **more})


def _waveform(label: str, unit: str, seconds: list[float], values: list[float]) -> Waveform:
    return Waveform(label=label, unit=unit, seconds=tuple(seconds), values=tuple(values))


def _result(known: dict[str, Any]) -> Result:
    if "waveform" in known:
        known["waveform"] = _waveform(*known["waveform"])
        known["other_waveforms"] = tuple(_waveform(*w) for w in known.get("other_waveforms", ()))
    return Result(**known)


def _superseded(known: dict[str, Any]) -> Result:
    at = with_units(known["conditions"], known.pop("condition_units"))
    return _result(known | {"conditions": at, "status": Status(known["status"])})


def decode_run(row: Fields, run_cells: list[list[Any]], definitions: Mapping[int, Fields]) -> Run:
    rare = json.loads(row["extras"]) if row["extras"] else {"results": {}, "exchanges": ()}
    results = []
    for position, (key, value, status, uncertainty, marginal) in enumerate(run_cells):
        at = definitions[key]["conditions"]
        known = {
            **definitions[key],
            "conditions": with_units(at, units) if (units := units_of(at)) else dict(at),
            "value": _optional(float, value),
            "status": _STATUSES[status],
            "uncertainty": _optional(float, uncertainty),
            "marginal": bool(marginal),
            **rare["results"].get(str(position), {}),
        }
        results.append(_result(known))
    header = {name: row[name] for name in _HEADER_FIELDS}
    header |= {name: json.loads(row[name]) for name in ("instruments", "details")}
    header |= {name: tuple(json.loads(row[name])) for name in _LISTS}
    return Run(
        header=RunHeader(**header),
        verdict=Verdict(row["verdict"]),
        results=tuple(results),
        exchanges=tuple(rare["exchanges"]),
        traceback=rare.get("traceback", ""),
        superseded=tuple(map(_superseded, rare.get("superseded", ()))),
        questions=tuple(
            Question(**each | {"choices": tuple(each["choices"])})
            for each in rare.get("questions", ())
        ),
        attachments=tuple(
            Attachment(name=name, step=step, data=b64decode(data))
            for name, step, data in rare.get("attachments", ())
        ),
        **{name: row[name] for name in _OUTCOME_FIELDS},
    )
