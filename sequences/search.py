"""Finds the level at which the unit changes its mind."""

from collections.abc import Callable

from station.engine import Corner, Dut, Pin, Reading, Row


def bisect(
    probe: Callable[[float], bool],
    start: float,
    end: float,
    resolution: float,
    go_back: Callable[[], None] | None = None,
) -> tuple[float, float] | None:
    """The levels on either side of the one at which `probe` turns true; None if it does not.

    `go_back` is called before each probe that follows one that overshot.
    """
    before, after, overshot = start, end, True
    while abs(after - before) > resolution:
        if overshot and go_back:
            go_back()
        middle = (before + after) / 2
        overshot = probe(middle)
        before, after = (before, middle) if overshot else (middle, after)
    # An end needs trying only if no other probe has shown that state.
    if before == start and probe(start):
        return None
    return None if after == end and not probe(end) else (before, after)


def switching_point(
    dut: Dut,
    pin: Pin,
    apply: Callable[[float], None],
    switched: Callable[[], bool],
    start: float,
    end: float,
    resolution: float,
    *,
    hysteresis: bool = True,
) -> Reading | None:
    """The level, coming from `start`, at which `switched` turns true; None if it does not.

    With hysteresis, each probe that overshoots is followed by a return to `start`.
    """

    def probe(level: float) -> bool:
        apply(level)
        return switched()

    def go_back() -> None:
        apply(start)
        dut.settle()

    ends = bisect(probe, start, end, resolution, go_back if hysteresis else None)
    if ends is None:
        return None
    source = pin.applied()
    level = Reading(sum(ends) / 2, source.uncertainty, source.instrument)
    return level.widened((ends[1] - ends[0]) / 2)


def record_point(row: Row, point: Reading | None, at: Corner | None = None) -> None:
    if point is None:
        row.fail("it did not switch within the search", at)
    else:
        row.record(point, at)
