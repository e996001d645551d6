"""Switches every source of a bench off. It needs no fixture, so anything can call it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from station.bench.bench import Bench
from station.errors import InstrumentFault
from station.ports import Placement, Ports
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


def connect_and_switch_off(
    ports: Ports, placements: Mapping[str, Placement]
) -> tuple[list[str], list[str]]:
    """No source waits for another to connect. Returns those that were on, and the hazards."""
    was_on: set[str] = set()

    def reach(role: str) -> None:
        with Bench(ports, {role: placements[role]}) as bench:
            for fault in bench.unreachable:
                raise fault
            with suppress(InstrumentFault):
                if getattr(bench.instruments[role], "is_on", bool)():
                    was_on.add(role)
            if trouble := switch_off(bench):
                raise InstrumentFault(role, trouble[role].removeprefix(f"{role}: "))

    sources = [role for role in SOURCES if role in placements]
    problems = {role: f"{role}: no answer" for role in sources}
    ports.clock.in_turn([partial(attempt, problems, r, partial(reach, r)) for r in sources], 0.0)
    hazards = dict(problems)
    return [r for r in sources if r in was_on and r not in hazards], list(hazards.values())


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
