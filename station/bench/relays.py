"""Moves relays, break before make, and checks their contacts by the second pole, if any."""

from collections.abc import Callable

from station.bench.bench import Bench
from station.clock import Clock
from station.errors import InstrumentFault
from station.fixture.model import Fixture, Wire

USUAL_SETTLING = 0.010
# As parts of the settling time.
_FIRST_LOOK, _POLL, _LONGEST_BOUNCE, _LONG_AGO, _PATIENCE = 0.65, 0.2, 0.5, 5, 25
_FIRST_LOOK_AT_BREAK = 0.25
_UNSEEN = 3
"""Contacts that nothing senses get this many settling times."""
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
        self.closing = False
        """Whether a contact has been told to close since all were confirmed."""
        self._moved_at = self._seen_open_at = float("-inf")
        self._settling = bench.settling("switch", USUAL_SETTLING)

    def move(self, wanted: frozenset[int]) -> None:
        """A relay closes only once those in its way are proven open. `confirm` proves the rest."""
        self.make_way(wanted)
        if wanted != self.closed:
            self.set_unchecked(wanted)

    def make_way(self, wanted: frozenset[int]) -> None:
        """The first half of `move`, which is all of it if nothing has to close."""
        opening, closing = self.closed - wanted, wanted - self.closed
        wires = self._fixture.wires_by_relay
        clash = any(self._clash(wires[one], wires[other]) for one in opening for other in closing)
        if opening and (clash or not closing):
            self.set_unchecked(self.closed & wanted)
        if closing and not self.confirmed and self._seen_open_at != self._moved_at:
            if self.closing:
                self.confirm()
            else:
                self._see_open()

    def _see_open(self) -> None:
        """Contacts that have parted need not come to rest before the next command goes out."""
        clock, settling = self._bench.clock, self._settling
        if not self._fixture.relay_sense:
            self.confirm()
            return
        clock.sleep(self._moved_at + _FIRST_LOOK_AT_BREAK * settling - clock.now())
        if self._misplaced():
            self.confirm()
        self._seen_open_at = self._moved_at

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
        self.closing |= bool(closed - self.closed)
        self.closed, self.confirmed = closed, False
        self._bench.switch.set_closed(closed)
        self._moved_at = self._bench.clock.now()

    def confirm(self, *, again: bool = False) -> None:
        if again or not self.confirmed:
            self.confirmed = False
            for cause in self.stuck():
                raise InstrumentFault("switch", cause)
            self.confirmed, self.closing = True, False

    def stuck(self) -> list[str]:
        """Each relay whose contacts do not get to where they were sent."""
        if not self._fixture.relay_sense:
            clock = self._bench.clock
            clock.sleep(self._moved_at + _UNSEEN * self._settling - clock.now())
            return []
        return wait_for_contacts(self._bench.clock, self._moved_at, self._settling, self._misplaced)

    def _misplaced(self) -> list[str]:
        contacts = self._bench.daq.read_lines(self._fixture.relay_sense or "")
        return [
            f"relay {relay} ({wire.terminal or 'a passive'} to {wire.pin}) is stuck "
            + ("closed" if contacts[relay] else "open")
            for relay, wire in self._fixture.wires_by_relay.items()
            if contacts[relay] != (relay in self.closed)
        ]
