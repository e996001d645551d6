"""Runs every step on the simulator, to find what would be an ERROR with a unit under power."""

from station.errors import Aborted, FileProblem
from station.record import Status, Verdict
from station.session import Program, Recipe, Session
from station.spec.model import ROOM_TEMPERATURE


def rehearse(program: Program) -> str:
    """Raises `FileProblem` at the row. Returns a remark if a typical unit does not pass."""
    spec = program.spec
    coldest, hottest = spec.ambient
    celsius = min(max(ROOM_TEMPERATURE, coldest), hottest)
    with Session.simulated(program, None, temperature=celsius) as session:
        run = session.test("rehearsal", recipe=Recipe(sequence="characterization"))
    if run.verdict is Verdict.ABORTED:
        raise Aborted(run.message)
    if run.verdict is Verdict.ERROR:
        erred = {result.row for result in run.results if result.status is Status.ERROR}
        rows = [spec.rows[row] for step in program.plan for row in step.rows if row in erred]
        if not rows:
            raise FileProblem(spec.path, None, run.message)
        names = ", ".join(row.id for row in rows)
        raise FileProblem(spec.path, rows[0].line, f"measuring {names}: {run.message}")
    failed = dict.fromkeys(result.row for result in run.results if result.status is Status.FAIL)
    if not failed:
        return ""
    unseen = ", so the later steps were not rehearsed" * bool(run.message)
    return f"a typical simulated unit fails {', '.join(failed)}{unseen}"
