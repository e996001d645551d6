"""What all instruments share: their small errors, and a queue of work that takes time."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable
from datetime import date, timedelta
from itertools import chain
from math import inf
from zlib import crc32

from station.sim.circuit import Branch, Node, Terminal
from station.sim.faults import Faults
from station.sim.waves import Array
from station.sim.world import World

Work = Generator[float, None, None]
"""Yields the seconds for which the instrument is busy before it goes on."""
Accuracy = tuple[float, float]
"""As a data sheet gives it: a fraction of the value, plus an amount."""

OVERLOAD = 9.9e37
_BIAS = 0.25
"""The most of its stated accuracy that an instrument's gain and offset errors use."""
_NOISE = 0.05
"""The standard deviation of a reading, as a part of the stated offset accuracy."""
_SLOWEST = 10.0
"""On a harsh bench, the most by which an action's cost is multiplied."""
_SCATTER = 0.3
_SLOW_ANSWER_SECONDS = 0.2
_TRICKLE_SECONDS = 0.25
_TRICKLE_BYTES = 4096
_LONGEST_MESSAGE = 1 << 22


class Instrument:
    model: str
    converters = 8
    """How many sources and meters inside it have gain and offset errors of their own."""

    def __init__(self, role: str, world: World, faults: Faults) -> None:
        self.role, self.world, self.faults = role, world, faults
        self.calibrated_on = date.today() - timedelta(days=30)
        self.reseed()

    def reseed(self) -> None:
        self._biases = self.world.random.uniform(-_BIAS, _BIAS, (self.converters, 2)).tolist()
        self.noise: Callable[[], float] = chain.from_iterable(iter(self._noises, None)).__next__
        """Standard normal, cut off at three standard deviations."""
        self.harsh, self._pace, self._salt = self.world.harsh, 1.0, 0
        if self.harsh:
            self._pace = _SLOWEST ** self.world.random.uniform()
            self._salt = int(self.world.random.integers(2**32))

    def scatter(self, action: str) -> float:
        """About 1. It follows from the action and the relays, so no earlier unit can change it."""
        chance = crc32(action.encode(), (self._salt ^ hash(self.world.contacts)) % 2**32) / 2**32
        return 1 + _SCATTER * (2 * chance - 1)

    def slowness(self, action: str) -> float:
        """What a harsh bench multiplies this action's cost by."""
        return min(max(self._pace * self.scatter(action), 1.0), _SLOWEST)

    def drive(self) -> None:
        """Make the terminals match the settings."""

    def live_outputs(self) -> list[str]:
        return []

    def leave_in_odd_state(self) -> None:
        """Be as a careless last user left it."""

    def biased(self, converter: int, value: float, accuracy: Accuracy) -> float:
        gain, offset = self._biases[converter]
        return float(value * (1 + gain * accuracy[0]) + offset * accuracy[1])

    def biased_array(self, converter: int, values: Array, accuracy: Accuracy) -> Array:
        offset = self.biased(converter, 0.0, accuracy)
        return values * (self.biased(converter, 1.0, accuracy) - offset) + offset

    def _noises(self) -> list[float]:
        return list(self.world.random.standard_normal(128).clip(-3, 3)[::-1].tolist())

    def measured(
        self, converter: int, value: float, accuracy: Accuracy, step: float, nplc: float = 1.0
    ) -> float:
        gain, offset = self._biases[converter]
        part, amount = accuracy
        noise = self.noise() * _NOISE * amount * (nplc**-0.5 if nplc > 0.25 else 2.0)
        steps: int = round((value * (1 + gain * part) + offset * amount + noise) / step)
        return steps * step


def present(terminal: Terminal, *branches: Branch, farads: float = 0.0, lag: float = 0.0) -> None:
    """Working the circuit out is dear, so it is left alone when nothing has changed."""
    if branches != terminal.branches or terminal.signal is not None or lag != terminal.lag:
        terminal.present(*branches, farads=farads, lag=lag)


class Tap(Node):
    """The past voltage at a connector, wherever the relays had it at the time."""

    def __init__(self, terminal: Terminal) -> None:
        super().__init__(terminal.name)
        self.terminal = terminal
        self.followed = terminal.wave
        self.show(-inf, terminal.wave)


