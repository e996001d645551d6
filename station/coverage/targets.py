"""Where to put a unit's true value: just outside a bound, and just inside it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil, floor, isfinite

from station.coverage import uncertainty
from station.coverage.causes import Bound, Cause, is_same
from station.record import Result
from station.sim.devices.device import Device, Parameter, Unit
from station.spec.model import RowSpec

_HALVINGS = 20
_SHORT_OF_THE_END = 0.99


@dataclass(frozen=True, slots=True, kw_only=True)
class Job:
    """One cause of one bound, with all that a worker process needs to try it."""

    bound: Bound
    cause: Cause
    names: tuple[str, ...] = ()
    """The model's values that move."""
    sign: int = 1
    corners: frozenset[int] = frozenset()
    """The test numbers that must each fail. If empty, any of the row's will do."""
    tolerance: float | None = None
    typical_uncertainty: float | None = None
    whole: bool = False

    @property
    def label(self) -> str:
        name = self.names[0] if len(self.names) == 1 else self.cause.parameter
        return self.cause.defect or name + " (negative)" * (self.sign < 0)

    def setting(self, value: float) -> float:
        return self.cause.setting(self.sign * value)

    def unit(self, value: float) -> Unit:
        return Unit(settings={**self.cause.hold, **dict.fromkeys(self.names, self.setting(value))})


def jobs_for(
    bound: Bound, row: RowSpec, model: type[Device], typical: Sequence[Result]
) -> Iterator[Job]:
    """Each member of a parameter moves alone, and a magnitude moves with each possible sign."""
    for cause in bound.causes:
        corners = {
            row.number + index: corner.conditions
            for index, corner in enumerate(row.corners)
            if cause.selects(corner.conditions)
        }
        job = Job(
            bound=bound,
            cause=cause,
            corners=frozenset(corners if cause.at else ()),
            tolerance=uncertainty.tolerance(row, typical),
            typical_uncertainty=uncertainty.largest(result.uncertainty for result in typical),
            whole=uncertainty.is_count(row, typical),
        )
        if not cause.parameter:
            yield job
            continue
        members = model.members(cause.parameter)
        signs = [1, -1] if row.magnitude and cause.bad is None else [1]
        size = bound.value or job.tolerance or 1.0
        signs = [s for s in signs if Aim(replace(job, sign=s), row, model).is_physical(size)] or [1]
        for names in [tuple(members)] if cause.together else [(name,) for name in members]:
            member = "" if cause.together else names[0].partition(".")[2]
            moved = {
                number
                for number, conditions in corners.items()
                if not member or any(is_same(value, member) for value in conditions.values())
            }
            must_fail = frozenset(moved) if moved and cause.bad is None else job.corners
            for sign in signs:
                yield replace(job, names=names, sign=sign, corners=must_fail)


class Aim:
    """The true values for one job. Nothing here depends on what the station reads them as."""

    def __init__(self, job: Job, row: RowSpec, model: type[Device]) -> None:
        self._job, self._row, self._bound = job, row, job.bound.value
        self._parameter: Parameter = model.PARAMETERS[job.cause.parameter.partition(".")[0]]
        bad_above = job.cause.bad == "above" if job.cause.bad else job.bound.side == "high"
        self._outward = 1 if bad_above else -1

    def is_physical(self, value: float) -> bool:
        setting = self._job.setting(value)
        negative_magnitude = self._row.magnitude and value < 0
        return isfinite(setting) and self._parameter.allows(setting) and not negative_magnitude

    def outside(self, distance: float) -> float | None:
        """As far as `distance`, or as physics allows; None if it allows no crossing."""
        if self._job.whole:
            value = self._last_whole() + self._outward
            return value if self.is_physical(value) else None
        return self._towards(self._outward * distance)

    def inside(self, distance: float, guard: float) -> float | None:
        """Clear of the guard band, and no further than the middle of a narrow window."""
        row = self._row
        if self._job.whole:
            value = self._last_whole()
        else:
            if row.low is not None and row.high is not None and row.method == "measured":
                depth = min(distance + guard, (row.high - row.low) / 2)
            else:
                depth = distance + guard
            reached = self._towards(-self._outward * depth)
            value = self._bound if reached is None else reached
        return value if self.is_physical(value) else None

    def _last_whole(self) -> float:
        return float(floor(self._bound) if self._outward > 0 else ceil(self._bound))

    def _towards(self, change: float) -> float | None:
        if self.is_physical(self._bound + change):
            return self._bound + change
        near, far = 0.0, change
        for _ in range(_HALVINGS):
            middle = (near + far) / 2
            near, far = (middle, far) if self.is_physical(self._bound + middle) else (near, middle)
        return self._bound + _SHORT_OF_THE_END * near if near else None
