"""Shifts on the simulator. Most use a part's first few steps, so that a unit costs little."""

from dataclasses import replace

import pytest

from station.session import Unit, Workspace, load_program
from station.shift.loop import Shift
from station.shift.messages import Declined
from station.shift.rules import Rules
from station.shift.stand import Setup
from station.shift.training import Training
from station.store import Store
from tests.support import IC, MODULE, program

_ROWS = {IC: {"vdd_a"}, MODULE: {"run_frequency"}}


def _shortened(workspace, part, **options):
    if part not in _ROWS:
        return load_program(workspace, part, **options)
    whole = program(part)
    plan = whole.plan.covering(_ROWS[part])
    rows = {row: whole.spec.rows[row] for step in plan for row in step.rows}
    return replace(whole, plan=plan, spec=replace(whole.spec, rows=rows))


@pytest.fixture
def short_plans(monkeypatch):
    monkeypatch.setattr("station.shift.loop.load_program", _shortened)


@pytest.fixture
def store(tmp_path):
    with Store.open(tmp_path / "results.db") as opened:
        yield opened


@pytest.fixture
def start(store, short_plans):
    """Starts the program afresh on the same database."""
    shifts = []

    def start(part=IC, lot="L1", operator="op-1", unit=None, pace=0, bench=None, **rules):
        training = Training(unit=unit or Unit(), pace=pace)
        setup = Setup(workspace=Workspace.shipped(), bench=bench, name="st-1", training=training)
        shifts.append(Shift(setup, store, Rules(**{"double_scan": 0, **rules})))
        if lot:
            shifts[-1].open_lot(operator, part, lot)
        return shifts[-1]

    yield start
    for shift in shifts:
        shift.close()


def scan(shift, text, defect=None, golden=False):
    if defect:
        shift.pick_defect(defect)
    job = shift.accept(text, golden=golden)
    shift.run(job)
    return job.scan


def refusal(action, *arguments, **named):
    with pytest.raises(Declined) as caught:
        action(*arguments, **named)
    return caught.value.message.code


def recorded(store, lot="L1"):
    return [(attempt.serial, attempt.verdict.value) for attempt in store.attempts(lot)]
