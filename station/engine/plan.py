"""Steps, and the order in which a part meets them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

from station.record import Result

Procedure = Callable[..., Generator[None, None, None] | None]

_STEP_DEADLINE = 600.0


def _check_deadline(seconds: object) -> None:
    is_number = isinstance(seconds, int | float) and not isinstance(seconds, bool)
    if seconds is not None and not (is_number and 0 < seconds < inf):  # type: ignore[operator]
        raise ValueError(f"a deadline is a number of seconds above 0, not {seconds!r}")


@dataclass(frozen=True, slots=True, eq=False)
class Step:
    """A procedure, called with the `Dut` and one `Row` for each row that it declares."""

    procedure: Procedure
    rows: tuple[str, ...]
    gate: bool = False
    needs: Step | None = None
    inner: tuple[Step, ...] = ()
    deadline: float | None = None
    """Seconds that it may take, without its inner steps. Default: the plan's `step_deadline`."""

    def __post_init__(self) -> None:
        _check_deadline(self.deadline)

    @property
    def name(self) -> str:
        return self.procedure.__name__

    def meanwhile(self, *steps: Step) -> Step:
        """Run these steps at this one's `yield`, while the unit counts out a delay."""
        return replace(self, inner=steps)

    def measuring(self, *rows: str) -> Step:
        """The same procedure for other rows."""
        return replace(self, rows=rows)


def step(
    *rows: str, gate: bool = False, needs: Step | None = None, deadline: float | None = None
) -> Callable[[Procedure], Step]:
    """Declare the rows that a procedure measures; one that it never records cannot pass.

    A `gate` runs whatever else is selected, and its failure ends the run: going on would be
    unsafe. `needs` names an earlier step whose end state this one starts from. A step that takes
    more than `deadline` seconds ends the run in ERROR.
    """
    return lambda procedure: Step(procedure, rows, gate, needs, deadline=deadline)


class Plan:
    """Every step for a part, in order. Production runs those that have a judged row.

    `waits` names the rows whose values are delays that the plan sits through, once for each time
    that it does. The profile adds them up as the unit's floor.

    `step_deadline` is for each step that states none, and `deadline` for the whole run, in seconds.
    By default a step gets ten minutes, and the run what its steps get together.
    """

    def __init__(
        self,
        *steps: Step,
        waits: Sequence[str] = (),
        step_deadline: float | None = None,
        deadline: float | None = None,
    ) -> None:
        _check_deadline(step_deadline)
        _check_deadline(deadline)
        self.steps = steps
        self.waits = tuple(waits)
        self.step_deadline = step_deadline or _STEP_DEADLINE
        self._deadline = deadline

    @property
    def deadline(self) -> float:
        return self._deadline or sum(each.deadline or self.step_deadline for each in self)

    def floor(self, results: Sequence[Result]) -> float:
        return sum((result.value or 0.0) * self.waits.count(result.row) for result in results)

    def __iter__(self) -> Iterator[Step]:
        """Every step, inner ones included."""
        for outer in self.steps:
            yield outer
            if outer.inner:
                yield from Plan(*outer.inner)

    def covering(self, rows: Collection[str]) -> Plan:
        """The gates, the steps that measure any of `rows`, and the steps that those need."""
        wanted = [s for s in self if s.gate or any(row in rows for row in s.rows)]
        for chosen in wanted:
            if chosen.needs:
                wanted += [s for s in self if s.procedure is chosen.needs.procedure]
        kept = set(wanted)

        def pick(steps: tuple[Step, ...]) -> Iterator[Step]:
            for outer in steps:
                inner = tuple(pick(outer.inner)) if outer.inner else ()
                if outer not in kept:
                    yield from inner
                else:
                    yield outer if inner == outer.inner else outer.meanwhile(*inner)

        return Plan(*pick(self.steps), step_deadline=self.step_deadline, deadline=self._deadline)
