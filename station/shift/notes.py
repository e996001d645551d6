"""The loop's own facts, kept as notes in the results database."""

from typing import Any

from station.errors import Refused, StationFault
from station.shift.messages import Declined
from station.store import Store

_FORMAT = 1


def read_note(store: Store, kind: str, key: str) -> dict[str, Any] | None:
    note = store.get_note(kind, key)
    if note is not None and not is_readable(note):
        raise Refused(
            f"the {kind} note on {key!r} in {store.name} is not in format {_FORMAT}: "
            "upgrade ccfl-station"
        )
    return dict(note) if note else None


def is_readable(note: object) -> bool:
    return isinstance(note, dict) and note.get("format") == _FORMAT


def write_note(store: Store, kind: str, key: str, facts: dict[str, Any]) -> None:
    try:
        store.put_note(kind, key, {**facts, "format": _FORMAT})
    except StationFault as fault:
        raise Declined("cannot_record", str(fault)) from None
