"""Coverage of every part, and the yield of sound simulated units."""

import json
import subprocess
import time
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from benchmarks.figures import FAMILIES, STATION, Figure, figure

KINDS = ("defects", "parameters", "bridges")


def measure(quick: bool) -> list[Figure]:
    figures, units = [], 10 if quick else 200
    with TemporaryDirectory() as folder:
        ambients = {entry["part"]: entry["ambient"] for entry in _json(folder, "parts")["parts"]}
        for part in FAMILIES[-1:] if quick else ambients:
            # The LXM1622's limits hold only at room temperature.
            ends = (15, 35) if part.startswith("LXM1622") else ambients[part]
            surroundings = ["--temp=25", "--harsh", *(f"--temp={celsius:g}" for celsius in ends)]
            for option in surroundings[:2] if quick else surroundings:
                figures += [*_coverage(folder, part, option), _yield(folder, part, option, units)]
    return figures


def _json(folder: str, *arguments: str) -> dict:
    """Whatever the exit code, since a finding is a figure too."""
    command = [*STATION, *arguments, "--json"]
    return json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE).stdout)


def _coverage(folder: str, part: str, option: str) -> Iterator[Figure]:
    start = time.perf_counter()
    found = _json(folder, "coverage", part, option)
    took, name = time.perf_counter() - start, f"`station coverage {part} {option}`"
    counts = [f"{found['caught']} of {found['bounds']} bounds"]
    for kind in KINDS:
        caught = sum(unit["outcome"] == "caught" for unit in found[kind])
        counts.append(f"{caught} of {len(found[kind])} {kind}")
    findings = sum(len(found[kind]) for kind in ("escapes", "false_fails", "unproven"))
    yield figure(name, findings, "findings", f"caught: {', '.join(counts)}", at_most=0)
    yield figure(name, took, "s", "on every core", at_most=180)


def _yield(folder: str, part: str, option: str, units: int) -> Figure:
    name = f"{part} {option}"
    lot = _json(folder, "lot", part, "--sim", "--lot", name, "--units", str(units), option)
    method = f"{units} seeded units with no defect; {units - lot['attempts']} ended in ERROR"
    return figure(f"{name}, simulated yield", 100 * lot["good"] / units, "%", method, at_least=99)
