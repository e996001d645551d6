"""Whether one value meets one row."""

import re
from math import isfinite

from station.reading import OVERLOAD
from station.record import Status


def is_number(value: float) -> bool:
    """False for NaN, infinity and the overload codes."""
    return isfinite(value) and abs(value) < OVERLOAD


def judge(value: float, low: float | None, high: float | None, guard: float = 0.0) -> Status:
    """Bounds are inclusive, and `guard` narrows each. What is not a number is a station ERROR."""
    if not is_number(value) or not isfinite(guard):
        return Status.ERROR
    if low is None and high is None:
        return Status.INFO
    inside = (low is None or value >= low + guard) and (high is None or value <= high - guard)
    return Status.PASS if inside else Status.FAIL


def judge_text(said: str | bool, expect: str | bool | None, pattern: str) -> Status:
    """Case and white space count."""
    if expect is None and not pattern:
        return Status.INFO
    meets = re.fullmatch(pattern, str(said), re.ASCII) if pattern else said == expect
    return Status.PASS if meets else Status.FAIL


def is_marginal(value: float, low: float | None, high: float | None, uncertainty: float) -> bool:
    return any(bound is not None and abs(value - bound) < uncertainty for bound in (low, high))
