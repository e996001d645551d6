"""Numato 32-channel USB relay board."""

from __future__ import annotations

import re

from station.sim.instruments import costs
from station.sim.instruments.base import Link, Work
from station.sim.instruments.relays import RelayBank


class Numato32(RelayBank):
    """It has no error reply: a command that it does not know gets just the prompt."""

    model = "numato-32"
    terminator = b"\r"
    _id = "SIMULATE"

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
                self.energize(frozenset())
            case ["relay", "readall"]:
                return f"{sum(1 << relay for relay in self.coils):08X}"
            case ["relay", "writeall", digits] if re.fullmatch("[0-9a-f]{8}", digits):
                bits = int(digits, 16)
                self.energize(frozenset(relay for relay in range(32) if bits >> relay & 1))
            case ["relay", verb, name] if re.fullmatch("[0-9A-V]", name):
                relay = int(name, 32)
                if verb == "read":
                    return "on" if relay in self.coils else "off"
                if verb in ("on", "off"):
                    self.energize(self.coils | {relay} if verb == "on" else self.coils - {relay})
        return None

    def leave_in_odd_state(self) -> None:
        self.energize(frozenset({1, 6, 17}))
