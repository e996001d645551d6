"""A bench with a fixture on it: the checks before a unit, and the safe state after."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial

from station.bench.bench import Bench
from station.bench.interlock import WATCH_INTERVAL, Interlock
from station.bench.relays import Relays
from station.errors import Aborted, Refused
from station.fixture.model import Fixture

_SOURCES = ("supply", "smu", "smu2", "generator", "daq")
_PATIENCE = 0.1
"""Seconds for which a silent instrument may hold up switching off the next."""


class Rig:
    def __init__(self, bench: Bench, fixture: Fixture) -> None:
        self.bench = bench
        self.fixture = fixture
        self.clock = bench.clock
        self.relays = Relays(bench, fixture)
        rules = fixture.high_voltage
        self.interlock = Interlock(bench, fixture, rules) if rules else None
        self.hazards: list[str] = ["the bench has not been made safe yet"]
        """Why the safe state is not confirmed. Empty when it is."""
        self.stop = threading.Event()
        self.stop_reason = ""

    def tick(self) -> None:
        """Every action and every wait passes through here."""
        if self.stop.is_set():
            raise Aborted(self.stop_reason)
        if self.interlock:
            self.interlock.watch()

    def wait(self, seconds: float) -> None:
        end = self.clock.now() + seconds
        while (left := end - self.clock.now()) > 1e-9:
            self.clock.sleep(min(left, WATCH_INTERVAL))
            self.tick()

    def settle(self) -> None:
        self.tick()
        self.clock.wait_settled()
        self.relays.confirm()

    def get_ready(self) -> None:
        """Raises `Refused` for a set-up that a person must mend. Nothing is powered yet."""
        if self.hazards and self.make_safe():
            raise Refused(self.alarm)
        for role in sorted(self.fixture.roles):
            self.bench.instruments[role].prepare()
        self.check_fixture_id()
        if self.interlock and not self.interlock.lid_closed():
            raise Refused("the lid is open: close it and try again")
        self.relays.confirm(again=True)

    def check_fixture_id(self) -> None:
        straps = self.bench.daq.read_lines(self.fixture.id.lines)
        code = sum(strap << bit for bit, strap in enumerate(straps))
        if code != self.fixture.id.code:
            found = f"has id {code}" if code else "shows no id (is it plugged in?)"
            raise Refused(
                f"wrong fixture: this part needs id {self.fixture.id.code} "
                f"({self.fixture.description}), but the one on the bench {found}"
            )

    def distrust(self) -> None:
        """After a fault or an interruption, any instrument may be anywhere."""
        for instrument in self.bench.instruments.values():
            instrument.forget()

    @property
    def alarm(self) -> str:
        return (
            "DANGER: THE BENCH IS NOT CONFIRMED SAFE. Switch the sources off by hand before "
            f"touching the fixture ({'; '.join(self.hazards)})"
        )

    def make_safe(self) -> list[str]:
        """Sources off in the fixture's order, then the discharge, then the relays. Never raises.

        Returns what could not be confirmed.
        """
        order = dict.fromkeys([*self.fixture.off_order, *_SOURCES])
        present = [role for role in order if role in self.bench.instruments]
        problems = {role: f"{role}: no answer" for role in present}

        def attempt(name: str, action: Callable[[], object]) -> None:
            try:
                action()
                problems.pop(name, None)
            except Refused as refusal:
                problems[name] = str(refusal)
            except Exception as error:
                problems[name] = str(error) if str(error).startswith(name) else f"{name}: {error}"

        jobs = [partial(attempt, role, self.bench.instruments[role].make_safe) for role in present]
        self.clock.in_turn(jobs, _PATIENCE)
        if self.interlock:
            attempt("watchdog", self.interlock.stand_down)
            # Another fixture's sensors would say nothing about this one's lamp outputs.
            attempt("fixture", self.check_fixture_id)
            attempt("interlock", self.interlock.wait_for_discharge)
        # A lamp relay must never open under voltage.
        if "switch" in self.bench.instruments and not (self.interlock and problems):
            attempt("switch", self.relays.open_all)
        self.hazards = list(problems.values())
        return self.hazards
