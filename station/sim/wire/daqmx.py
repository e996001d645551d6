"""Stand-ins for `nidaqmx`'s Task, WatchdogTask and Device, as far as the device is simulated.

They have slots, so that setting a property that is not simulated fails instead of doing nothing.
"""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime, time
from functools import partialmethod
from typing import Any, Self

import numpy as np
from nidaqmx.constants import (
    AcquisitionType,
    Edge,
    Level,
    LineGrouping,
    TerminalConfiguration,
    TriggerType,
)

from station.sim.instruments import costs
from station.sim.instruments.daq_inputs import Channel
from station.sim.instruments.daq_task import DaqTask
from station.sim.instruments.daq_watchdog import Watchdog
from station.sim.instruments.ni_usb_6363 import (
    DEVICE,
    SERIAL_NUMBER,
    NiUsb6363,
    daq_error,
)

_STALL_SECONDS = 0.1
"""In process nothing could end a call that never returns, so a stalled one gives up."""
_LONGEST_LIST, _LONGEST_SCAN = 64, 3


def is_paired(configuration: TerminalConfiguration) -> bool | None:
    default = configuration is TerminalConfiguration.DEFAULT
    return None if default else configuration is TerminalConfiguration.DIFF


def _reach(daq: NiUsb6363, timeout: float = 0.0) -> None:
    trouble = daq.exchange()
    if trouble == "stalled":
        daq.world.clock.sleep(max(timeout, _STALL_SECONDS))
    if trouble:
        raise daq_error(-200474 if trouble == "stalled" else -201003)


class _Part:
    __slots__ = ("_task",)

    def __init__(self, task: DaqTask) -> None:
        self._task = task


class _Channel:
    __slots__ = ("_channel", "_task", "ao_use_only_on_brd_mem")

    def __init__(self, task: DaqTask, channels: list[Channel]) -> None:
        self._task, self._channel = task, channels[0]

    @property
    def ci_count(self) -> int:
        _reach(self._task.daq)
        return self._task.count()

    @property
    def name(self) -> str:
        return f"{DEVICE}/{self._channel.name}"

    def _terminal(self) -> str:
        return f"/{DEVICE}/{self._channel.terminal.upper()}"

    def _set_terminal(self, terminal: str) -> None:
        self._channel.terminal = self._task.daq.route(terminal)

    ci_freq_term = ci_count_edges_term = property(_terminal, _set_terminal)


class _Channels(_Part):
    __slots__ = ()

    def add_ai_voltage_chan(
        self,
        physical_channel: str,
        name_to_assign_to_channel: str = "",
        terminal_config: TerminalConfiguration = TerminalConfiguration.DEFAULT,
        min_val: float = -5.0,
        max_val: float = 5.0,
    ) -> _Channel:
        paired = is_paired(terminal_config)
        return _Channel(
            self._task, self._task.add_inputs(physical_channel, min_val, max_val, paired)
        )

    def add_ao_voltage_chan(
        self,
        physical_channel: str,
        name_to_assign_to_channel: str = "",
        min_val: float = -10.0,
        max_val: float = 10.0,
    ) -> _Channel:
        return _Channel(self._task, self._task.add_outputs(physical_channel, min_val, max_val))

    def _add_lines(
        self,
        kind: str,
        lines: str,
        name_to_assign_to_lines: str = "",
        line_grouping: LineGrouping = LineGrouping.CHAN_FOR_ALL_LINES,
    ) -> _Channel:
        one_each = line_grouping is LineGrouping.CHAN_PER_LINE
        return _Channel(self._task, self._task.add_lines(kind, lines, one_each))

    add_di_chan = partialmethod(_add_lines, "di")
    add_do_chan = partialmethod(_add_lines, "do")

    def add_ci_freq_chan(
        self,
        counter: str,
        name_to_assign_to_channel: str = "",
        min_val: float = 2.0,
        max_val: float = 100.0,
        *,
        edge: Edge = Edge.RISING,
    ) -> _Channel:
        return _Channel(
            self._task, self._task.add_counter("frequency", counter, edge is Edge.RISING)
        )

    def add_ci_count_edges_chan(
        self,
        counter: str,
        name_to_assign_to_channel: str = "",
        edge: Edge = Edge.RISING,
        initial_count: int = 0,
    ) -> _Channel:
        rising = edge is Edge.RISING
        return _Channel(self._task, self._task.add_counter("edges", counter, rising, initial_count))


