"""The DAQ's running acquisitions. Each works out its samples after the fact."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, inf
from typing import Any

import numpy as np

from station.sim.circuit import Terminal, solve
from station.sim.instruments.base import Tap
from station.sim.instruments.ni_usb_6363 import (
    AI_CONVERTER,
    AO_START,
    CLOCK_CONVERTER,
    PFI_THRESHOLD,
    NiUsb6363,
    daq_error,
)
from station.sim.waves import NO_TIMES, Array, joined

_AI_REACH = 1.05
_CLOCK_ACCURACY = (50e-6, 0.0)
USUAL_SWITCHING = 11e-6
"""Seconds from one channel to the next, unless a task sets the convert rate."""
_MULTIPLEXER_FARADS = 100e-12
_FLOATING_SIEMENS = 1e-9
_USB_TRANSFER = 8192
"""Samples that go to the computer without being asked for."""
_SEARCH_SECONDS = 0.25
_WRAP = 2.0**32


@dataclass(slots=True)
class Channel:
    kind: str
    """`ai`, `ao`, `di`, `do`, `frequency` or `edges`."""
    name: str
    low: float = 0.0
    high: float = 0.0
    minus: str = ""
    """The other input of a differential pair."""
    lines: tuple[str, ...] = ()
    terminal: str = ""
    rising: bool = True
    initial_count: int = 0


def _accuracy(daq: NiUsb6363, span: float) -> tuple[float, float]:
    return daq.input_accuracy[0], daq.input_accuracy[1] * span


def _carry_over(terminal: Terminal, seconds: float) -> float:
    """How much of the step from the channel before is left, once the source has had this long."""
    node = terminal.node
    if terminal.wave is not node:
        return 0.0  # A sensor's output is stiff.
    siemens, farads = solve(node.outside + node.inside)[1], node.farads + _MULTIPLEXER_FARADS
    if siemens < _FLOATING_SIEMENS:
        return 0.0
    return _MULTIPLEXER_FARADS / farads * exp(-seconds * siemens / farads)


class Scan:
    """On-demand readings of some analog inputs. Each reading converts them all."""

    def __init__(self, daq: NiUsb6363, channels: list[Channel]) -> None:
        def terminal(name: str) -> Terminal:
            return daq.world.terminal(f"{daq.role}.{name}")

        self._daq = daq
        self._inputs = [
            (
                terminal(channel.name),
                terminal(channel.minus) if channel.minus else None,
                _accuracy(daq, channel.high),
                channel.high * _AI_REACH,
            )
            for channel in channels
        ]

    def read(self, switching: float) -> Sequence[float]:
        return _Readings(self, self._daq.world.time, switching)

    def convert(self, index: int, time: float, switching: float) -> float:
        plus, _, accuracy, reach = self._inputs[index]
        volts = self._level(index, time)
        if len(self._inputs) > 1 and (part := _carry_over(plus, switching)):
            volts += (self._level(index - 1, time) - volts) * part
        volts = self._daq.measured(AI_CONVERTER, volts, accuracy, reach / 32768, 0.25)
        return -reach if volts < -reach else reach if volts > reach else volts

    def _level(self, index: int, time: float) -> float:
        plus, minus, _, _ = self._inputs[index]
        return plus.wave.at(time) - minus.wave.at(time) if minus else plus.wave.at(time)

    def __len__(self) -> int:
        return len(self._inputs)


class _Readings(Sequence[float]):
    """One scan. A client mostly wants one channel of many, so each is worked out when asked for."""

    def __init__(self, scan: Scan, time: float, switching: float) -> None:
        self._scan, self._time, self._switching = scan, time, switching
        self._known: dict[int, float] = {}

    def __len__(self) -> int:
        return len(self._scan)

    def __getitem__(self, index: Any) -> Any:
        if index not in self._known:
            self._known[index] = self._scan.convert(index, self._time, self._switching)
        return self._known[index]


class Acquisition:
    """Use it holding the world's lock, caught up."""

    def __init__(self, daq: NiUsb6363, trigger: tuple[str, bool] | None, limit: float) -> None:
        self.daq, self._trigger = daq, trigger
        self.limit = limit
        """How many samples it will take."""
        self.taken = self._sent_for = 0
        self.origin: float | None = None if trigger else daq.world.time
        self._searched_until = daq.world.time
        self._taps: dict[str, Tap] = {}
        if trigger:
            self.tap(trigger[0])

    def tap(self, name: str) -> None:
        if name != AO_START and name not in self.daq.timebases and name not in self._taps:
            self._taps[name] = Tap(self.daq.world.terminal(f"{self.daq.role}.{name}"))
            self.daq.taps.append(self._taps[name])

    def close(self) -> None:
        self.daq.taps = [tap for tap in self.daq.taps if tap not in self._taps.values()]

    def edges(self, name: str, rising: bool, start: float, most: float) -> Array:
        """From `start` until now; it stops looking once it has more than `most`."""
        now = self.daq.world.time
        if name == AO_START:
            return np.array([time for time in self.daq.ao_starts if start <= time <= now])
        found, count = [], 0
        while start < now and count <= most and name in self._taps:
            until = min(start + _SEARCH_SECONDS, now)
            found.append(self._taps[name].crossings(start, until, PFI_THRESHOLD, rising))
            start, count = until, count + len(found[-1])
        return joined(found)

    def look_for_trigger(self) -> None:
        if self.origin is None and self._trigger:
            edges = self.edges(*self._trigger, self._searched_until, 0)
            self._searched_until = self.daq.world.time
            self.origin = float(edges[0]) if len(edges) else None

    def available(self) -> int:
        self.look_for_trigger()
        if self.origin is None:
            return 0
        return int(min(self._acquired(self.origin), self.limit)) - self.taken

    def arrived(self) -> int:
        """What has crossed USB. Asking sends for the rest, which is there at the next asking."""
        acquired = self.taken + self.available()
        crossed = max(self._sent_for, acquired - acquired % _USB_TRANSFER)
        self._sent_for = acquired
        return max((acquired if acquired == self.limit else crossed) - self.taken, 0)

    def _acquired(self, origin: float) -> int:
        raise NotImplementedError

    def due(self, count: int) -> float:
        """When this many more will be there, if that is known."""
        return inf

    def take(self, count: int) -> Array:
        """One row for each channel."""
        raise NotImplementedError


