"""Moves relays, break before make, and checks their contacts by the second pole."""

from station.bench.bench import Bench
from station.errors import InstrumentFault
from station.fixture.model import Fixture


class Relays:
    def __init__(self, bench: Bench, fixture: Fixture) -> None:
        self._bench = bench
        self._fixture = fixture
        self.closed: frozenset[int] = frozenset()
        self._confirmed = True

    def move(self, wanted: frozenset[int]) -> None:
        """On return, what had to open is proven open; what closes is proven by `confirm`."""
        if self.closed - wanted:
            self.set_unchecked(self.closed & wanted)
        if wanted - self.closed:
            self.confirm()
            self.set_unchecked(wanted)

    def open_all(self) -> None:
        self.closed, self._confirmed = frozenset(), False
        self._bench.switch.make_safe()

    def set_unchecked(self, closed: frozenset[int]) -> None:
        self.closed, self._confirmed = closed, False
        self._bench.switch.set_closed(closed)

    def confirm(self, *, again: bool = False) -> None:
        if again or not self._confirmed:
            for cause in self.stuck():
                raise InstrumentFault("switch", cause)
            self._confirmed = True

    def stuck(self) -> list[str]:
        """Each relay whose contacts are not where they were sent."""
        self._bench.clock.wait_settled()
        contacts = self._bench.daq.read_lines(self._fixture.relay_sense)
        return [
            f"relay {relay} ({wire.terminal or 'a passive'} to {wire.pin}) is stuck "
            + ("closed" if contacts[relay] else "open")
            for relay, wire in self._fixture.wires_by_relay.items()
            if contacts[relay] != (relay in self.closed)
        ]
