"""Time stamps of edges: a counter counts the timebase, and each edge latches the count."""

from typing import Any

import numpy as np
from nidaqmx.constants import READ_ALL_AVAILABLE, AcquisitionType, Edge, TriggerType

from station.drivers.daq_device import DaqDevice
from station.roles import Array

COUNTERS = ("ctr0", "ctr1", "ctr2", "ctr3")
_WRAP = 2**32
_MOST_EDGES = 6_000_000
"""Between two reads."""
_LONGEST_RECORD = 50_000_000
_FLUSH_SECONDS = 1e-3
_HIGHEST_RATE = 3e6


class Edges:
    def __init__(self, device: DaqDevice, terminal: str, start_on: str | None) -> None:
        counters = COUNTERS[: device.model.counters]
        counter = next((name for name in counters if name not in device.tasks.open), None)
        if counter is None:
            raise device.fault(f"all {'four' if len(counters) == 4 else 'its'} counters are in use")
        self._hertz = device.model.timebase
        self._wrap_seconds = _WRAP / self._hertz
        self._device, self._tasks, self._terminal = device, device.tasks, terminal
        self._counter, self._closed = counter, False
        self._times: Array = np.empty(0)
        """The record so far, and room for more."""
        self._length = self._wraps = 0
        self._last_count = 0.0
        # Setting a task up takes several calls, and the same few set-ups recur.
        self._label = f"stopped {counter} on {terminal} from {start_on}"
        self._task = self._tasks.unshelve(counter, self._label) or self._set_up(start_on)
        self._channel = self._tasks.counters[self._label]
        self._task.start()
        self._read_at = device.clock.now()
        self._began: float | None = None if start_on else self._read_at
        """Roughly when the count began, by the bench's clock, which tells how often it wrapped."""

    def _set_up(self, start_on: str | None) -> Any:
        device, counter, terminal = self._device, self._counter, self._terminal
        task = device.tasks.create(counter)
        channel = task.ci_channels.add_ci_count_edges_chan(device.physical(counter))
        device.tasks.counters[self._label] = channel
        channel.ci_count_edges_term = device.terminal(f"{self._hertz / 1e6:g}MHzTimebase")
        task.timing.cfg_samp_clk_timing(
            _HIGHEST_RATE,
            source=device.terminal(terminal),
            active_edge=Edge.RISING,
            sample_mode=AcquisitionType.CONTINUOUS,
            samps_per_chan=_MOST_EDGES,
        )
        if start_on:
            trigger = task.triggers.arm_start_trigger
            trigger.trig_type = TriggerType.DIGITAL_EDGE
            trigger.dig_edge_src = device.terminal(start_on)
            trigger.dig_edge_edge = Edge.RISING
        return task

    def times(self) -> Array:
        if not self._closed:
            self._device.call(f"count new edges on {self._terminal}", self._read)
        times = self._times[: self._length]
        times.flags.writeable = False
        return times

    def elapsed(self) -> float:
        """The record's own time now: zero until its trigger has come."""
        return self._device.call(f"read the count for {self._terminal}", self._elapsed)

    def _elapsed(self) -> float:
        self._check_running()
        seconds, now = float(self._channel.ci_count) / self._hertz, self._device.clock.now()
        if self._began is None:
            self._began = now - seconds if seconds else None
            return seconds
        return seconds + self._wrap_seconds * round(
            (now - self._began - seconds) / self._wrap_seconds
        )

    def close(self) -> None:
        was_closed, self._closed = self._closed, True
        # After a fault `prepare` frees the counter, and a second fault would hide the first.
        if not was_closed and self._is_running() and not self._device.distrust:
            what = f"stop timing edges on {self._terminal}"
            self._device.call(what, lambda: self._tasks.shelve(self._counter, self._label))

    def _is_running(self) -> bool:
        return self._tasks.open.get(self._counter) is self._task

    def _check_running(self) -> None:
        if not self._is_running():
            raise self._device.fault(f"the capture of edges on {self._terminal} was cut short")

    def _read(self) -> int:
        """Over USB a read only asks for the newest samples, which come with the next one."""
        self._check_running()
        clock, known = self._device.clock, self._length
        asked_at = clock.now()
        self._take()
        clock.sleep(asked_at + _FLUSH_SECONDS - clock.now())
        self._take()
        if self._length > known:
            self._add_unseen_wraps(known, clock.now())
        self._read_at = asked_at
        return self._length - known

    def _take(self) -> None:
        counts = self._task.read(READ_ALL_AVAILABLE, timeout=self._device.timeout)
        if len(fresh := np.asarray(counts, float).ravel()):
            if not 0 <= fresh.min() <= fresh.max() < _WRAP:
                raise self._device.fault(f"garbled counts from {self._terminal}")
            if self._length + len(fresh) > _LONGEST_RECORD:
                raise self._device.fault(f"the record of {self._terminal} has too many edges")
            self._append(fresh)

    def _add_unseen_wraps(self, known: int, now: float) -> None:
        """The counts do not show a whole turn of the counter that has no edge in it."""
        if self._began is None:
            self._began = now - self._times[self._length - 1]
        unexplained = now - self._began - self._times[self._length - 1]
        if now - self._read_at < self._wrap_seconds / 3:
            if missed := round(unexplained / self._wrap_seconds):
                self._times[known : self._length] += missed * self._wrap_seconds
                self._wraps += missed
        elif unexplained > 0.95 * self._wrap_seconds:
            raise self._device.fault(f"the counter overflowed between edges on {self._terminal}")

    def _append(self, counts: Array) -> None:
        """A record has up to a million edges, so each is converted once, and in place."""
        start, end = self._length, self._length + len(counts)
        if end > len(self._times):
            known, self._times = self._times[:start], np.empty(start + end)
            self._times[:start] = known
        times = self._times[start:end]
        self._wraps += int(counts[0] < self._last_count)
        np.add(counts, float(self._wraps * _WRAP), out=times)
        for before_wrap in (counts[1:] < counts[:-1]).nonzero()[0]:
            times[before_wrap + 1 :] += _WRAP
            self._wraps += 1
        times /= self._hertz
        self._length, self._last_count = end, counts[-1]
