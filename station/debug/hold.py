"""Work by hand, as one step of an ordinary run. So the checks and the safe state are the run's."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from station.engine import Dut, Plan, Row, Step
from station.engine.reach import Reach, survey
from station.engine.runner import CHARACTERIZATION
from station.record import Run
from station.session import Listener, Program, Recipe, Session, Unit
from station.spec.model import RowSpec

_DONE = RowSpec(id="(by hand)", number=-1, parameter="The work ended in order", low=1, high=1)


def reach_of(session: Session, program: Program) -> Reach:
    rig = session.station.rig
    return survey(program, rig.fixture, rig.most_volts)


def hold(
    session: Session,
    program: Program,
    work: Callable[[Dut], None],
    unit: Unit,
    *,
    after: Sequence[Step] = (),
    listener: Listener | None = None,
) -> Run:
    """PASS means only that `work` returned and the bench is safe. The session has no store."""

    def by_hand(dut: Dut, row: Row) -> None:
        work(dut)
        row.record(1)

    station = session.station
    plan = Plan(*after, Step(by_hand, (_DONE.id,)))
    spec = replace(program.spec, rows={**program.spec.rows, _DONE.id: _DONE})
    reach = replace(reach_of(session, program), spec=spec)
    rows = [row for step in plan for row in step.rows if reach.corners(row)]
    recipe = Recipe(sequence=CHARACTERIZATION, rows=rows)
    before = station.program, station.reach
    station.program, station.reach = replace(program, spec=spec, plan=plan), reach
    station.signalled = False
    try:
        return session.test("by hand", recipe=recipe, unit=unit, listener=listener)
    finally:
        station.program, station.reach = before
