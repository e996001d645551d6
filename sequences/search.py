"""Finds the level at which the unit changes its mind."""

from collections.abc import Callable

from station.engine import Corner, Dut, Pin, Reading, Row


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

    if not probe(end) or probe(start):
        return None
    before, after, overshot = start, end, False
    while abs(after - before) > resolution:
        if overshot and hysteresis:
            apply(start)
            dut.settle()
        middle = (before + after) / 2
        overshot = probe(middle)
        before, after = (before, middle) if overshot else (middle, after)
    source = pin.applied()
    level = Reading((before + after) / 2, source.uncertainty, source.instrument)
    return level.widened((after - before) / 2)


def record_point(row: Row, point: Reading | None, at: Corner | None = None) -> None:
    if point is None:
        row.fail("it did not switch within the search", at)
    else:
        row.record(point, at)
