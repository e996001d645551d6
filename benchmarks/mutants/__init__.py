"""Whether the tests notice a small mistake in the interlock, safe state, guard or verdict code."""

import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure, figure

_COPIED = ("benchmarks", "fixtures", "limits", "reports", "sequences", "station", "tests")
_TESTS = (
    "tests/bench/test_barriers.py",
    "tests/bench/test_guard.py",
    "tests/bench/test_interlock_rules.py",
    "tests/bench/test_rating_rules.py",
    "tests/bench/test_safe_state.py",
    "tests/bench/test_safe_state_rules.py",
    "tests/bench/test_small_bench_rules.py",
    "tests/bench/test_quantities.py::test_relays_need_no_sense_and_no_daq",
    "tests/engine/test_judge.py",
    "tests/engine/test_step_powers.py::test_a_retry_keeps_every_attempt_and_the_last_decides",
    "tests/engine/test_step_powers.py::test_all_of_it_is_stored",
    "tests/engine/test_verdict_rules.py",
)
"""None of them serves, spawns or waits in real time."""
_QUICK_SHARE = 25


def try_mutants(options: Sequence[str]) -> list[dict[str, str]]:
    """Each mutant's name and fate. The options are those of `benchmarks.mutants.trial`."""
    root = Path(__file__).parents[2]
    with TemporaryDirectory() as folder:
        for name in _COPIED:
            shutil.copytree(root / name, Path(folder, name))
        shutil.copy(root / "pyproject.toml", folder)
        pytest = [sys.executable, "-m", "pytest", "-xq", "-n0", "-p", "benchmarks.mutants.trial"]
        command = [*pytest, "--basetemp=temporary", "--fates=fates.json", *options, *_TESTS]
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True)
        if done.returncode:
            raise RuntimeError(f"the tests fail with no mutant:\n{done.stdout}")
        return json.loads(Path(folder, "fates.json").read_text(encoding="utf-8"))


def measure(quick: bool) -> list[Figure]:
    if not hasattr(os, "fork"):
        print("left out: this group needs Linux or macOS")
        return []
    every = _QUICK_SHARE if quick else 1
    fates = try_mutants([f"--every={every}", f"--at-once={os.cpu_count() or 1}"])
    count = Counter(each["fate"] for each in fates)
    rules = Counter(each["why"] for each in fates if each["fate"] == "ruled out")
    survivors = [each["name"] for each in fates if each["fate"] == "survived"]
    made = "mutmut's operators, and each statement dropped, each `if` forced, min for max"
    return [
        figure("Mutants made", len(fates), "", made + f"; one in {every}" * quick),
        figure(
            "Ruled out, not run",
            count["ruled out"],
            "",
            "; ".join(f"{number}: {rule}" for rule, number in rules.most_common()),
        ),
        figure("Listed as harmless, not run", count["listed"], "", "harmless.txt says why"),
        figure(
            "Killed",
            count["killed"] + count["hung"],
            "",
            f"by a test that failed; {count['hung']} of them by one that never ended",
        ),
        figure("Surviving", len(survivors), "", "\n".join(survivors) or "none", at_most=0),
    ]