class _Timing(_Part):
    __slots__ = ()

    def cfg_samp_clk_timing(
        self,
        rate: float,
        source: str = "",
        active_edge: Edge = Edge.RISING,
        sample_mode: AcquisitionType = AcquisitionType.FINITE,
        samps_per_chan: int = 1000,
    ) -> None:
        finite = sample_mode is AcquisitionType.FINITE
        self._task.set_timing(rate, source, active_edge is Edge.RISING, finite, samps_per_chan)

    def cfg_implicit_timing(
        self, sample_mode: AcquisitionType = AcquisitionType.FINITE, samps_per_chan: int = 1000
    ) -> None:
        self._task.set_timing(None, "", True, sample_mode is AcquisitionType.FINITE, samps_per_chan)

    @property
    def samp_clk_rate(self) -> float:
        return self._task.rate

    @property
    def ai_conv_rate(self) -> float:
        return 1 / self._task.switching

    @ai_conv_rate.setter
    def ai_conv_rate(self, hertz: float) -> None:
        self._task.set_convert_rate(hertz)


class _Trigger(_Part):
    """A task has one trigger: a counter's arm start, or any other task's start."""

    __slots__ = ()

    @property
    def start_trigger(self) -> Self:
        return self

    arm_start_trigger = start_trigger

    def cfg_dig_edge_start_trig(
        self, trigger_source: str, trigger_edge: Edge = Edge.RISING
    ) -> None:
        self.trig_type = TriggerType.DIGITAL_EDGE
        self.dig_edge_src, self.dig_edge_edge = trigger_source, trigger_edge

    def disable_start_trig(self) -> None:
        self.trig_type = TriggerType.NONE

    @property
    def trig_type(self) -> TriggerType:
        return TriggerType.DIGITAL_EDGE if self._task.triggered else TriggerType.NONE

    @trig_type.setter
    def trig_type(self, kind: TriggerType) -> None:
        self._task.triggered = kind is not TriggerType.NONE

    @property
    def dig_edge_src(self) -> str:
        return self._task.trigger_source

    @dig_edge_src.setter
    def dig_edge_src(self, terminal: str) -> None:
        self._task.trigger_source = terminal

    @property
    def dig_edge_edge(self) -> Edge:
        return Edge.RISING if self._task.trigger_rising else Edge.FALLING

    @dig_edge_edge.setter
    def dig_edge_edge(self, edge: Edge) -> None:
        self._task.trigger_rising = edge is Edge.RISING


class _InStream(_Part):
    __slots__ = ()

    @property
    def avail_samp_per_chan(self) -> int:
        _reach(self._task.daq)
        return self._task.available()

    @property
    def read_all_avail_samp(self) -> bool:
        return self._task.reads_only_available

    @read_all_avail_samp.setter
    def read_all_avail_samp(self, only_available: bool) -> None:
        self._task.reads_only_available = only_available


