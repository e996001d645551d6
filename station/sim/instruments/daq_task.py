"""An NI-DAQmx task on the simulated device, whichever wire reaches it.

Its methods take the world's lock themselves, and never wait while they hold it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf
from typing import Any

import numpy as np
from nidaqmx.errors import DaqReadError

from station.sim.instruments import costs
from station.sim.instruments.daq_inputs import (
    USUAL_SWITCHING,
    Acquisition,
    Channel,
    Counts,
    Scan,
    Voltages,
)
from station.sim.instruments.ni_usb_6363 import (
    LINE,
    Client,
    NiUsb6363,
    daq_error,
    daq_message,
)
from station.sim.instruments.syntax import smallest_range
from station.sim.waves import Array

ALL_AVAILABLE = -1
_LONGEST_NAP = 0.25
_LONGEST_WAIT = 3600.0
"""What "wait for ever" comes to, so that a simulation ends."""


class DaqTask:
    def __init__(self, daq: NiUsb6363, client: Client) -> None:
        self.daq, self.client = daq, client
        self.channels: list[Channel] = []
        self.kind = ""
        self.timed = False
        self.finite = True
        self.rate = 0.0
        self.samples = 1000
        self.switching = USUAL_SWITCHING
        self.sample_clock: tuple[str, bool] | None = None
        self.trigger_source, self.trigger_rising, self.triggered = "", True, False
        self.reads_only_available = False
        self.running = False
        self.valid = True
        self._acquisition: Acquisition | None = None
        self._scan = Scan(daq, [])
        self._waveforms: Array | None = None
        self._ends_at = -inf

    def _add(self, channels: list[Channel]) -> list[Channel]:
        self.check_idle()
        if self.kind not in ("", channels[0].kind):
            raise daq_error(-200559)
        self.kind = channels[0].kind
        self.channels += channels
        return channels

    def check_idle(self) -> None:
        if self.running or not self.valid:
            raise daq_error(-200479 if self.valid else -200088)

    def add_inputs(self, names: str, low: float, high: float, paired: bool | None) -> list[Channel]:
        """`paired` is differential; None is the device's default, which is paired if it can be."""
        if not -10 <= low < high <= 10:
            raise daq_error(-200077, f"Range: {low} to {high}")
        span, channels = smallest_range(self.daq.input_ranges, max(-low, high)), []
        for name in self.daq.expand(names, "ai"):
            number = int(name[2:])
            if paired and number & 8:
                raise daq_error(-200077, f"{name} cannot be differential")
            minus = "" if paired is False or number & 8 else f"ai{number + 8}"
            channels.append(Channel("ai", name, -span, span, minus))
        self._add(channels)
        self._scan = Scan(self.daq, self.channels)
        return channels

    def add_outputs(self, names: str, low: float, high: float) -> list[Channel]:
        if not -10 <= low < high <= 10:
            raise daq_error(-200077, f"Range: {low} to {high}")
        return self._add([Channel("ao", name, low, high) for name in self.daq.expand(names, "ao")])

    def add_lines(self, kind: str, names: str, one_each: bool) -> list[Channel]:
        lines = self.daq.expand(names, LINE)
        if any(self.daq.one_way_ports.get(line[:5], kind) != kind for line in lines):
            raise daq_error(-200012, names)
        groups = [(line,) for line in lines] if one_each else [tuple(lines)]
        return self._add([Channel(kind, group[0], lines=group) for group in groups])

    def add_counter(self, kind: str, name: str, rising: bool, initial: int = 0) -> list[Channel]:
        counter, *others = self.daq.expand(name, "ctr")
        if others or self.channels:
            raise daq_error(-200077, "A task has one counter input.")
        usual = self.daq.counter_gates if kind == "frequency" else self.daq.counter_sources
        terminal = usual[int(counter[3:])]
        channel = Channel(kind, counter, terminal=terminal, rising=rising, initial_count=initial)
        return self._add([channel])

    def set_timing(
        self, rate: float | None, source: str, rising: bool, finite: bool, samples: int
    ) -> None:
        """With no rate, the timing is implicit."""
        self.check_idle()
        if not self.channels:
            raise daq_error(-200478)
        if self.kind in ("di", "do") or (rate is None) != (self.kind == "frequency"):
            raise daq_error(-200452, "This timing is not simulated for these channels.")
        if (rate is not None and not 0 < rate < inf) or samples < (2 if finite else 0):
            raise daq_error(-200077, f"Rate {rate}, samples {samples}")
        if source and source != "OnboardClock":
            if self.kind != "edges":
                raise daq_error(-200452, "Only a counter's sample clock may be external here.")
            self.sample_clock = (self.daq.route(source), rising)
        elif rate is not None:
            rate = self.daq.sample_timebase / max(round(self.daq.sample_timebase / rate), 1)
        self.timed, self.finite, self.samples, self.rate = True, finite, samples, rate or 0.0

    def set_convert_rate(self, hertz: float) -> None:
        self.check_idle()
        if self.kind != "ai" or not 0 < hertz <= self.daq.fastest_input:
            raise daq_error(-200077, f"Convert rate: {hertz}")
        self.switching = 1 / hertz

    def _verify(self) -> None:
        if not self.channels:
            raise daq_error(-200478)
        if self.triggered and (not self.trigger_source or self.kind in ("ao", "di", "do")):
            raise daq_error(-200452, "This trigger is not simulated.")
        if not self.timed:
            return
        count = len(self.channels)
        fastest = self.daq.fastest_input if count == 1 else self.daq.fastest_scan / count
        if self.kind == "ai" and self.rate > fastest:
            raise daq_error(-200081)
        if self.kind == "edges" and self.sample_clock is None:
            raise daq_error(-200303)
        if self.kind == "ao":
            if self.rate > self.daq.fastest_output:
                raise daq_error(-200332)
            if self._waveforms is None:
                raise daq_error(-200462)

    def _resources(self) -> list[str]:
        if self.kind in ("ai", "di"):
            return ["ai"] if self.kind == "ai" else []
        names = [name for channel in self.channels for name in channel.lines or (channel.name,)]
        return [*names, "ao timing"] if self.kind == "ao" and self.timed else names

    def start(self) -> None:
        world = self.daq.world
        self.check_idle()
        self._verify()
        self.daq.spend(costs.DAQ_START)
        with world.lock:
            now = world.catch_up()
            self.daq.reserve(self._resources(), self)
            self.running = True
            self._acquisition = self._acquire()
            if self.kind == "ao" and self.timed and self._waveforms is not None:
                self.daq.ao_starts = [*self.daq.ao_starts[-63:], now]
                self._ends_at = now + self.samples / self.rate if self.finite else inf
                for channel, volts in zip(self.channels, self._waveforms, strict=True):
                    if self.finite:
                        self.daq.play(channel.name, np.resize(volts, self.samples), self.rate)
                    else:
                        self.daq.repeat(channel.name, volts, self.rate)

    def _acquire(self) -> Acquisition | None:
        trigger = (
            (self.daq.route(self.trigger_source), self.trigger_rising) if self.triggered else None
        )
        limit = self.samples if self.timed and self.finite else inf
        if self.kind == "ai" and self.timed:
            return Voltages(self.daq, trigger, limit).watch(
                self.channels, self.rate, self.switching
            )
        if self.kind in ("edges", "frequency"):
            channel, latch = self.channels[0], self.sample_clock
            if self.kind == "frequency":
                latch = (channel.terminal, channel.rising)
            room = max(self.samples, 100_000 if self.rate > 1e4 else 10_000) if self.timed else inf
            return Counts(self.daq, trigger, limit).watch(channel, latch, room)
        return None

    def _halt(self) -> None:
        if self._acquisition is not None:
            self._acquisition.close()
        if self.running and self.kind == "ao" and self.timed:
            for channel in self.channels:
                if playing := self.daq.playing.get(channel.name):
                    self.daq.hold(channel.name, playing.at(self.daq.world.time))
        self.running, self._acquisition = False, None
        self.daq.release(self)

    def stop(self) -> None:
        with self.daq.world.lock:
            self.daq.world.catch_up()
            self._halt()

    def close(self) -> None:
        self.stop()
        self.valid = False

    def abandon(self) -> None:
        self._halt()
        self.valid = False

    def _wait(self, due: Callable[[], float | None], timeout: float) -> bool:
        """`due` gives None when the wait is over, or else when it will be, if that is known."""
        world = self.daq.world
        began = world.clock.now()
        deadline = began + (_LONGEST_WAIT if timeout < 0 else timeout)
        while True:
            with world.lock:
                now = world.catch_up()
                if not self.running:
                    raise daq_error(-200088)
                time = due()
            if time is None or now >= deadline:
                return time is None
            if time == inf:
                time = now + max(1e-3, (now - began) / 20)
            # In short naps, so that stopping the task from another thread ends the wait.
            world.clock.sleep(max(min(time, deadline, now + _LONGEST_NAP) - now, 1e-9))

    def _done_at(self) -> float | None:
        acquisition = self._acquisition
        if acquisition is None or not self.timed:
            return self._ends_at if self._ends_at > self.daq.world.time else None
        if not self.finite:
            return inf
        left = self.samples - acquisition.taken
        return None if acquisition.available() >= left else acquisition.due(left)

    def is_done(self) -> bool:
        return not self.running or self._wait(self._done_at, 0.0)

    def wait_until_done(self, timeout: float) -> None:
        if self.running and not self._wait(self._done_at, timeout):
            raise daq_error(-200560)

    def available(self) -> int:
        with self.daq.world.lock:
            self.daq.world.catch_up()
            return self._acquisition.arrived() if self._acquisition else 0

    def count(self) -> int:
        self.daq.spend(costs.DAQ_ON_DEMAND)
        with self.daq.world.lock:
            self.daq.world.catch_up()
            if not isinstance(self._acquisition, Counts):
                raise daq_error(-200452, "Only a running counter has a count.")
            return self._acquisition.count()

    def default_count(self) -> int:
        """How many samples "all available" means."""
        if not self.timed:
            return 1
        if self.finite and not self.reads_only_available:
            return self.samples - (self._acquisition.taken if self._acquisition else 0)
        return self.available()

    def read(self, count: int, timeout: float) -> Any:
        """A row of samples for each channel. A digital sample has a bit for each line."""
        if self.kind == "ao":
            raise daq_error(-200452, "An analog output cannot be read.")
        if self.running:
            return self._read(count, timeout)
        self.start()
        try:
            return self._read(count, timeout)
        finally:
            self.stop()

    def _read(self, count: int, timeout: float) -> Any:
        world = self.daq.world
        already_there = count == ALL_AVAILABLE and self.timed and not self.finite
        count = self.default_count() if count == ALL_AVAILABLE else count
        if not self.timed and self.kind != "frequency":
            return list(zip(*[self.sample() for _ in range(count)], strict=True))
        self.daq.spend(costs.DAQ_ON_DEMAND)
        if not self.timed:
            with world.lock:
                world.catch_up()
                if self._acquisition is not None:
                    self._acquisition.close()
                    self._acquisition = self._acquire()
        acquisition = self._acquisition
        if acquisition is None:
            raise daq_error(-200088)
        if acquisition.taken + count > acquisition.limit:
            raise DaqReadError(daq_message(-200278), -200278, 0)

        def due() -> float | None:
            if already_there or acquisition.available() >= count:
                return None
            return acquisition.due(count)

        if not self._wait(due, timeout):
            code = -200284 if self.timed else -200474
            raise DaqReadError(daq_message(code), code, 0)
        with world.lock:
            return acquisition.take(count)

    def sample(self, longest_list: float = inf) -> Sequence[Any]:
        """One on-demand sample of each channel of a running task. Use a longer scan at once."""
        world = self.daq.world
        scan = self.switching * len(self.channels) if self.kind == "ai" else 0.0
        self.daq.spend(max(costs.DAQ_ON_DEMAND, scan))
        with world.lock:
            world.catch_up()
            if self.kind == "ai":
                readings = self._scan.read(self.switching)
                return readings if len(self.channels) > longest_list else list(readings)
            if self._acquisition is not None:
                armed = self._acquisition.available()
                return [float(self._acquisition.take(1)[0, 0]) if armed else 0.0]
            high = world.lines.get
            return [
                high(channel.name, False)
                if len(channel.lines) == 1
                else sum(high(line, False) << bit for bit, line in enumerate(channel.lines))
                for channel in self.channels
            ]

    def write(self, rows: Sequence[Any], auto_start: bool) -> None:
        """A row of samples for each channel. A digital sample has a bit for each line."""
        if self.kind not in ("ao", "do") or not self.valid:
            raise daq_error(-200452 if self.valid else -200088)
        if len(rows) != len(self.channels):
            raise daq_error(-200524)
        for channel, row in zip(self.channels, rows, strict=True) if self.kind == "ao" else ():
            least, most = (row[0], row[0]) if len(row) == 1 else (np.min(row), np.max(row))
            if not channel.low <= least <= most <= channel.high:
                raise daq_error(-200561)
        if self.timed:
            self.check_idle()
            self._waveforms = np.array(rows, np.float64)
            if auto_start:
                self.start()
        elif self.running:
            self._put(rows)
        else:
            self.start()
            try:
                self._put(rows)
            finally:
                self.stop()

    def _put(self, rows: Sequence[Any]) -> None:
        world = self.daq.world
        for sample in zip(*rows, strict=True):
            self.daq.spend(costs.DAQ_ON_DEMAND)
            with world.lock:
                world.catch_up()
                pairs = zip(self.channels, sample, strict=True)
                if self.kind == "ao":
                    for channel, volts in pairs:
                        self.daq.hold(channel.name, float(volts))
                elif self.daq.expired:
                    raise daq_error(-200678)
                else:
                    self.daq.set_lines(
                        {
                            line: bool(int(bits) >> bit & 1)
                            for channel, bits in pairs
                            for bit, line in enumerate(channel.lines)
                        }
                    )
