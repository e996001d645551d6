"""The seeded fault campaign in full, and how soon a signal switches a served bench off."""

import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure, figure
from tests.end_to_end.campaign import Tally, campaign
from tests.end_to_end.wire import powered_module, sources_on, wait_for
from tests.support import MODULE, served

SEED = 1689


def _seconds_to_off(bench: Path, number: int) -> float:
    with served(MODULE, bench) as addresses, powered_module(addresses, bench) as process:
        start = time.perf_counter()
        process.send_signal(number)
        wait_for(lambda: not sources_on(addresses))
        seconds = time.perf_counter() - start
        process.communicate()
        return seconds


def measure(quick: bool) -> list[Figure]:
    shards, each = (1, 40) if quick else (20, 500)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        tally = sum(pool.map(campaign, [each] * shards, range(SEED, SEED + shards)), Tally())
    verdicts = ", ".join(f"{count} {verdict}" for verdict, count in tally.verdicts.most_common())
    method = f"{shards * each} runs, {tally.harsh} of them harsh, seeds from {SEED}; {verdicts}"
    kinds = ", ".join(f"{kind} {count}" for kind, count in sorted(tally.fired.items()))
    figures = [
        figure(
            "Fault campaign",
            len(tally.breaches),
            "breaches",
            "\n".join([method, *tally.breaches]),
            at_most=0,
        ),
        figure("Faults that fired", tally.fired.total(), "runs", kinds),
        figure(
            "Units blamed for a lamp sensor",
            tally.misjudged,
            "runs",
            "it died in mid-run and its lamp was not lit into a load again; none of these passed",
        ),
    ]
    if sys.platform != "win32":
        numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) * (1 if quick else 3)
        with TemporaryDirectory() as folder:
            slowest = max(_seconds_to_off(Path(folder, "bench.yaml"), n) for n in numbers)
        method = (
            f"the slowest of {len(numbers)}, a lit module on the served bench, polled by socket"
        )
        figures.append(figure("From a signal to every source off", slowest, "s", method, at_most=1))
    return figures
