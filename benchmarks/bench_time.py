"""Bench time of a passing unit: on the virtual clock, and served on the real one."""

import json
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.figures import FAMILIES, Figure, figure, station
from tests.support import served

TARGETS = {"LX1689": 5, "LX1691": 4, "LXM162": 8, "LXMG16": 5.5}


def _run(folder: str, part: str, *bench: str) -> dict:
    return json.loads(station(folder, "run", part, "--serial", "1", "--profile", "--json", *bench))


def measure(quick: bool) -> list[Figure]:
    figures, repeats = [], 1 if quick else 3
    with TemporaryDirectory() as folder:
        for part in FAMILIES:
            run = _run(folder, part, "--sim")
            virtual = run["bench_seconds"]
            method = (
                f"`station run --sim`, a typical unit, {len(run['results'])} results; the unit "
                f"itself imposes {run['profile']['floor']:.2f} s"
            )
            name = f"{part}, virtual clock"
            figures.append(figure(name, virtual, "s", method, at_most=TARGETS[part[:6]]))
            bench = Path(folder, "bench.yaml")
            with served(part, bench):
                runs = [_run(folder, part, "--bench", str(bench)) for _ in range(repeats)]
            real = median(each["bench_seconds"] for each in runs)
            daq = median(each["profile"]["by_instrument"]["daq"] for each in runs)
            method = (
                f"{real:.2f} s, the median of {repeats}; in the DAQ {daq:.2f} s, against "
                f"{run['profile']['by_instrument']['daq']:.2f} s on the virtual clock"
            )
            excess = 100 * (real / virtual - 1)
            figures.append(figure(f"{part}, served", excess, "% longer", method, at_most=25))
    return figures
