"""The `dut` fixture, for a user's own tests against the unit."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import wraps
from typing import Any

import pytest
from greenlet import getcurrent, greenlet  # type: ignore[import-untyped,unused-ignore]

from station.debug.hold import hold
from station.engine import Dut, Step
from station.errors import RatingExceeded, Refused, StationFault
from station.pytest_unit import Candidate, as_pytest_says
from station.record import Run, Status, Verdict
from station.session import Session

_FAILED = pytest.StashKey[bool]()


class OwnTests:
    def __init__(self, units: Sequence[Candidate]) -> None:
        self._units = units

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        if "_station_unit" in metafunc.fixturenames:
            marker = metafunc.definition.get_closest_marker("station_part")
            patterns = marker.args if marker else ["*"]
            units = [u for u in self._units if any(fnmatchcase(u.part, p) for p in patterns)]
            metafunc.parametrize("_station_unit", units, ids=[unit.part for unit in units])

    @pytest.fixture
    def dut(self, request: pytest.FixtureRequest, _station_unit: Candidate) -> Iterator[Dut]:
        """The unit, unpowered, after the plan's gates. The safe state follows each test."""
        if request.config.getoption("setuponly", False):
            pytest.skip("--setup-only powers nothing")
        unit, test = _station_unit, request.node
        try:
            with unit.on.connect(unit.program, some_rows=True) as session:
                facts = {"part": unit.part, "serial": request.config.option.station_serial}
                facts["simulated"] = str(session.is_simulated).lower()
                test.user_properties += facts.items()
                run = yield from _lend(session, unit)
        except (Refused, StationFault) as refusal:
            raise pytest.fail.Exception(as_pytest_says(refusal), pytrace=False) from None
        if session.station.signalled or session.alarm:
            request.session.shouldstop = run.message
        elif test.stash.get(_FAILED, False):
            return
        if run.verdict is not Verdict.PASS:
            failed = dict.fromkeys(r.row for r in run.results if r.status is Status.FAIL)
            rows = f" ({', '.join(failed)})" * bool(failed)
            pytest.fail(f"{run.verdict.value}: {run.message}{rows}", pytrace=False)

    @pytest.hookimpl(wrapper=True)
    def pytest_pyfunc_call(self, pyfuncitem: pytest.Function) -> Generator[None, object, object]:
        if "_station_unit" not in pyfuncitem.fixturenames:
            return (yield)
        test = pyfuncitem.obj

        # The supervisor breaks only into code that this module or the runner has called.
        @wraps(test)
        def supervised(*args: Any, **kwargs: Any) -> object:
            __tracebackhide__ = True
            return test(*args, **kwargs)

        pyfuncitem.obj, pyfuncitem.stash[_FAILED] = supervised, True
        try:
            outcome = yield
        except pytest.skip.Exception:
            pyfuncitem.stash[_FAILED] = False
            raise
        finally:
            pyfuncitem.obj = test
        pyfuncitem.stash[_FAILED] = False
        return outcome


def _lend(session: Session, unit: Candidate) -> Generator[Dut, None, Run]:
    """The run waits in a greenlet while pytest has the unit. If a gate fails, it never lends."""
    borrower = getcurrent()

    def lend(dut: Dut) -> None:
        with dut.setup():
            pass
        borrower.switch(dut)
        # A test may well expect the guard to refuse.
        for fault in [fault for seen in StationFault.witnesses for fault in seen]:
            if isinstance(fault, RatingExceeded):
                fault.dismiss()

    running = greenlet(lambda: hold(session, unit.program, lend, unit.unit, after=_gates(unit)))
    outcome = running.switch()
    if running.dead:
        return outcome  # type: ignore[no-any-return]
    try:
        yield outcome
    finally:
        run: Run = running.switch()
    return run


def _gates(unit: Candidate) -> list[Step]:
    steps = list(unit.program.plan.covering(()))
    needed = {step.needs.procedure for step in steps if step.needs}
    return [replace(s, inner=()) for s in steps if s.gate or s.procedure in needed]
