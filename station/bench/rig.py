"""A bench with a fixture on it: the checks before a unit, and the safe state after."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from station.bench.bench import Bench
from station.bench.interlock import WATCH_INTERVAL, Interlock
from station.bench.relays import Relays
from station.errors import Aborted, InstrumentFault, Refused, StationFault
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
        self._relays_open = False
        self.stop_reason = ""
        """Set to abort. A plain value, since a signal handler must take no lock."""
        self.deadline: tuple[float, str] | None = None
        """A time on the bench's clock, and the fault that `tick` raises from then on."""

    def tick(self) -> None:
        """Every action and every wait passes through here."""
        if self.stop_reason:
            raise Aborted(self.stop_reason)
        if (deadline := self.deadline) and self.clock.now() > deadline[0]:
            raise StationFault(deadline[1])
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

    def vouch(self) -> None:
        """Before results count for or against the unit: raise if the bench is not as it was set."""
        self.relays.confirm(again=True)
        if self.interlock:
            self.interlock.watch(now=True)
        for role in sorted(self.fixture.roles - {"switch"}):
            if verify := getattr(self.bench.instruments[role], "verify", None):
                verify()

    def get_ready(self) -> None:
        """Raises `Refused` for a set-up that a person must mend. Nothing is powered yet."""
        if (self.hazards or not self._relays_open) and self.make_safe():
            raise Refused(self.alarm)
        self.bench.daq.prepare()
        self.check_fixture_id()
        for role in sorted(self.fixture.roles - {"daq"}):
            self.bench.instruments[role].prepare()
        if self.interlock and not self.interlock.lid_closed():
            raise Refused("the lid is open: close it and try again")
        self.relays.confirm(again=True)

    def fixture_id(self) -> int:
        straps = self.bench.daq.read_lines(self.fixture.id.lines)
        return sum(strap << bit for bit, strap in enumerate(straps))

    def has_its_fixture(self) -> bool:
        return self.fixture_id() == self.fixture.id.code

    def check_fixture_id(self) -> None:
        if (code := self.fixture_id()) != self.fixture.id.code:
            found = f"has id {code}" if code else "shows no id (is it plugged in?)"
            raise Refused(
                f"wrong fixture: this part needs id {self.fixture.id.code} "
                f"({self.fixture.description}), but the one on the bench {found}"
            )

    def distrust(self) -> None:
        """After a fault or an interruption, any instrument may be anywhere."""
        for instrument in self.bench.instruments.values():
            with suppress(Exception):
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
        problems = self.switch_sources_off()
        daq_works = "daq" in self.bench.instruments and "daq" not in problems
        self._relays_open, ours = False, True
        if daq_works:
            with suppress(InstrumentFault):
                ours = self.has_its_fixture()
        if self.interlock and daq_works:
            _attempt(problems, "watchdog", self.interlock.stand_down)
            if ours:
                _attempt(problems, "discharge", self.interlock.wait_for_discharge)
            elif self.interlock.live:
                problems["discharge"] = "the fixture no longer shows its id, nor its discharge"
        # A lamp relay must never open under voltage, and another fixture may have some too.
        discharged = not self.interlock or (daq_works and not problems)
        if "switch" in self.bench.instruments and ours and discharged:
            _attempt(problems, "switch", self.relays.open_all)
            self._relays_open = True
        self.hazards = list(problems.values())
        return self.hazards

    def switch_sources_off(self) -> dict[str, str]:
        """Safe from any thread. Returns the trouble with each source that is not confirmed off."""
        order = dict.fromkeys([*["daq"] * bool(self.interlock), *self.fixture.off_order, *_SOURCES])
        sources = [role for role in order if role in self.bench.instruments]
        problems = {role: f"{role}: no answer" for role in sources}
        jobs = [partial(_attempt, problems, r, partial(self._switch_off, r)) for r in sources]
        self.clock.in_turn(jobs, _PATIENCE)
        return problems

    def _switch_off(self, role: str) -> None:
        try:
            if role == "daq" and self.interlock:
                # By name, since a new process does not know which line a killed one left high.
                self.interlock.cut_power()
        finally:
            self.bench.instruments[role].make_safe()


def _attempt(problems: dict[str, str], name: str, action: Callable[[], object]) -> None:
    try:
        action()
        problems.pop(name, None)
    except InstrumentFault as fault:
        problems[name] = str(fault)
    except Exception as error:
        problems[name] = f"{name}: {type(error).__name__}: {error}"
