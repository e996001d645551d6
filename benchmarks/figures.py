"""What every benchmark returns, and the timing that several share."""

import subprocess
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

Figure = dict[str, Any]

STATION = [sys.executable, "-m", "station"]
FAMILIES = ("LX1689IPW", "LX1691IPW", "LX1691PW", "LXM1622-12-01", "LXMG1614E-14-11")


def measure_group(group: str, quick: bool) -> list[Figure]:
    return import_module(f"benchmarks.{group}").measure(quick)


def figure(
    name: str,
    value: float,
    unit: str,
    method: str,
    *,
    at_most: float | None = None,
    at_least: float | None = None,
) -> Figure:
    met = None
    if at_most is not None:
        met = bool(value <= at_most)
    elif at_least is not None:
        met = bool(value >= at_least)
    return {
        "name": name,
        "value": round(value, 3),
        "unit": unit,
        "target": at_least if at_most is None else at_most,
        "met": met,
        "method": method,
    }


def seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def station(folder: Path | str, *arguments: str) -> str:
    """Run the command in a new process; any exit code but 0 raises."""
    command = [*STATION, *arguments]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
