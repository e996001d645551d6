"""Time per unit and memory over a long shift."""

import gc
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.figures import Figure, figure
from station.session import Workspace
from station.shift.loop import Shift
from station.shift.rules import Rules
from station.shift.stand import Setup
from station.store import Store

PART = "LX1689IPW"
MOST_SLOWDOWN = 1.15
MOST_KILOBYTES_A_UNIT = 10


def _resident_megabytes() -> float | None:
    status = Path("/proc/self/status")
    if not status.exists():
        return None
    lines = status.read_text(encoding="utf-8").splitlines()
    return next(int(line.split()[1]) / 1024 for line in lines if line.startswith("VmRSS"))


def _test(shift: Shift, numbers: range) -> list[float]:
    """Seconds from each scan to the state that shows its verdict. One unit in 20 is defective."""
    seconds = []
    for number in numbers:
        shift.pick_defect("dead_bout" if number % 20 == 19 else None)
        started = time.perf_counter()
        shift.run(shift.accept(f"{number:06d}"))
        units = shift.state().lot.counts.units
        seconds.append(time.perf_counter() - started)
        if units != number + 1:
            raise RuntimeError(f"unit {number} got no verdict: {shift.state().scan}")
    return seconds


def _memory() -> tuple[int, float | None]:
    gc.collect()
    return sys.getallocatedblocks(), _resident_megabytes()


def measure(quick: bool) -> list[Figure]:
    # The first stretch fills the caches and the list of the last 100 scans.
    units, stretch = (160, 120) if quick else (2000, 200)
    with (
        tempfile.TemporaryDirectory() as folder,
        Store.open(Path(folder, "results.db")) as store,
        Shift(Setup(workspace=Workspace.shipped()), store, Rules()) as shift,
    ):
        shift.open_lot("op-1", PART, "long-shift")
        seconds = _test(shift, range(stretch))
        blocks, resident = _memory()
        seconds += _test(shift, range(stretch, units))
        blocks_after, resident_after = _memory()
    tenth = units // 10
    first, last = median(seconds[:tenth]), median(seconds[-tenth:])
    lot = f"{units:,} simulated {PART} units through the operator's loop, stored in SQLite"
    growth = f"from unit {stretch} to unit {units:,}"
    figures = [
        figure("Shift: time per unit", 1000 * median(seconds), "ms", f"Median of {lot}."),
        figure(
            "Shift: late against early units",
            last / first,
            "×",
            f"Median time of the last {tenth} against the first {tenth} of {lot}.",
            at_most=MOST_SLOWDOWN,
        ),
        figure(
            "Shift: Python allocations kept",
            (blocks_after - blocks) / (units - stretch),
            "blocks a unit",
            f"sys.getallocatedblocks {growth}. The simulator's capped buffers are included.",
        ),
    ]
    if resident is not None and resident_after is not None:
        method = f"Resident memory {growth}; it began at {resident:.0f} MB."
        grown = 1024 * (resident_after - resident) / (units - stretch)
        figures.append(
            figure(
                "Shift: memory growth", grown, "kB a unit", method, at_most=MOST_KILOBYTES_A_UNIT
            )
        )
    return figures
