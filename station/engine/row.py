"""A limit row in the hands of a step: its conditions, its bounds, and a place for its results."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from station.errors import StationFault
from station.reading import Reading
from station.record import Result, Status, Waveform
from station.roles import Trace
from station.spec.judge import is_marginal, is_number, judge
from station.spec.model import Corner, RowSpec

_WAVEFORM_BUCKETS = 200


class Row:
    def __init__(
        self, spec: RowSpec, step: str, *, applies: bool, report: Callable[[Result], None]
    ) -> None:
        self.spec = spec
        self.id = spec.id
        self.low = spec.low
        self.high = spec.high
        self.corners: tuple[Corner, ...] = spec.corners if applies else ()
        """Each needs one result. Empty where the row does not apply to this run."""
        self.at = spec.corners[0]
        """The first corner: all there is, for most rows."""
        self._step = step
        self._report = report
        self._missing = {corner: index for index, corner in enumerate(self.corners)}

    def record(self, value: float, at: Corner | None = None, *, trace: Trace | None = None) -> None:
        """Judge a measured value. The trace is kept if it fails."""
        spec = self.spec
        uncertainty = value.uncertainty if isinstance(value, Reading) else None
        instrument = value.instrument if isinstance(value, Reading) else ""
        number = abs(float(value)) if spec.magnitude else float(value)
        guard = spec.guard_band * (uncertainty or 0.0) if spec.method == "measured" else 0.0
        status = judge(number, spec.low, spec.high, guard)
        if status is Status.ERROR:
            self._keep(at, None, status, note=f"the reading was {number}, which is not a value")
            return
        guarded = status is Status.FAIL and judge(number, spec.low, spec.high) is Status.PASS
        self._keep(
            at,
            number,
            status,
            uncertainty=uncertainty if is_number(uncertainty or 0.0) else None,
            marginal=status is Status.PASS
            and spec.method == "measured"
            and is_marginal(number, spec.low, spec.high, uncertainty or 0.0),
            instrument=instrument,
            note="within the bounds, but inside the guard band" if guarded else "",
            waveform=_thinned(trace, self.id) if trace and status is Status.FAIL else None,
        )

    def fail(self, why: str, at: Corner | None = None, *, trace: Trace | None = None) -> None:
        """The unit misbehaved in a way that leaves no value."""
        waveform = _thinned(trace, self.id) if trace else None
        self._keep(at, None, Status.FAIL, note=why, waveform=waveform)

    def confirm(
        self,
        behaved: bool,
        applied: float,
        why: str,
        at: Corner | None = None,
        *,
        trace: Trace | None = None,
    ) -> None:
        """For a stimulus row: where it is judged, the unit must behave with `applied` on it."""
        if behaved or not self.spec.judged:
            self.record(applied, at)
        else:
            self.fail(why, at, trace=trace)

    def _close(self, status: Status, note: str) -> None:
        """Give every corner without a result this one."""
        for corner in list(self._missing):
            self._keep(corner, None, status, note=note)

    def _keep(
        self,
        at: Corner | None,
        value: float | None,
        status: Status,
        *,
        uncertainty: float | None = None,
        marginal: bool = False,
        instrument: str = "",
        note: str = "",
        waveform: Waveform | None = None,
    ) -> None:
        if not self.corners:
            return
        if at is None and len(self.corners) > 1:
            raise StationFault(f"row {self.id} has several corners: say `at` which")
        corner = at or self.at
        if corner not in self._missing:
            trouble = "was recorded twice" if corner in self.corners else "is not this row's"
            raise StationFault(f"row {self.id}: {corner} {trouble}")
        spec = self.spec
        self._report(
            Result(
                row=spec.id,
                test_number=spec.number + self._missing.pop(corner),
                parameter=spec.parameter,
                conditions=corner.conditions,
                unit=spec.unit,
                low=spec.low,
                high=spec.high,
                house=spec.house,
                value=value,
                status=status,
                uncertainty=uncertainty,
                marginal=marginal,
                step=self._step,
                instrument=instrument,
                note=note,
                waveform=waveform,
            )
        )


def _thinned(trace: Trace, label: str) -> Waveform:
    """Keeps each bucket's extremes, so that a narrow pulse stays visible."""
    buckets = np.array_split(np.arange(len(trace.volts)), min(_WAVEFORM_BUCKETS, len(trace.volts)))
    kept = sorted({int(b[f(trace.volts[b])]) for b in buckets for f in (np.argmin, np.argmax)})
    return Waveform(
        label=label,
        unit="V",
        seconds=tuple(trace.start + trace.interval * index for index in kept),
        values=tuple(float(trace.volts[index]) for index in kept),
    )
