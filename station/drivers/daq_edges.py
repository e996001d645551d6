"""Time stamps of edges: a counter counts the timebase, and each edge latches the count."""

import numpy as np
from nidaqmx.constants import READ_ALL_AVAILABLE, AcquisitionType, Edge, TriggerType

from station.drivers.base import TIMEOUT
from station.drivers.daq_device import DaqDevice
from station.roles import Array

COUNTERS = ("ctr0", "ctr1", "ctr2", "ctr3")
TIMEBASE = 100e6
_WRAP = 2**32
_MOST_EDGES = 1_000_000
_HIGHEST_RATE = 1e6


class Edges:
    def __init__(self, device: DaqDevice, terminal: str, start_on: str | None) -> None:
        counter = next((name for name in COUNTERS if name not in device.tasks.open), None)
        if counter is None:
            raise device.fault("all four counters are in use")
        self._device, self._tasks, self._terminal = device, device.tasks, terminal
        self._counter, self._closed = counter, False
        self._counts: Array = np.empty(0)
        self._task = task = device.tasks.create(counter)
        channel = task.ci_channels.add_ci_count_edges_chan(device.physical(counter))
        channel.ci_count_edges_term = device.terminal("100MHzTimebase")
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
        task.start()

    def times(self) -> Array:
        if not self._closed:
            self._device.call(f"count new edges on {self._terminal}", self._read)
        wraps = np.cumsum(np.diff(self._counts, prepend=0.0) < 0)
        times: Array = (self._counts + wraps * float(_WRAP)) / TIMEBASE
        return times

    def close(self) -> None:
        self._closed = True
        # After a fault `prepare` frees the counter, and a second fault would hide the first.
        if self._is_running() and not self._device.distrust:
            what = f"stop timing edges on {self._terminal}"
            self._device.call(what, lambda: self._tasks.close(self._counter))

    def _is_running(self) -> bool:
        return self._tasks.open.get(self._counter) is self._task

    def _read(self) -> int:
        if not self._is_running():
            raise self._device.fault(f"the capture of edges on {self._terminal} was cut short")
        fresh = np.asarray(self._task.read(READ_ALL_AVAILABLE, timeout=TIMEOUT), float).ravel()
        if not ((fresh >= 0) & (fresh < _WRAP)).all():
            raise self._device.fault(f"garbled counts from {self._terminal}")
        self._counts = np.concatenate((self._counts, fresh))
        return len(fresh)
