"""Takes the runs of a long job one by one, with a person at hand to change the unit."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

from station.characterize.history import FORMAT, simulation_options
from station.engine.runner import CHARACTERIZATION
from station.errors import Aborted, Refused, StationFault
from station.record import Run, Verdict
from station.session import Listener, Recipe, Session, Unit
from station.store import Store


@dataclass(frozen=True, slots=True, kw_only=True)
class Labelled(Recipe):
    """Stored under a sequence name of its own, so that no statistic pools it with other runs."""

    name: str
    sequence: str = CHARACTERIZATION

    @property
    def label(self) -> str:
        return self.name


class Guide:
    """The person at the station. This one hears nothing and has every unit in place."""

    def say(self, text: str) -> None:
        """A line that stays."""

    def show(self, text: str) -> None:
        """What is being waited for."""

    def ask_for(self, serial: str, text: str) -> None:
        """Returns once the unit is in the socket."""

    def watch(self, label: str) -> AbstractContextManager[Listener]:
        return nullcontext(Listener())


@dataclass(frozen=True, slots=True)
class Stop:
    """Why a job ended before it was done."""

    verdict: Verdict
    message: str


TROUBLES = (Aborted, KeyboardInterrupt, StationFault, Refused)


def stable_number(*facts: object) -> int:
    """The same for the same facts, in any process."""
    return int.from_bytes(hashlib.sha256(json.dumps(facts).encode()).digest()[:4])


@dataclass(slots=True)
class Attendant:
    session: Session
    store: Store
    lot: str
    unit: Unit
    """The simulation options. With a seed, each serial is a unit of its own."""
    guide: Guide
    taken: int = 0

    def check(self) -> None:
        """Refuse now what the first run would refuse only after an hour in the chamber."""
        session = self.session
        if session.simulator:
            session.simulator.insert(self.unit)
        elif self.unit != Unit():
            raise Refused("--seed, --set and --defect make a simulated unit: they need --sim")
        for lot in self.store.lots():
            if lot.name == self.lot and lot.simulated != session.is_simulated:
                kind = "simulated" if lot.simulated else "real"
                raise Refused(
                    f"lot {lot.name!r} holds {kind} results; this bench needs another lot"
                )
        if session.alarm:
            raise Refused(session.alarm)
        session.check_fixture()

    def stop_at(self, trouble: BaseException) -> Stop:
        """A refusal stays one only while nothing has been powered."""
        if isinstance(trouble, Aborted | KeyboardInterrupt):
            return Stop(Verdict.ABORTED, str(trouble) or "stopped by Ctrl-C")
        if isinstance(trouble, Refused) and not self.taken:
            raise trouble
        return Stop(Verdict.ERROR, str(trouble))

    def change_unit(self, serial: str, text: str) -> None:
        """Asks only once the bench is confirmed safe, and again while the lid is left open."""
        session = self.session
        if session.simulator:
            return
        if session.alarm and session.make_safe():
            raise StationFault(session.alarm)
        state = (
            "High voltage is off and discharged."
            if session.has_high_voltage
            else "The socket is off."
        )
        self.guide.ask_for(serial, f"{state} {text}")
        while not session.lid_closed():
            self.guide.ask_for(serial, "The lid is open: close it.")

    def take(
        self,
        serial: str,
        recipe: Recipe,
        kind: str,
        purpose: Mapping[str, Any],
        *,
        operator: str,
        label: str,
    ) -> Run:
        """One stored run with a verdict on the unit. Anything less raises."""
        unit, station = self.unit, self.session.station
        if self.session.simulator:
            seed = None if unit.seed is None else stable_number(unit.seed, serial)
            unit = replace(unit, seed=seed, noise_seed=stable_number(serial, operator, purpose))
        details = {kind: {"format": FORMAT, **purpose, "options": simulation_options(self.unit)}}
        with self.guide.watch(label) as listener:
            run = self.session.test(
                serial,
                self.lot,
                operator=operator,
                recipe=recipe,
                unit=unit,
                listener=listener,
                details=details,
            )
        if run.verdict is Verdict.ERROR:
            raise StationFault(f"{label}: {run.message}")
        if run.verdict is Verdict.ABORTED or station.signalled:
            raise Aborted(run.message or "stopped by a signal")
        self.taken += 1
        return run
