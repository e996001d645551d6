"""A running record of a pin's rising edges."""

from __future__ import annotations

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
        self.resolution = rig.bench.daq.time_resolution

    def so_far(self) -> Array:
        self._rig.tick()
        return self._capture.times()

    def watch(self, seconds: float) -> Array:
        """The edges of the next `seconds`, once everything switched has settled."""
        self._rig.settle()
        seen = len(self._capture.times())
        self._rig.wait(seconds)
        return self._capture.times()[seen:]

    def interval(self, start: float, end: float) -> Reading:
        """The time between two of these edges, with the counter's uncertainty."""
        daq, seconds = self._rig.bench.daq, float(end - start)
        return Reading(seconds, abs(seconds) * daq.timebase_error + 2 * self.resolution, "daq")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # On the way out of a fault the safe state comes first, and it clears the counters.
        if kind is None or not issubclass(kind, InstrumentFault | Aborted | GeneratorExit):
            self._capture.close()
