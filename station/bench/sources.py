"""Switches every source of a bench off. It needs no fixture, so anything can call it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from station.bench.bench import Bench
from station.errors import InstrumentFault
from station.roles import SOURCES

_TIMEOUTS_TO_CONFIRM = 4
"""Two attempts, each with a connection. A driver that takes longer is left behind."""


def switch_off(
    bench: Bench,
    order: Sequence[str] = (),
    head_starts: Mapping[str, float] | None = None,
    cut_power: Callable[[], None] | None = None,
) -> dict[str, str]:
    """Send each off command without waiting for the one before, but for its head start.

    Safe from any thread. Returns the trouble with each source that is not confirmed off.
    """
    sources = [role for role in dict.fromkeys([*order, *SOURCES]) if role in bench.instruments]
    problems = {role: f"{role}: no answer" for role in sources}

    def off(role: str) -> None:
        try:
            if role == "daq" and cut_power:
                cut_power()
        finally:
            bench.instruments[role].make_safe()

    longest = max((bench.timings[role].timeout for role in sources), default=0.0)
    bench.clock.in_turn(
        [partial(attempt, problems, role, partial(off, role)) for role in sources],
        [(head_starts or {}).get(role, 0.0) for role in sources],
        within=_TIMEOUTS_TO_CONFIRM * max(longest, 1.0),
    )
    return dict(problems)


def attempt(problems: dict[str, str], name: str, action: Callable[[], object]) -> None:
    """Note under `name` what goes wrong, so that the way to the safe state carries on."""
    try:
        action()
        problems.pop(name, None)
    except InstrumentFault as fault:
        problems[name] = str(fault)
    except Exception as error:
        problems[name] = f"{name}: {type(error).__name__}: {error}"


def alarm(hazards: Sequence[str]) -> str:
    return (
        "DANGER: THE BENCH IS NOT CONFIRMED SAFE. Switch the sources off by hand before "
        f"touching the fixture ({'; '.join(hazards)})"
    )
