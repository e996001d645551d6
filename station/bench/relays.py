"""Moves relays, break before make, and checks their contacts by the second pole."""

from collections.abc import Callable

from station.bench.bench import Bench
from station.clock import Clock
from station.errors import InstrumentFault
from station.fixture.model import Fixture, Wire

USUAL_SETTLING = 0.010
# As parts of the settling time.
_FIRST_LOOK, _POLL, _LONGEST_BOUNCE, _LONG_AGO, _PATIENCE = 0.65, 0.2, 0.5, 5, 25
_BOUNCE = 0.4
"""As a part of the time that the contacts took to move."""


def wait_for_contacts(
    clock: Clock, moved_at: float, settling: float, misplaced: Callable[[], list[str]]
) -> list[str]:
    """Until none is `misplaced` and their bounce is over. Returns those that never got there."""
    clock.sleep(moved_at + _FIRST_LOOK * settling - clock.now())
    at_rest = clock.now() > moved_at + _LONG_AGO * settling
    deadline = clock.now() + _PATIENCE * max(settling, USUAL_SETTLING)
    while True:
        late = clock.now() > deadline
        if not (found := misplaced()) or late:
            break
        at_rest = False
        clock.sleep(_POLL * max(settling, USUAL_SETTLING))
    if not (found or at_rest):
        took = clock.now() - moved_at
        clock.sleep(max(min(_BOUNCE * took, _LONGEST_BOUNCE * settling), settling - took))
    return found


class Relays:
    def __init__(self, bench: Bench, fixture: Fixture) -> None:
        self._bench = bench
        self._fixture = fixture
        self.closed: frozenset[int] = frozenset()
        self.confirmed = True
        self._moved_at = float("-inf")
        self._settling = bench.settling("switch", USUAL_SETTLING)

    def move(self, wanted: frozenset[int]) -> None:
        """A relay closes only once those in its way are proven open. `confirm` proves the rest."""
        opening, closing = self.closed - wanted, wanted - self.closed
        wires = self._fixture.wires_by_relay
        if any(self._clash(wires[one], wires[other]) for one in opening for other in closing):
            self.set_unchecked(self.closed & wanted)
        if closing:
            self.confirm()
        if wanted != self.closed:
            self.set_unchecked(wanted)

    def _clash(self, one: Wire, other: Wire) -> bool:
        """Two lamp loads may overlap, since they move only while the lamp is dead."""
        if one.terminal and one.terminal == other.terminal:
            return True
        return one.pin == other.pin and one.pin not in self._fixture.floating

    def open_all(self) -> None:
        self.closed, self.confirmed = frozenset(), False
        self._bench.switch.make_safe()
        self._moved_at = self._bench.clock.now()

    def set_unchecked(self, closed: frozenset[int]) -> None:
        self.closed, self.confirmed = closed, False
        self._bench.switch.set_closed(closed)
        self._moved_at = self._bench.clock.now()

    def confirm(self, *, again: bool = False) -> None:
        if again or not self.confirmed:
            self.confirmed = False
            for cause in self.stuck():
                raise InstrumentFault("switch", cause)
            self.confirmed = True

    def stuck(self) -> list[str]:
        """Each relay whose contacts do not get to where they were sent."""
        return wait_for_contacts(self._bench.clock, self._moved_at, self._settling, self._misplaced)

    def _misplaced(self) -> list[str]:
        contacts = self._bench.daq.read_lines(self._fixture.relay_sense)
        return [
            f"relay {relay} ({wire.terminal or 'a passive'} to {wire.pin}) is stuck "
            + ("closed" if contacts[relay] else "open")
            for relay, wire in self._fixture.wires_by_relay.items()
            if contacts[relay] != (relay in self.closed)
        ]
