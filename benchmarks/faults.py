"""The seeded fault campaign in full, and how soon a signal switches a served bench off."""

import signal
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure, figure
from tests.end_to_end.campaign import campaign
from tests.end_to_end.wire import powered_module, sources_on, wait_for
from tests.support import MODULE, served

SEED = 1689


def _seconds_to_off(bench: Path, number: int) -> float:
    with served(MODULE, bench) as addresses, powered_module(addresses, bench) as process:
        start = time.perf_counter()
        process.send_signal(number)
        wait_for(lambda: not sources_on(addresses))
        return time.perf_counter() - start


def measure(quick: bool) -> list[Figure]:
    runs = 40 if quick else 1000
    tally = campaign(runs, SEED)
    verdicts = ", ".join(f"{count} {verdict}" for verdict, count in tally.verdicts.most_common())
    method = f"{runs} runs, seed {SEED}; the fault fired in {tally.fired}; {verdicts}"
    method = "\n".join([method, *tally.breaches])
    figures = [figure("Fault campaign", len(tally.breaches), "breaches", method, at_most=0)]
    if sys.platform != "win32":
        numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) * (1 if quick else 3)
        with TemporaryDirectory() as folder:
            slowest = max(_seconds_to_off(Path(folder, "bench.yaml"), n) for n in numbers)
        method = (
            f"the slowest of {len(numbers)}, a lit module on the served bench, polled by socket"
        )
        figures.append(figure("From a signal to every source off", slowest, "s", method, at_most=1))
    return figures
