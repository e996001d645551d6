"""A pytest plugin. After a clean run of the tests, it runs them against each mutant in a fork.

mutmut's own runner starts pytest afresh for each mutant, which takes many times as long.
"""

import gc
import json
import os
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn

import pytest

from benchmarks.mutants.making import TARGETS, Mutant, mutants_of

_DEADLOCK_SECONDS = 120
_LAST_EXIT_CODE = 250


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--fates", type=Path, help="save each mutant's fate here, as JSON")
    parser.addoption("--only", default="", help="the mutants with this in their module or name")
    parser.addoption("--every", type=int, default=1, help="one mutant in so many")
    parser.addoption("--at-once", type=int, default=1, help="the number of processes")


def pytest_configure(config: pytest.Config) -> None:
    config.pluginmanager.register(Trial(config.option))


def harmless() -> dict[str, str]:
    """Each name in harmless.txt, with the reason that heads its paragraph."""
    reasons = {}
    for paragraph in Path(__file__).with_name("harmless.txt").read_text("utf-8").split("\n\n"):
        lines = paragraph.splitlines()
        if reason := " ".join(line[2:] for line in lines if line.startswith("# ")):
            reasons |= {line: reason for line in lines if not line.startswith("#")}
    return reasons


class Trial:
    def __init__(self, options: Any) -> None:
        self._options = options
        self._in_fork = False
        self._seconds: dict[pytest.Item, float] = {}
        self._tests_by_line: dict[tuple[str, int], set[pytest.Item]] = defaultdict(set)
        self._killers: dict[str, list[pytest.Item]] = defaultdict(list)
        """For each function, the tests that have killed its mutants, the latest first."""

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Iterator[None]:
        if self._in_fork:
            return (yield)

        def note_line(frame: FrameType, *_: object) -> Any:
            if (module := frame.f_globals.get("__name__")) not in TARGETS:
                return None
            self._tests_by_line[module, frame.f_lineno].add(item)
            return note_line

        began = time.process_time()
        sys.settrace(note_line)
        try:
            return (yield)
        finally:
            sys.settrace(None)
            self._seconds[item] = time.process_time() - began

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if self._in_fork and call.excinfo:
            os._exit(self._exit_code)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Iterator[None]:
        outcome = yield
        if not session.testsfailed:
            options = self._options
            mutants = [each for module in TARGETS for each in mutants_of(module)]
            chosen = [each for each in mutants if options.only in f"{each.module} {each.name}"]
            fates = [
                {"name": mutant.name, "fate": fate, "why": why}
                for mutant, fate, why in self._fates(chosen[:: options.every])
            ]
            options.fates.write_text(json.dumps(fates, indent=1), encoding="utf-8")
        return outcome

    def _fates(self, mutants: list[Mutant]) -> Iterator[tuple[Mutant, str, str]]:
        listed, running = harmless(), {}
        gc.freeze()
        control = os.fork() or self._try(lambda: None, list(self._seconds))
        if os.waitpid(control, 0)[1]:
            raise RuntimeError("a test fails in a fork with no mutant, so it would kill them all")
        for mutant in mutants:
            if mutant.ruled_out:
                yield mutant, "ruled out", mutant.ruled_out
            elif reason := listed.get(mutant.name) or listed.get(mutant.line_name):
                yield mutant, "listed", reason
            else:
                # Compiled here, so that a mutant that is not Python cannot count as killed.
                compile(mutant.source, mutant.name, "exec")
                tests = self._tests_for(mutant)
                running[os.fork() or self._try(mutant.install, tests)] = mutant, tests
            if len(running) == self._options.at_once:
                yield self._next_to_end(running)
        while running:
            yield self._next_to_end(running)

    def _tests_for(self, mutant: Mutant) -> list[pytest.Item]:
        reaching = set().union(*(self._tests_by_line[mutant.module, n] for n in mutant.lines))
        likeliest = [*self._killers[mutant.function], *sorted(reaching, key=self._seconds.get)]
        return [test for test in dict.fromkeys(likeliest) if test in reaching]

    def _try(self, install: Callable[[], None], tests: list[pytest.Item]) -> NoReturn:
        """In the fork. Exits with the place of the test that failed, or 0 if none did."""
        self._in_fork = True
        try:
            install()
            for place, test in enumerate(tests, 1):
                self._exit_code = min(place, _LAST_EXIT_CODE)
                signal.setitimer(signal.ITIMER_PROF, 1 + 5 * self._seconds[test])
                signal.alarm(_DEADLOCK_SECONDS)
                test.ihook.pytest_runtest_protocol(item=test, nextitem=None)
        finally:
            os._exit(0)

    def _next_to_end(
        self, running: dict[int, tuple[Mutant, list[pytest.Item]]]
    ) -> tuple[Mutant, str, str]:
        process, status = os.wait()
        (mutant, tests), code = running.pop(process), os.waitstatus_to_exitcode(status)
        if code <= 0:
            return mutant, "hung" if code else "survived", ""
        self._killers[mutant.function].insert(0, tests[code - 1])
        return mutant, "killed", tests[code - 1].nodeid * (code < _LAST_EXIT_CODE)
