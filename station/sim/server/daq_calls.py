"""The calls of NI's `nidaqmx_grpc.NiDAQmx` service that the simulated device answers."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
from nidaqmx.constants import (
    AcquisitionType,
    ChannelType,
    Edge,
    FillMode,
    Level,
    LineGrouping,
    TerminalConfiguration,
    TriggerType,
    UsageTypeAI,
    UsageTypeCI,
    WDTTaskAction,
)

from station.sim.instruments.daq_inputs import Channel
from station.sim.instruments.daq_task import DaqTask
from station.sim.instruments.daq_watchdog import Watchdog
from station.sim.instruments.ni_usb_6363 import (
    DEVICE,
    LINE,
    SERIAL_NUMBER,
    Client,
    NiUsb6363,
    daq_error,
)
from station.sim.wire.daqmx import is_paired

Fields = dict[str, Any]
Call = Callable[["DaqCalls", Any, Client], Fields | None]

CALLS: dict[str, tuple[Call, bool]] = {}
"""By name: the method, and whether the call goes on to the device."""

_DRIVER_VERSION = {0x1272: 25, 0x1923: 0, 0x2F22: 0}
_DEVICE_NAMES = 0x193B
_PRODUCT_TYPE, _ONBOARD_MEMORY = 0x631, 0x183A
_DEVICE_ATTRIBUTES = {0x632: SERIAL_NUMBER, 0x22CA: True}
_TASK_NAME = 0x1276
_READ_ALL_AVAILABLE = 0x1215
_CONVERT_RATE, _COUNT = 0x1848, 0x148
_WATCHDOG_EXPIRED = 0x21A8
_COUNTER_TERMINALS = (0x18A2, 0x18C7)
# Each pair is the start trigger's attribute, then the arm start trigger's.
_TRIGGER_TYPE, _TRIGGER_SOURCE, _TRIGGER_EDGE = (0x1393, 0x1414), (0x1407, 0x1417), (0x1404, 0x1415)
_CHANNEL_TYPES = {
    "ai": ChannelType.ANALOG_INPUT,
    "ao": ChannelType.ANALOG_OUTPUT,
    "di": ChannelType.DIGITAL_INPUT,
    "do": ChannelType.DIGITAL_OUTPUT,
    "edges": ChannelType.COUNTER_INPUT,
    "frequency": ChannelType.COUNTER_INPUT,
}
_COUNTER_USES = {"edges": UsageTypeCI.COUNT_EDGES, "frequency": UsageTypeCI.FREQUENCY}


def _names(task: DaqTask) -> str:
    return ", ".join(f"{DEVICE}/{channel.name}" for channel in task.channels)


def _width(task: DaqTask) -> int:
    return max((len(channel.lines) for channel in task.channels), default=0)


_TASK_ATTRIBUTES: dict[int, Callable[[DaqTask], Any]] = {
    0x1273: _names,
    0x1823: _names,
    0x2181: lambda task: len(task.channels),
    0x217B: lambda task: len(task.channels),
    0x217E: lambda task: len(task.channels),
    0x217C: _width,
    0x217F: _width,
    0x1344: lambda task: task.rate,
    0x1223: DaqTask.available,
    0x31E8: DaqTask.default_count,
    _READ_ALL_AVAILABLE: lambda task: task.reads_only_available,
}
_CHANNEL_ATTRIBUTES: dict[int, Callable[[Channel], Any]] = {
    0x187F: lambda channel: _CHANNEL_TYPES[channel.kind].value,
    0x695: lambda channel: UsageTypeAI.VOLTAGE.value,
    0x18A0: lambda channel: _COUNTER_USES.get(channel.kind, UsageTypeCI.COUNT_EDGES).value,
}


def _answers(*names: str, device: bool = False) -> Callable[[Call], Call]:
    def register(method: Call) -> Call:
        CALLS.update(dict.fromkeys(names, (method, device)))
        return method

    return register


def _enum(request: Any, name: str) -> Any:
    """Each enumerated field has a twin that carries a plain number."""
    return getattr(request, f"{name}_raw") or getattr(request, name)


def _known(table: dict[int, Any], request: Any) -> Any:
    if (attribute := _enum(request, "attribute")) not in table:
        raise daq_error(-200452, f"Attribute {attribute:#x} is not simulated.")
    return table[attribute]


def _rising(request: Any, name: str) -> bool:
    return bool(_enum(request, name) != Edge.FALLING.value)


def _finite(request: Any) -> bool:
    return bool(_enum(request, "sample_mode") == AcquisitionType.FINITE.value)


def _by_scan(request: Any, name: str) -> bool:
    return hasattr(request, name) and _enum(request, name) == FillMode.GROUP_BY_SCAN_NUMBER.value


class DaqCalls:
    def __init__(self, daq: NiUsb6363) -> None:
        self._daq = daq
        self._tasks: dict[str, DaqTask | Watchdog] = {}
        self._numbers = count()

    def end_tasks(self) -> None:
        """So that no call is left waiting. A watchdog runs on."""
        for task in list(self._tasks.values()):
            if isinstance(task, DaqTask):
                task.close()

    def _keep(self, name: str, task: DaqTask | Watchdog) -> Fields:
        name = name or f"_unnamedTask<{next(self._numbers):X}>"
        with self._daq.world.lock:
            if name in self._tasks and self._tasks[name].client.present:
                raise daq_error(-200089, name)
            for old_name, old in list(self._tasks.items()):
                if not (old.valid or old.client.present):
                    del self._tasks[old_name]
            self._tasks[name] = task
        return {"task": {"name": name}, "new_session_initialized": True}

    def _any(self, request: Any, client: Client) -> DaqTask | Watchdog:
        task = self._tasks.get(request.task.name)
        if task is None:
            raise daq_error(-200088)
        if not task.client.present:
            task.client = client  # It has come back on a new connection.
        return task

    def _task(self, request: Any, client: Client) -> DaqTask:
        if not isinstance(task := self._any(request, client), DaqTask):
            raise daq_error(-200452)
        return task

    def _watchdog(self, request: Any, client: Client) -> Watchdog:
        if not isinstance(task := self._any(request, client), Watchdog):
            raise daq_error(-200452)
        return task

    def _channel(self, request: Any, client: Client) -> Channel:
        """A task's channels are all of one kind, and a counter's task has only one."""
        if not (channels := self._task(request, client).channels):
            raise daq_error(-200478)
        return channels[0]

    def _check_device(self, request: Any) -> None:
        if request.device_name.lower() != DEVICE.lower():
            raise daq_error(-200220, request.device_name)

    @_answers("GetSystemInfoAttributeUInt32", "GetSystemInfoAttributeString")
    def system_attribute(self, request: Any, client: Client) -> Fields:
        return {"value": _known({**_DRIVER_VERSION, _DEVICE_NAMES: DEVICE}, request)}

    @_answers(*(f"GetDeviceAttribute{kind}" for kind in ("String", "UInt32", "Bool")), device=True)
    def device_attribute(self, request: Any, client: Client) -> Fields:
        self._check_device(request)
        return {
            "value": _known({**_DEVICE_ATTRIBUTES, _PRODUCT_TYPE: self._daq.product_type}, request)
        }

    @_answers("GetExtCalLastDateAndTime", device=True)
    def calibration_date(self, request: Any, client: Client) -> Fields:
        self._check_device(request)
        day = self._daq.calibrated_on
        return {"year": day.year, "month": day.month, "day": day.day}

    @_answers("SelfTestDevice", device=True)
    def self_test(self, request: Any, client: Client) -> None:
        self._check_device(request)

    @_answers("ResetDevice", device=True)
    def reset(self, request: Any, client: Client) -> None:
        self._check_device(request)
        self._daq.reset()

    @_answers("CreateTask", device=True)
    def create_task(self, request: Any, client: Client) -> Fields:
        return self._keep(request.session_name, DaqTask(self._daq, client))

    @_answers("StartTask", device=True)
    def start(self, request: Any, client: Client) -> None:
        self._any(request, client).start()

    @_answers("StopTask", device=True)
    def stop(self, request: Any, client: Client) -> None:
        self._any(request, client).stop()

    @_answers("ClearTask", device=True)
    def clear(self, request: Any, client: Client) -> None:
        self._any(request, client).close()
        self._tasks.pop(request.task.name, None)

    @_answers("WaitUntilTaskDone", device=True)
    def wait_until_done(self, request: Any, client: Client) -> None:
        self._task(request, client).wait_until_done(request.time_to_wait)

    @_answers("IsTaskDone", device=True)
    def is_done(self, request: Any, client: Client) -> Fields:
        return {"is_task_done": self._task(request, client).is_done()}

    @_answers("GetTaskAttributeString", "GetTaskAttributeUInt32", "GetTimingAttributeDouble")
    @_answers("GetReadAttributeString", "GetReadAttributeUInt32", "GetReadAttributeBool")
    @_answers("GetWriteAttributeUInt32")
    def task_attribute(self, request: Any, client: Client) -> Fields:
        if _enum(request, "attribute") == _TASK_NAME:
            return {"value": request.task.name}
        return {"value": _known(_TASK_ATTRIBUTES, request)(self._task(request, client))}

    @_answers("SetReadAttributeBool")
    def set_read_attribute(self, request: Any, client: Client) -> None:
        _known({_READ_ALL_AVAILABLE: None}, request)
        self._task(request, client).reads_only_available = request.value

    @_answers("GetChanAttributeInt32")
    def channel_attribute(self, request: Any, client: Client) -> Fields:
        return {"value_raw": _known(_CHANNEL_ATTRIBUTES, request)(self._channel(request, client))}

    @_answers("GetChanAttributeUInt32", device=True)
    def count(self, request: Any, client: Client) -> Fields:
        _known({_COUNT: None}, request)
        return {"value": self._task(request, client).count()}

    @_answers("SetTimingAttributeDouble")
    def set_convert_rate(self, request: Any, client: Client) -> None:
        _known({_CONVERT_RATE: None}, request)
        self._task(request, client).set_convert_rate(request.value)

    @_answers("SetChanAttributeBool")
    def keep_on_board(self, request: Any, client: Client) -> None:
        _known({_ONBOARD_MEMORY: None}, request)

    @_answers("SetChanAttributeString")
    def set_counter_terminal(self, request: Any, client: Client) -> None:
        _known(dict.fromkeys(_COUNTER_TERMINALS), request)
        self._channel(request, client).terminal = self._daq.route(request.value)

    @_answers("CreateAIVoltageChan")
    def add_inputs(self, request: Any, client: Client) -> None:
        paired = is_paired(TerminalConfiguration(_enum(request, "terminal_config") or -1))
        task = self._task(request, client)
        task.add_inputs(request.physical_channel, request.min_val, request.max_val, paired)

    @_answers("CreateAOVoltageChan")
    def add_outputs(self, request: Any, client: Client) -> None:
        task = self._task(request, client)
        task.add_outputs(request.physical_channel, request.min_val, request.max_val)

    @_answers("CreateDIChan", "CreateDOChan")
    def add_lines(self, request: Any, client: Client) -> None:
        kind = "di" if type(request).__name__ == "CreateDIChanRequest" else "do"
        one_each = _enum(request, "line_grouping") == LineGrouping.CHAN_PER_LINE.value
        self._task(request, client).add_lines(kind, request.lines, one_each)

    @_answers("CreateCIFreqChan")
    def add_frequency(self, request: Any, client: Client) -> None:
        task = self._task(request, client)
        task.add_counter("frequency", request.counter, _rising(request, "edge"))

    @_answers("CreateCICountEdgesChan")
    def add_edge_count(self, request: Any, client: Client) -> None:
        task = self._task(request, client)
        task.add_counter("edges", request.counter, _rising(request, "edge"), request.initial_count)

    @_answers("CfgSampClkTiming")
    def set_sample_clock(self, request: Any, client: Client) -> None:
        rising, samples = _rising(request, "active_edge"), request.samps_per_chan
        task = self._task(request, client)
        task.set_timing(request.rate, request.source, rising, _finite(request), samples)

    @_answers("CfgImplicitTiming")
    def set_implicit_timing(self, request: Any, client: Client) -> None:
        task = self._task(request, client)
        task.set_timing(None, "", True, _finite(request), request.samps_per_chan)

    @_answers("CfgDigEdgeStartTrig")
    def set_start_trigger(self, request: Any, client: Client) -> None:
        task = self._task(request, client)
        task.triggered, task.trigger_source = True, request.trigger_source
        task.trigger_rising = _rising(request, "trigger_edge")

    @_answers("DisableStartTrig")
    def disable_trigger(self, request: Any, client: Client) -> None:
        self._task(request, client).triggered = False

    @_answers("SetTrigAttributeInt32", "SetTrigAttributeString")
    def set_trigger_attribute(self, request: Any, client: Client) -> None:
        task, attribute = self._task(request, client), _enum(request, "attribute")
        if attribute in _TRIGGER_TYPE:
            task.triggered = _enum(request, "value") != TriggerType.NONE.value
        elif attribute in _TRIGGER_EDGE:
            task.trigger_rising = _rising(request, "value")
        else:
            _known(dict.fromkeys(_TRIGGER_SOURCE), request)
            task.trigger_source = request.value

    def _read(self, request: Any, client: Client, kind: type) -> tuple[Any, int]:
        rows = self._task(request, client).read(request.num_samps_per_chan, request.timeout)
        samples: Any = np.array(rows, kind, ndmin=2)
        return (samples.T if _by_scan(request, "fill_mode") else samples).ravel(), samples.shape[1]

    @_answers("ReadAnalogF64", "ReadCounterF64", "ReadCounterF64Ex", device=True)
    def read_floats(self, request: Any, client: Client) -> Fields:
        samples, each = self._read(request, client, np.float64)
        return {"read_array": samples.tolist(), "samps_per_chan_read": each}

    @_answers("ReadCounterU32", "ReadCounterU32Ex", "ReadDigitalU32", device=True)
    def read_integers(self, request: Any, client: Client) -> Fields:
        samples, each = self._read(request, client, np.uint32)
        return {"read_array": samples.tolist(), "samps_per_chan_read": each}

    @_answers("ReadDigitalLines", device=True)
    def read_lines(self, request: Any, client: Client) -> Fields:
        samples, each = self._read(request, client, np.uint32)
        width = _width(self._task(request, client))
        states = (samples[:, None] >> np.arange(width) & 1).astype(np.uint8).tobytes()
        return {"read_array": states, "samps_per_chan_read": each, "num_bytes_per_samp": width}

    @_answers("WriteAnalogF64", "WriteDigitalU32", "WriteDigitalLines", device=True)
    def write(self, request: Any, client: Client) -> Fields:
        task, each = self._task(request, client), request.num_samps_per_chan
        samples, width = np.array(list(request.write_array)), 1
        if isinstance(request.write_array, bytes):
            width = max(_width(task), 1)
        if each < 1 or samples.size != each * width * len(task.channels):
            raise daq_error(-200524)
        if width > 1:
            samples = samples.reshape(-1, width) @ (1 << np.arange(width))
        by_scan = _by_scan(request, "data_layout")
        rows = samples.reshape(each, -1).T if by_scan else samples.reshape(-1, each)
        task.write(list(rows), request.auto_start)
        return {"samps_per_chan_written": each}

    @_answers("CreateWatchdogTimerTaskEx", device=True)
    def create_watchdog(self, request: Any, client: Client) -> Fields:
        self._check_device(request)
        return self._keep(request.session_name, Watchdog(self._daq, client, request.timeout))

    @_answers("CfgWatchdogDOExpirStates")
    def set_expiry_states(self, request: Any, client: Client) -> None:
        watchdog, names = self._watchdog(request, client), request.channel_names.split(",")
        states = list(request.expir_state_array)
        lines = [line for name in names for line in self._daq.expand(name, LINE)]
        # nidaqmx folds neighbouring names into a range, with a state for each of them.
        groups = [f"{DEVICE}/{line}" for line in lines] if len(states) == len(lines) else names
        if len(groups) != len(states):
            raise daq_error(-200077, "Each line needs one expiration state.")
        for group, state in zip(groups, states, strict=True):
            if state != Level.NO_CHANGE.value:
                watchdog.on_expiry(group, state == Level.HIGH.value)

    @_answers("ControlWatchdogTask", device=True)
    def control_watchdog(self, request: Any, client: Client) -> None:
        watchdog = self._watchdog(request, client)
        if _enum(request, "action") == WDTTaskAction.RESET_TIMER.value:
            watchdog.feed()
        else:
            watchdog.clear_expiration()

    @_answers("GetWatchdogAttributeBool", device=True)
    def watchdog_expired(self, request: Any, client: Client) -> Fields:
        _known({_WATCHDOG_EXPIRED: None}, request)
        return {"value": self._watchdog(request, client).has_expired()}
