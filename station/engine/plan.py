"""Steps, and the order in which a part meets them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from dataclasses import dataclass, replace

from station.record import Result

Procedure = Callable[..., Generator[None, None, None] | None]


@dataclass(frozen=True, slots=True, eq=False)
class Step:
    """A procedure, called with the `Dut` and one `Row` for each row that it declares."""

    procedure: Procedure
    rows: tuple[str, ...]
    gate: bool = False
    needs: Step | None = None
    inner: tuple[Step, ...] = ()

    @property
    def name(self) -> str:
        return self.procedure.__name__

    def meanwhile(self, *steps: Step) -> Step:
        """Run these steps at this one's `yield`, while the unit counts out a delay."""
        return replace(self, inner=steps)

    def measuring(self, *rows: str) -> Step:
        """The same procedure for other rows."""
        return replace(self, rows=rows)


def step(*rows: str, gate: bool = False, needs: Step | None = None) -> Callable[[Procedure], Step]:
    """Declare the rows that a procedure measures; one that it never records cannot pass.

    A `gate` runs whatever else is selected, and its failure ends the run: going on would be
    unsafe. `needs` names an earlier step whose end state this one starts from.
    """
    return lambda procedure: Step(procedure, rows, gate, needs)


class Plan:
    """Every step for a part, in order. Production runs those that have a judged row.

    `waits` names the rows whose values are delays that the plan sits through, once for each time
    that it does. The profile adds them up as the unit's floor.
    """

    def __init__(self, *steps: Step, waits: Sequence[str] = ()) -> None:
        self.steps = steps
        self.waits = tuple(waits)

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

        return Plan(*pick(self.steps))
