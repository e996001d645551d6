"""A step's arguments, checked before anything is touched: `True` must never become 1 V."""

from math import isfinite

import numpy as np

from station.errors import StationFault
from station.roles import Array

_NUMBERS = (int, float, np.integer, np.floating)


def numbers(call: str, /, **given: object) -> None:
    for name, value in given.items():
        if isinstance(value, bool) or not (isinstance(value, _NUMBERS) and isfinite(value)):
            raise StationFault(f"refused {call}: {name} must be a finite number, not {value!r}")


def positive(call: str, /, **given: float) -> None:
    numbers(call, **given)
    for name, value in given.items():
        if value <= 0:
            raise StationFault(f"refused {call}: {name} must be above 0, not {value!r}")


def samples(call: str, volts: object) -> Array:
    found = np.asarray(volts)
    if found.dtype.kind not in "iuf" or found.ndim != 1 or not found.size:
        raise StationFault(f"{call}: volts must be a list of numbers, not {volts!r:.60}")
    if not np.isfinite(found).all():
        raise StationFault(f"refused {call}: every sample must be a finite number")
    return found.astype(float, copy=False)


def one_of(call: str, name: str, value: object, *allowed: str) -> None:
    if value not in allowed:
        raise StationFault(f"{call}: {name} must be {' or '.join(allowed)}, not {value!r}")


def answer(call: str, value: object) -> bool:
    """A reading is true unless it is exactly zero, which is never what a step means."""
    if not isinstance(value, bool | np.bool_):
        raise StationFault(f"{call}: the condition must give True or False, not {value!r:.60}")
    return bool(value)
