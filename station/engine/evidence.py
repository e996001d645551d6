"""What a step leaves beside its results: waveforms and files."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from station.errors import StationFault
from station.record import Attachment, Waveform
from station.roles import Trace

MOST_ATTACHED_BYTES = 2_000_000
MOST_ATTACHMENTS = 20
"""Both are for a whole run."""

_WAVEFORM_BUCKETS = 200
_CAPTURES_REMEMBERED = 16
_FILE_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w[\w .()+-]{0,99}(?<![ .])", re.I)


def thinned(trace: Trace, label: str, unit: str = "V") -> Waveform:
    """Keeps each bucket's extremes, so that a narrow pulse stays visible."""
    volts = np.asarray(trace.volts, dtype=float)
    usable = np.flatnonzero(np.isfinite(volts))
    buckets = np.array_split(usable, min(_WAVEFORM_BUCKETS, len(usable))) if len(usable) else []
    kept = sorted({int(b[f(volts[b])]) for b in buckets for f in (np.argmin, np.argmax)})
    return Waveform(
        label=label,
        unit=unit,
        seconds=tuple(float(trace.start + trace.interval * index) for index in kept),
        values=tuple(float(volts[index]) for index in kept),
    )


class Captures:
    """The latest captures, so that one trace leads to its pin and to the others taken with it."""

    def __init__(self) -> None:
        self._latest: list[tuple[Mapping[str, Trace], str]] = []

    def remember(self, traces: Mapping[str, Trace], senses: str) -> None:
        capture = dict(traces), "A" if senses == "amps" else "V"
        self._latest = [capture, *self._latest[: _CAPTURES_REMEMBERED - 1]]

    def waveforms(self, traces: Iterable[tuple[str, Trace]]) -> list[Waveform]:
        """Each trace comes with the label that it gets if the step made it up itself."""
        found: dict[int, Waveform] = {}
        for label, trace in traces:
            own = (each for each in self._latest if any(t is trace for t in each[0].values()))
            capture, unit = next(own, ({label: trace}, "V"))
            for pin, each in sorted(capture.items(), key=lambda entry: entry[1] is not trace):
                found[id(each)] = thinned(each, pin, unit)
        return [waveform for waveform in found.values() if waveform.values]


def attachment(name: object, content: object, step: str, others: list[Attachment]) -> Attachment:
    if not (isinstance(name, str) and _FILE_NAME.fullmatch(name)):
        raise StationFault(f"{name!r} cannot name an attachment: give a plain file name")
    room = MOST_ATTACHED_BYTES - sum(len(each.data) for each in others)
    if isinstance(content, Path):
        data = read_at_most(content, room)
    elif isinstance(content, str):
        data = content.encode(errors="backslashreplace")
    elif isinstance(content, bytes | bytearray):
        data = bytes(content)
    else:
        kind = type(content).__name__
        raise StationFault(f"attachment {name} must be bytes, text or a Path, not {kind}")
    if len(data) > room or len(others) >= MOST_ATTACHMENTS:
        raise StationFault(
            f"there is no room for attachment {name}: a run holds {MOST_ATTACHMENTS} files "
            f"and {MOST_ATTACHED_BYTES / 1e6:g} MB in all"
        )
    return Attachment(name=name, step=step, data=data)


def read_at_most(path: Path, size: int) -> bytes:
    """One byte more if the file is longer."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(size + 1)
    except OSError as error:
        raise StationFault(f"cannot read {path}: {error.strerror}") from None
    raise StationFault(f"there is no file {path}")