class Voltages(Acquisition):
    def watch(self, channels: list[Channel], rate: float, switching: float) -> Voltages:
        self._channels, self._rate, self._switching = channels, rate, switching
        for channel in channels:
            for name in filter(None, (channel.name, channel.minus)):
                self.tap(name)
        return self

    def _acquired(self, origin: float) -> int:
        return int((self.daq.world.time - origin) * self._rate + 1e-3)

    def due(self, count: int) -> float:
        return inf if self.origin is None else self.origin + (self.taken + count) / self._rate

    def take(self, count: int) -> Array:
        times = (self.origin or 0.0) + np.arange(self.taken, self.taken + count) / self._rate
        self.taken += count
        # One converter serves the channels in turn.
        skew = min(self._switching, 1 / self._rate / len(self._channels))
        rows = np.empty((len(self._channels), count))
        for index, channel in enumerate(self._channels):
            volts = self._taps[channel.name].sample(times + index * skew)
            if channel.minus:
                volts = volts - self._taps[channel.minus].sample(times + index * skew)
            rows[index] = volts
        for index, channel in enumerate(self._channels):
            volts, terminal = rows[index], self._taps[channel.name].terminal
            if len(rows) > 1:
                volts = volts + (rows[index - 1] - volts) * _carry_over(terminal, skew)
            span, step = channel.high, channel.high * _AI_REACH / 32768
            volts = self.daq.biased_array(AI_CONVERTER, volts, _accuracy(self.daq, span))
            volts += self.daq.world.random.normal(0, self.daq.input_noise * span, count)
            rows[index] = np.clip(np.rint(volts / step), -32768, 32767) * step
        return rows


class Counts(Acquisition):
    """A counter that is latched at each edge of a signal, or else whenever it is read."""

    def watch(self, channel: Channel, latch: tuple[str, bool] | None, room: float) -> Counts:
        self._channel, self._latch, self._room = channel, latch, room
        self._latched, self._gathered_until = NO_TIMES, -inf
        self._total, self._counted_until = 0, -inf
        self._last_tick: Array = NO_TIMES
        self.tap(channel.terminal)
        if latch:
            self.tap(latch[0])
        return self

    def _acquired(self, origin: float) -> int:
        if self._latch is None:
            return self.taken + 1
        wanted = self.limit + 1 - self.taken - len(self._latched)
        if wanted > 0 and self._gathered_until < self.daq.world.time:
            start = max(origin, self._gathered_until)
            times = self.edges(*self._latch, start, min(wanted, self._room))
            self._gathered_until = self.daq.world.time
            self._latched = joined([self._latched, self._values(times, origin)])
        if self.limit == inf and len(self._latched) > self._room:
            raise daq_error(-200279)
        return self.taken + len(self._latched)

    def _ticks(self, times: Array, origin: float, hertz: float) -> Array:
        """In place of `times`, since a record can hold a million."""
        times -= origin
        times *= self.daq.biased(CLOCK_CONVERTER, hertz, _CLOCK_ACCURACY)
        return np.floor(times, out=times)

    def _values(self, times: Array, origin: float) -> Array:
        channel = self._channel
        if channel.kind == "frequency":
            ticks = np.concatenate((self._last_tick, self._ticks(times, origin, self.daq.timebase)))
            self._last_tick = ticks[-1:]
            return self.daq.timebase / np.maximum(np.diff(ticks), 1)
        if channel.terminal in self.daq.timebases:
            counts = self._ticks(times, origin, self.daq.timebases[channel.terminal])
        else:
            start = max(origin, self._counted_until)
            edges = self.edges(channel.terminal, channel.rising, start, inf)
            counts = self._total + np.searchsorted(edges, times).astype(np.float64)
            self._total, self._counted_until = self._total + len(edges), self.daq.world.time
        if channel.initial_count:
            counts += channel.initial_count
        return counts % _WRAP if len(counts) and counts[-1] >= _WRAP else counts

    def count(self) -> int:
        """The count register now, where it counts a timebase."""
        if self._channel.terminal not in self.daq.timebases:
            raise daq_error(-200452, "Only the count of a timebase can be read here.")
        self.look_for_trigger()
        if self.origin is None:
            return self._channel.initial_count
        return int(self._values(np.array([self.daq.world.time]), self.origin)[0])

    def take(self, count: int) -> Array:
        self.taken += count
        if self._latch is None:
            return self._values(np.full(count, self.daq.world.time), self.origin or 0.0)[None]
        taken, self._latched = self._latched[:count], self._latched[count:].copy()
        return taken[None]
