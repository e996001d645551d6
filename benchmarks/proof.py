"""Coverage of every part, and the yield of sound simulated units."""

import json
import time
from tempfile import TemporaryDirectory

from benchmarks.figures import FAMILIES, Figure, figure, station


def measure(quick: bool) -> list[Figure]:
    figures, units = [], 10 if quick else 200
    with TemporaryDirectory() as folder:
        listed = json.loads(station(folder, "parts", "--json"))["parts"]
        ambients = {entry["part"]: entry["ambient"] for entry in listed}
        for part in FAMILIES[-1:] if quick else ambients:
            start = time.perf_counter()
            found = json.loads(station(folder, "coverage", part, "--json"))
            method = (
                f"{found['caught']} of {found['bounds']} bounds caught, {len(found['escapes'])} "
                f"escapes, {len(found['false_fails'])} false fails, {len(found['defects'])} defects"
            )
            took = time.perf_counter() - start
            figures.append(figure(f"`station coverage {part}`", took, "s", method, at_most=60))
            # The LXM1622's limits hold only at 25 °C.
            ends = [] if quick or part.startswith("LXM1622") else ambients[part]
            for celsius in (25, *ends):
                name = f"{part} at {celsius:g} °C"
                lot = ("--lot", name, "--units", str(units), f"--temp={celsius}", "--json")
                share = 100 * json.loads(station(folder, "lot", part, "--sim", *lot))["final_yield"]
                method = f"{units} seeded units with no defect"
                figures.append(figure(f"{name}, simulated yield", share, "%", method, at_least=97))
    return figures
