"""Numato 32-channel USB relay board."""

from __future__ import annotations

import re
from functools import partial

from station.sim.faults import Faults
from station.sim.instruments import costs
from station.sim.instruments.base import Link, Talker, Work
from station.sim.world import World

_OPENS_AFTER = 3e-3
_CLOSES_AFTER = 7e-3
_HARSH_OPENS_AFTER, _HARSH_CLOSES_AFTER = 15e-3, 25e-3
_BOUNCE, _LONGEST_BOUNCE = 0.35, 4.5e-3
"""On a harsh bench: at most this part of the time to close, and at most this long."""


class Numato32(Talker):
    """It has no error reply: a command that it does not know gets just the prompt."""

    model = "numato-32"
    terminator = b"\r"

    def __init__(self, role: str, world: World, faults: Faults) -> None:
        super().__init__(role, world, faults)
        self.coils: frozenset[int] = frozenset()
        self._id = "SIMULATE"
        self._stuck_open: set[int] = set()
        self._stuck_closed: set[int] = set()
        faults.on_clear.append(self._free_contacts)

    def reseed(self) -> None:
        super().reseed()
        self.opens_after, self.closes_after, self.bounce = _OPENS_AFTER, _CLOSES_AFTER, 0.0
        if self.harsh:
            uniform = self.world.random.uniform
            self.opens_after = uniform(_OPENS_AFTER, _HARSH_OPENS_AFTER)
            self.closes_after = uniform(_CLOSES_AFTER, _HARSH_CLOSES_AFTER)
            self.bounce = uniform(0.3, 1) * min(_BOUNCE * self.closes_after, _LONGEST_BOUNCE)

    def obey(self, message: str, link: Link) -> Work:
        yield costs.RELAY_COMMAND
        result = self._result(message)
        lines = [message] if result is None else [message, result]
        link.reply("\n\r".join([*lines, ">"]).encode("latin-1"))

    def _result(self, message: str) -> str | None:
        match message.split():
            case ["ver"]:
                return "00000008"
            case ["id", "get"]:
                return self._id
            case ["id", "set", name] if len(name) == 8:
                self._id = name
            case ["reset"]:
                self._energize(frozenset())
            case ["relay", "readall"]:
                return f"{sum(1 << relay for relay in self.coils):08X}"
            case ["relay", "writeall", digits] if re.fullmatch("[0-9a-f]{8}", digits):
                bits = int(digits, 16)
                self._energize(frozenset(relay for relay in range(32) if bits >> relay & 1))
            case ["relay", verb, name] if re.fullmatch("[0-9A-V]", name):
                relay = int(name, 32)
                if verb == "read":
                    return "on" if relay in self.coils else "off"
                if verb in ("on", "off"):
                    self._energize(self.coils | {relay} if verb == "on" else self.coils - {relay})
        return None

    def _energize(self, coils: frozenset[int]) -> None:
        opening, closing = self.coils - coils, coils - self.coils
        self.coils = coils
        if self.faults.injected:
            self._stick("relay_stuck_open", closing, self._stuck_open)
            self._stick("relay_stuck_closed", opening, self._stuck_closed)
        if opening:
            self.world.at(self.world.time + self.opens_after, partial(self._move, opening))
        if closing:
            touch = self.world.time + self.closes_after
            self.world.at(touch, partial(self._move, closing))
            if self.bounce:
                self.world.at(touch + self.bounce / 2, partial(self._move, closing, rebound=True))
                self.world.at(touch + self.bounce, partial(self._move, closing))

    def _move(self, relays: frozenset[int], rebound: bool = False) -> None:
        contacts = self.world.contacts - relays
        if not rebound:
            contacts |= self.coils & relays
        contacts = (contacts | self._stuck_closed) - self._stuck_open
        if contacts != self.world.contacts:
            self.world.contacts = contacts
            self.world.changed()

    def _stick(self, kind: str, moving: frozenset[int], stuck: set[int]) -> None:
        fault = self.faults.waiting(kind, self.role)
        if fault is None or not (moving or fault.relay is not None):
            return
        if fault.relay is None:
            fault.relay = sorted(moving)[fault.due % len(moving)]
        self.faults.strikes(kind, self.role)
        stuck.add(fault.relay)
        self._move(frozenset())

    def suffer_faults(self) -> None:
        self._stick("relay_stuck_open", frozenset(), self._stuck_open)
        self._stick("relay_stuck_closed", frozenset(), self._stuck_closed)

    def _free_contacts(self) -> None:
        with self.world.lock:
            self.world.catch_up()
            freed = frozenset(self._stuck_open | self._stuck_closed)
            self._stuck_open.clear()
            self._stuck_closed.clear()
            self._move(freed)

    def leave_in_odd_state(self) -> None:
        self._energize(frozenset({1, 6, 17}))
