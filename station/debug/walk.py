"""Goes through a plan a step at a time, and holds the unit as it is between steps."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from station.debug.hold import hold, reach_of
from station.engine import Dut, Plan, Step
from station.engine.runner import Runner
from station.errors import Aborted, Refused
from station.process import contained
from station.record import Run
from station.session import Listener, Program, Recipe, Session, Unit
from station.text.suggest import did_you_mean

_NO_DEADLINE = 1e9


class NeedsBench(Exception):
    """The command is to be given again once the bench is held."""


class _LetGo(Aborted):
    """Unwinds the steps that are waiting at their `yield`."""


@dataclass(frozen=True, slots=True)
class Place:
    name: str
    """The step's, with `#2` for its second use."""
    step: Step
    depth: int
    inside: range
    """The places of the steps that run at its `yield`."""


class Walk:
    """While the bench is held, `attend` is called to obey one command after another."""

    def __init__(
        self,
        session: Session,
        unit: Unit,
        sequence: str,
        listener: Listener,
        attend: Callable[[], None],
    ) -> None:
        self._session, self._unit, self._listener, self._attend = session, unit, listener, attend
        self._recipe = Recipe(sequence=sequence, temperature=session.temperature())
        self.rig = session.station.rig
        self.program = session.program
        self.places = self._places_of(self.program)
        self.at = self.goal = 0
        """The place of the next step, and the one at which to hold."""
        self.stopped = ""
        """Why a failure ended the last hold."""
        self.waiting: list[Place] = []
        """The steps that are at their `yield` now."""
        self._dut: Dut | None = None
        self._looped = False

    @property
    def held(self) -> bool:
        return self._dut is not None

    @property
    def dut(self) -> Dut:
        if self._dut is None:
            raise NeedsBench
        return self._dut

    def find(self, name: str) -> int:
        """By its name, its number or one of its rows."""
        known = {row: n for n, place in enumerate(self.places) for row in place.step.rows}
        known |= {place.name: n for n, place in enumerate(self.places)}
        if name in known:
            return known[name]
        if name.isdecimal() and 1 <= int(name) <= len(self.places):
            return int(name) - 1
        for step in (each for each in self.program.plan if name in (each.name, *each.rows)):
            reach = reach_of(self._session, self.program)
            for row in (row for row in step.rows if not reach.corners(row)):
                raise Refused(f"{name} is out of this bench's reach: it needs {reach.why_not(row)}")
            raise Refused(f"{name} is not in production: start with --sequence characterization")
        raise Refused(f"there is no step {name!r}{did_you_mean(name, known)}")

    def hold(self) -> Run:
        """Returns with the bench in the safe state, and the walk at its start."""
        self.stopped, restart = "", 0

        def work(dut: Dut) -> None:
            nonlocal restart
            self._dut = dut
            with suppress(_LetGo):
                self._serve(range(len(self.places) + 1))
            restart = self.goal

        try:
            return hold(self._session, self.program, work, self._unit)
        finally:
            self._dut, self.at, self.goal = None, 0, restart

    def let_go(self, *, then_to: int = 0) -> None:
        self.goal = then_to
        if self.held:
            raise _LetGo

    def go_to(self, goal: int) -> None:
        """The steps run once the command has returned. A step that is behind needs a new start."""
        if goal < self.at:
            self.let_go(then_to=goal)
        self.goal = goal

    def can_repeat(self, index: int) -> bool:
        """Whether the unit has met the steps before it, and the same step is waiting as then."""
        outer = [place.name for place in self.places if index in place.inside]
        return index <= self.at and outer == [place.name for place in self.waiting]

    def repeat(self, index: int, times: int) -> None:
        for _ in range(times):
            self._restore_what_it_needs(index)
            self._looped = True
            self._run(self.places[index].step)

    def take_up(self, program: Program) -> bool:
        """Go on with an edited program. False if that needs a new start."""
        old, places = self.program, self._places_of(program)
        if program.fixture != old.fixture:
            raise Refused("the fixture file has changed: leave, and start again")
        same = (program.spec.pin_ratings, program.spec.rails, _outline(places)) == (
            old.spec.pin_ratings,
            old.spec.rails,
            _outline(self.places),
        )
        self.program, self.places = program, places
        if self._dut:
            self._dut.spec = program.spec
        return same

    def _places_of(self, program: Program) -> list[Place]:
        return list(_places(self._runner(program, program.plan).plan.steps, 0, 0, Counter()))

    def _runner(self, program: Program, plan: Plan) -> Runner:
        """For whatever rows this bench reaches."""
        reach = reach_of(self._session, program)
        recipe = replace(self._recipe, rows=[r for r in program.spec.rows if reach.corners(r)])
        script: dict[str, list[str]] | None = {} if self._session.is_simulated else None
        return Runner(replace(program, plan=plan), recipe, self._listener, script, reach)

    def _restore_what_it_needs(self, index: int) -> None:
        """Run the steps that it `needs` again, unless the unit has just come from them."""
        if index == self.at and not self._looped:
            return
        waiting = [place.step.procedure for place in self.waiting]
        chain = [self.places[index].step]
        while (needs := chain[0].needs) and needs.procedure not in waiting:
            earlier = (place.step for place in reversed(self.places[:index]))
            chain.insert(0, next(step for step in earlier if step.procedure is needs.procedure))
        for step in chain[:-1]:
            self._run(replace(step, inner=()))

    def _serve(self, places: range) -> None:
        while self.at in places:
            if self.at < self.goal:
                self._advance()
            else:
                self._attend()

    def _advance(self) -> None:
        self._restore_what_it_needs(self.at)
        place = self.places[self.at]
        self.at, self._looped = self.at + 1, False

        def _meanwhile(_: Dut) -> None:
            self.waiting.append(place)
            try:
                self._serve(place.inside)
            finally:
                self.waiting.pop()

        inner = (Step(_meanwhile, (), gate=True),) if place.inside else ()
        self._run(replace(place.step, inner=inner))
        self.goal = max(self.goal, self.at)

    def _run(self, step: Step) -> None:
        """Once, whatever the plan says of retries: here every attempt is to be seen."""
        dut, step = self.dut, _once(step)
        # A runner leaves out a step with no judged row, unless another needs it.
        keep = [Step(_nothing, (), gate=True, needs=each) for each in Plan(step)]
        seconds = self.program.plan.step_deadline
        plan = Plan(step, *keep, step_deadline=seconds, deadline=_NO_DEADLINE)
        runner = self._runner(self.program, plan)
        outer = dut._desk, dut._captures
        with contained():
            runner.run(self.rig, dut)
        dut._desk, dut._captures = outer
        if runner.stopped:
            self.stopped = runner.stopped
            self.let_go()


def _nothing(_: Dut) -> None:
    pass


def _once(step: Step) -> Step:
    return replace(step, retry=None, inner=tuple(map(_once, step.inner)))


def _places(steps: Sequence[Step], first: int, depth: int, uses: Counter[str]) -> Iterator[Place]:
    for step in steps:
        uses[step.name] += 1
        name = step.name + f"#{uses[step.name]}" * (uses[step.name] > 1)
        inner = list(_places(step.inner, first + 1, depth + 1, uses))
        yield Place(name, step, depth, range(first + 1, first + 1 + len(inner)))
        yield from inner
        first += 1 + len(inner)


def _outline(places: Sequence[Place]) -> list[tuple[str, int]]:
    return [(place.name, place.depth) for place in places]