class _Startable:
    __slots__ = ()
    _task: DaqTask | Watchdog

    def start(self) -> None:
        _reach(self._task.daq)
        self._task.start()

    def stop(self) -> None:
        _reach(self._task.daq)
        self._task.stop()

    def close(self) -> None:
        _reach(self._task.daq)
        self._task.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class Task(_Startable):
    _task: DaqTask

    def __init__(self, task: DaqTask) -> None:
        self._task = task
        self.ai_channels = self.ao_channels = self.ci_channels = _Channels(task)
        self.di_channels = self.do_channels = self.ai_channels
        self.timing, self.triggers, self.in_stream = _Timing(task), _Trigger(task), _InStream(task)

    @property
    def channel_names(self) -> list[str]:
        return [f"{DEVICE}/{channel.name}" for channel in self._task.channels]

    def is_task_done(self) -> bool:
        _reach(self._task.daq)
        return self._task.is_done()

    def wait_until_done(self, timeout: float = 10.0) -> None:
        _reach(self._task.daq, timeout)
        self._task.wait_until_done(timeout)

    def read(self, number_of_samples_per_channel: int | None = None, timeout: float = 10.0) -> Any:
        """Long reads and scans give other sequences where `nidaqmx` gives lists."""
        task, count = self._task, number_of_samples_per_channel
        _reach(task.daq, timeout)
        if count is None and task.running and not task.timed and task.kind in ("ai", "di"):
            sample = task.sample(_LONGEST_SCAN)
            return sample[0] if len(sample) == 1 else sample
        rows = task.read(1 if count is None else count, timeout)
        shaped: Any
        if isinstance(rows, np.ndarray):
            shaped = rows.tolist() if rows.size <= _LONGEST_LIST else rows
        elif len(task.channels[0].lines) == 1:
            shaped = [[bool(bit) for bit in row] for row in rows]
        else:
            shaped = [list(row) for row in rows]
        if count is None:
            shaped = [row[0] for row in shaped]
        return shaped[0] if len(shaped) == 1 else shaped

    def write(self, data: Any, auto_start: bool | None = None, timeout: float = 10.0) -> int:
        task = self._task
        _reach(task.daq, timeout)
        rows: list[Any]
        if not isinstance(data, list | np.ndarray):
            rows = [[data]]
        elif len(task.channels) == 1:
            rows = [data]
        else:
            rows = [row if isinstance(row, list | np.ndarray) else [row] for row in data]
        boolean = isinstance(rows[0][0], bool | np.bool_)
        if task.kind == "do" and boolean != (len(task.channels[0].lines) == 1):
            raise daq_error(-200077, "A line takes booleans, and a group of lines integers.")
        task.write(rows, len(rows[0]) == 1 if auto_start is None else auto_start)
        return len(rows[0])


class WatchdogTask(_Startable):
    _task: Watchdog

    def __init__(self, task: Watchdog) -> None:
        self._task = task

    def cfg_watchdog_do_expir_states(self, expiration_states: Iterable[Any]) -> None:
        for lines, level in expiration_states:
            if level is not Level.NO_CHANGE:
                self._task.on_expiry(lines, level is Level.HIGH)

    def reset_timer(self) -> None:
        _reach(self._task.daq)
        self._task.feed()

    def clear_expiration(self) -> None:
        _reach(self._task.daq)
        self._task.clear_expiration()

    @property
    def expired(self) -> bool:
        _reach(self._task.daq)
        return self._task.has_expired()


class Device:
    name = DEVICE

    def __init__(self, daq: NiUsb6363) -> None:
        self._daq = daq

    def _ask(self, answer: Any) -> Any:
        _reach(self._daq)
        self._daq.world.clock.sleep(costs.DAQ_ON_DEMAND)
        return answer

    product_type = property(lambda self: self._ask(self._daq.product_type))
    serial_num = property(lambda self: self._ask(SERIAL_NUMBER))
    is_simulated = property(lambda self: self._ask(True))

    @property
    def ext_cal_last_date_and_time(self) -> Any:
        return self._ask(datetime.combine(self._daq.calibrated_on, time()))

    def self_test_device(self) -> None:
        self._ask(None)

    def reset_device(self) -> None:
        self._ask(None)
        self._daq.reset()


class SimulatedDaqPort:
    device = DEVICE

    def __init__(self, daq: NiUsb6363) -> None:
        self._daq, self._client = daq, daq.connect()

    def task(self) -> Task:
        _reach(self._daq)
        return Task(DaqTask(self._daq, self._client))

    def watchdog(self, timeout: float) -> WatchdogTask:
        _reach(self._daq)
        return WatchdogTask(Watchdog(self._daq, self._client, timeout))

    def system_device(self) -> Device:
        return Device(self._daq)

    def close(self) -> None:
        self._client.present = False
