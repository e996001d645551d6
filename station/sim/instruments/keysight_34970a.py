"""Keysight 34970A switch unit, with a 34903A actuator module in each of its first two slots."""

from __future__ import annotations

from station.sim.instruments import costs
from station.sim.instruments.base import Work
from station.sim.instruments.relays import RelayBank
from station.sim.instruments.scpi import Scpi, Setting, command
from station.sim.instruments.syntax import FLAG, ScpiError, channel_list

_SLOTS = (100, 200)
_RELAYS = {slot + n + 1: 20 * module + n for module, slot in enumerate(_SLOTS) for n in range(20)}
_SECONDS_EACH = 1 / 120


class Keysight34970a(RelayBank, Scpi):
    """The first module's channels are the fixture's relays 0 to 19, and the second's 20 to 39."""

    model = "keysight-34970a"
    identity = "HEWLETT-PACKARD,34970A,{},13-2-2"
    odd_state = ":ROUT:CLOS (@102,107,118)"
    settings = (Setting("MEMory:STATe:RECall:AUTO", "recalls", FLAG, True),)

    def plug_in(self) -> None:
        self.coils = frozenset()

    def finish_reset(self) -> None:
        if self.coils:
            self.energize(frozenset())

    def _relays(self, channels: str) -> list[int]:
        try:
            return [_RELAYS[channel] for channel in channel_list(channels)]
        except KeyError:
            raise ScpiError(112, "Channel list: channel number out of range") from None

    @command("ROUTe:CLOSe", True, cost=costs.RELAY_COMMAND)
    @command("ROUTe:OPEN", False, cost=costs.RELAY_COMMAND)
    def _route(self, close: bool, channels: str) -> Work:
        """One relay after another."""
        for relay in self._relays(channels):
            if close != (relay in self.coils):
                self.energize(self.coils ^ {relay})
                yield _SECONDS_EACH

    @command("ROUTe:CLOSe?", True)
    @command("ROUTe:OPEN?", False)
    def _states(self, closed: bool, channels: str) -> str:
        return self.show_all(closed == (relay in self.coils) for relay in self._relays(channels))

    @command("SYSTem:CTYPe?")
    def _module(self, slot: str) -> str:
        if slot not in ("100", "200", "300"):
            raise ScpiError(-224)
        return "HEWLETT-PACKARD," + ("34903A,0,1.0" if int(slot) in _SLOTS else "0,0,0")
