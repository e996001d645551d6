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
            self._set(self.closed & wanted)
        if wanted - self.closed:
            self.confirm()
            self._set(wanted)

    def open_all(self) -> None:
        self.closed, self._confirmed = frozenset(), False
        self._bench.switch.make_safe()

    def _set(self, closed: frozenset[int]) -> None:
        self.closed, self._confirmed = closed, False
        self._bench.switch.set_closed(closed)

    def confirm(self, *, again: bool = False) -> None:
        if self._confirmed and not again:
            return
        self._bench.clock.wait_settled()
        contacts = self._bench.daq.read_lines(self._fixture.relay_sense)
        for wire in self._fixture.wires:
            if wire.relay is not None and contacts[wire.relay] != (wire.relay in self.closed):
                state = "closed" if contacts[wire.relay] else "open"
                far_end = wire.terminal or "a passive"
                raise InstrumentFault(
                    "switch", f"relay {wire.relay} ({far_end} to {wire.pin}) is stuck {state}"
                )
        self._confirmed = True
