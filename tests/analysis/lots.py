"""Small made-up lots."""

from datetime import UTC, datetime, timedelta
from itertools import count
from uuid import uuid4

import numpy as np

from station.record import Result, Run, RunHeader, Status, Verdict

_START = datetime(2026, 3, 2, tzinfo=UTC)
_ticks = count()


def result(value, row="vdd", low=2.0, high=4.0, **more):
    inside = value is not None and (low is None or value >= low) and (high is None or value <= high)
    fields = {"test_number": 10, "unit": "V", "status": Status.PASS if inside else Status.FAIL}
    return Result(row=row, value=value, low=low, high=high, **fields | more)


def run(serial, *results, verdict=None, message="", **header):
    """Later calls make later runs. A bare number is a result of the row vdd."""
    results = tuple(each if isinstance(each, Result) else result(each) for each in results)
    failed = any(each.status == Status.FAIL for each in results)
    verdict = Verdict(verdict or ("FAIL" if failed else "PASS"))
    name, number = {"PASS": ("pass", 1), "FAIL": ("power", 3)}.get(verdict, (None, None))
    started = _START + timedelta(seconds=10 * next(_ticks))
    facts = {"part": "P", "lot": "L", "temperature": 25.0, "simulated": False, "station": "s1"}
    return Run(
        header=RunHeader(id=uuid4().hex, serial=str(serial), started_at=started, **facts | header),
        verdict=verdict,
        bin=name,
        bin_number=number,
        finished_at=started + timedelta(seconds=10),
        results=results,
        message=message,
    )


def noise(n, seed=1, mean=3.0, sd=0.05):
    return np.random.default_rng(seed).normal(mean, sd, n)


def series(values, first=0, **header):
    return [run(first + i, float(value), **header) for i, value in enumerate(values)]


def finding(summary, topic):
    return next(each for each in summary.findings if each.topic == topic)
