"""A running record of a pin's rising edges."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Self

from station.bench.rig import Rig
from station.errors import Aborted, InstrumentFault
from station.reading import Reading
from station.roles import Array, EdgeCapture


class Edges:
    """Use as a context manager. Times are in seconds from the start of the record."""

    def __init__(self, rig: Rig, capture: EdgeCapture) -> None:
        self._rig = rig
        self._capture = capture
        self._run = rig.run_number
        self.resolution = rig.bench.daq.time_resolution
        self._elapsed: Callable[[], float] | None = getattr(capture, "elapsed", None)
        rig.keep_draining(self._drain)

    def _drain(self) -> None:
        if self._elapsed:
            self._elapsed()
        self._capture.times()

    def so_far(self) -> Array:
        self._rig.tick(self._run)
        return self._capture.times()

    def watch(self, seconds: float) -> Array:
        """The edges of the next `seconds`, once everything switched has settled."""
        return watch_all([self], seconds)[0]

    def _open_window(self, seconds: float) -> Callable[[], Array]:
        """The window is cut by the counter's own time, so that a slow bench does not stretch it."""
        start = self._elapsed() if self._elapsed else None
        seen = len(self._capture.times()) if start is None else 0
        ends_at = self._rig.clock.now() + seconds

        def close() -> Array:
            self._rig.wait(ends_at - self._rig.clock.now())
            times = self._capture.times()
            if start is None:
                return times[seen:]
            first, beyond = times.searchsorted((start, start + seconds))
            return times[first:beyond]

        return close

    def interval(self, start: float, end: float) -> Reading:
        """The time between two of these edges, with the counter's uncertainty."""
        daq, seconds = self._rig.bench.daq, float(end - start)
        return Reading(seconds, abs(seconds) * daq.timebase_error + 2 * self.resolution, "daq")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._run != self._rig.run_number:
            return
        if self._drain in self._rig.drains:
            self._rig.drains.remove(self._drain)
        # On the way out of a fault the safe state comes first, and it clears the counters.
        if kind is None or not issubclass(kind, InstrumentFault | Aborted | GeneratorExit):
            self._capture.close()


def watch_all(records: Sequence[Edges], seconds: float) -> list[Array]:
    for record in records:
        record._rig.tick(record._run)
    if records:
        records[0]._rig.settle()
    windows = [record._open_window(seconds) for record in records]
    return [close() for close in windows]