def follow(taps: Iterable[Tap], now: float) -> None:
    """Note where each connector leads now. Call it after each change of the circuit."""
    for tap in taps:
        if tap.followed is not tap.terminal.wave:
            tap.followed = tap.terminal.wave
            tap.show(now, tap.followed)


class Talker(Instrument):
    """An instrument that takes lines of text, one at a time, from any number of connections."""

    terminator = b"\n"
    reply_delay = 0.0

    def __init__(self, role: str, world: World, faults: Faults) -> None:
        super().__init__(role, world, faults)
        self.busy_until = -inf
        self.present_slowness = 1.0
        self._queue: deque[tuple[Link, Work]] = deque()

    def obey(self, message: str, link: Link) -> Work:
        raise NotImplementedError

    def suffer_faults(self) -> None:
        """Called at each exchange while any fault is injected."""

    def connect(self) -> Link:
        if self.faults.holds("refused_connection", self.role, ahead=1):
            raise ConnectionRefusedError("Connection refused")
        if self.faults.strikes("odd_state", self.role, ahead=1):
            self.leave_in_odd_state()
        return Link(self)

    def enqueue(self, message: str, link: Link) -> None:
        link.unfinished += 1
        obey = self._obey_slowly if self.harsh else self.obey
        self._queue.append((link, obey(message, link)))
        if len(self._queue) == 1:
            self._work()

    def reading_time(self, message: str) -> float:
        """How long it takes over a message before it obeys, on a harsh bench."""
        return 0.0

    def _obey_slowly(self, message: str, link: Link) -> Work:
        self.present_slowness = slowness = self.slowness(message)
        if seconds := self.reading_time(message):
            yield seconds
        for seconds in self.obey(message, link):
            yield seconds * slowness
        self.present_slowness = 1.0

    def _work(self) -> None:
        while self._queue:
            link, work = self._queue[0]
            for seconds in work:
                self.busy_until = self.world.time + seconds
                self.world.at(self.busy_until, self._work)
                return
            link.unfinished -= 1
            self._queue.popleft()


class Link:
    """One connection to an instrument. Use it holding the world's lock, caught up."""

    def __init__(self, instrument: Talker) -> None:
        self.instrument = instrument
        self.open = True
        self.unfinished = 0
        self._heard = b""
        self._replies: deque[tuple[float, bytes]] = deque()
        self._held_back = b""

    def send(self, data: bytes) -> None:
        instrument = self.instrument
        *lines, self._heard = (self._heard + data).split(instrument.terminator)
        if len(self._heard) > _LONGEST_MESSAGE:
            self.open = False
        for line in lines:
            if not self.open:
                return
            if self._held_back:
                self._replies.append((instrument.world.time, self._held_back))
                self._held_back = b""
            instrument.faults.count_exchange()
            if not instrument.faults.injected or self._gets_through():
                instrument.enqueue(line.decode("latin-1").strip(), self)

    def _gets_through(self) -> bool:
        faults, role = self.instrument.faults, self.instrument.role
        if faults.strikes("odd_state", role):
            self.instrument.leave_in_odd_state()
            self.open = False
        elif faults.strikes("dropped_connection", role) or faults.holds("refused_connection", role):
            self.open = False
        elif not faults.holds("silent_instrument", role):
            self.instrument.suffer_faults()
            return True
        return False

    def reply(self, data: bytes) -> None:
        instrument = self.instrument
        due = instrument.world.time + instrument.reply_delay * instrument.present_slowness
        if instrument.faults.injected and instrument.faults.holds(
            "slow_instrument", instrument.role
        ):
            due += _SLOW_ANSWER_SECONDS
        if self._replies:
            due = max(due, self._replies[-1][0])
        if instrument.faults.strikes("late_reply", instrument.role):
            self._held_back = data
            return
        if instrument.faults.strikes("trickling_bytes", instrument.role):
            for byte in data[:_TRICKLE_BYTES]:
                due += _TRICKLE_SECONDS
                self._replies.append((due, bytes([byte])))
            data = data[_TRICKLE_BYTES:]
        self._replies.append((due, data))

    def arrived(self) -> bytes:
        """Take what has reached the client by now."""
        data, now = b"", self.instrument.world.time
        while self._replies and self._replies[0][0] <= now:
            data += self._replies.popleft()[1]
        return data

    def next_news(self) -> float:
        """The earliest time at which more could arrive."""
        if self._replies:
            return self._replies[0][0]
        return self.instrument.busy_until if self.unfinished else inf
