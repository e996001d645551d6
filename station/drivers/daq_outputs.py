"""A DAQ device's analog outputs, digital lines and watchdog, and how all are made safe."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from nidaqmx.constants import AcquisitionType, Level, LineGrouping
from nidaqmx.system.watchdog import DOExpirationState

from station.drivers.base import UNPREPARED
from station.drivers.daq_device import DaqDevice, T
from station.drivers.daq_tasks import (
    RESERVED,
    WATCHDOG_EXPIRED,
    calls_within,
    error_code,
    has_stalled,
    rpc_status,
)
from station.errors import Refused

FULL_SCALE = 10.0
_RESET_TIMEOUT = 10.0


class Outputs:
    def __init__(self, device: DaqDevice) -> None:
        self._device = device
        self.watchdog: Any = None
        self.levels: dict[str, float] = {}
        self.lines: dict[str, bool | None] = {}
        """Every line ever written, with its state if that is known."""
        self.repeating: str | None = None
        """The channel that is playing a waveform over and over."""

    def add_analog(self, task: Any, channel: str) -> Any:
        name = self._device.physical(channel)
        return task.ao_channels.add_ao_voltage_chan(name, min_val=-FULL_SCALE, max_val=FULL_SCALE)

    def write_level(self, channel: str, volts: float) -> None:
        self.levels.pop(channel, None)
        if channel == self.repeating:
            self.stop_repeating()
        task = self._device.tasks.running(channel, lambda task: self.add_analog(task, channel))
        task.write(float(volts), timeout=self._device.timeout)
        self.levels[channel] = volts

    def timed_task(self, name: str, channel: str, rate: float, samples: int, *, once: bool) -> Any:
        """The device has one clock for its outputs, so only one channel can play at a time."""
        device = self._device
        if self.repeating not in (None, channel):
            raise device.fault(f"{channel} cannot play while {self.repeating} repeats a waveform")
        self.stop_repeating()
        device.tasks.close(channel)
        self.levels.pop(channel, None)
        task = device.tasks.create(name)
        # Over USB, a short waveform can only be repeated from the device's own memory.
        output = self.add_analog(task, channel)
        if not once:
            output.ao_use_only_on_brd_mem = True
        mode = AcquisitionType.FINITE if once else AcquisitionType.CONTINUOUS
        task.timing.cfg_samp_clk_timing(rate, sample_mode=mode, samps_per_chan=samples)
        return task

    def stop_repeating(self) -> None:
        self._device.tasks.close("repeat")
        self.repeating = None

    def write_line(self, line: str, high: bool) -> None:
        task = self._line_task(line)
        self.lines[line] = None
        try:
            task.write(bool(high), timeout=self._device.timeout)
        except Exception as error:
            if high or self.watchdog or error_code(error) not in WATCHDOG_EXPIRED:
                raise
            # The watchdog that has expired is a dead process's.
            self.watchdog = self._device.tasks.port.watchdog(1.0)
            self.stop_watchdog()
            task.write(False, timeout=self._device.timeout)
        self.lines[line] = high

    def start_watchdog(self, line: str, timeout: float) -> None:
        self.stop_watchdog()
        if self.lines.get(line) is None:
            self.write_line(line, False)  # The watchdog leaves a tri-stated line floating.
        self.watchdog = watchdog = self._device.tasks.port.watchdog(timeout)
        low = DOExpirationState(self._device.physical(line), Level.LOW)
        watchdog.cfg_watchdog_do_expir_states([low])
        watchdog.start()
        if watchdog.expired:
            # A killed process's watchdog ran out after this one had made the bench safe.
            self.lines = dict.fromkeys(self.lines)
            watchdog.clear_expiration()

    def stop_watchdog(self) -> None:
        watchdog, self.watchdog = self.watchdog, None
        if watchdog is not None:
            try:
                if watchdog.expired:
                    self.lines = dict.fromkeys(self.lines)
                    watchdog.clear_expiration()
                watchdog.close()
            except BaseException:
                self._device.note_stray()
                raise

    def all_off(self) -> None:
        """Lines first, since one of them holds the power relay; and carry on past a bad one."""
        device, errors = self._device, []
        if "play" in device.tasks.open:
            device.distrust = device.distrust or "was made safe in the middle of a waveform"
        actions: tuple[Callable[[], object], ...] = (
            *(partial(self.write_line, line, False) for line in list(self.lines)),
            partial(device.tasks.close, "play"),
            self.stop_repeating,
            *(
                partial(self.write_level, f"ao{n}", 0.0)
                for n in range(device.model.terminals["ao"])
            ),
            *(partial(self._confirm_low, line) for line in list(self.lines)),
        )
        for action in actions:
            try:
                action()
            except Exception as error:
                if rpc_status(error) or has_stalled(error):
                    raise
                errors.append(error)
        if errors:
            raise errors[0]

    def insist(self, action: Callable[[], T]) -> T:
        """If a step towards safety fails, clear what stood in its way and try once more."""
        device = self._device
        try:
            return action()
        except Refused:
            raise
        except Exception as error:
            if has_stalled(error):
                raise
            code = error_code(error)
        device.distrust = device.distrust or UNPREPARED
        if code in WATCHDOG_EXPIRED:
            self.stop_watchdog()
        elif code == RESERVED:
            self.reset_device()
        else:
            self._reconnect()
        return action()

    def _reconnect(self) -> None:
        if self.watchdog is not None:
            self.watchdog = None  # Out of reach now, it will expire, which is safe.
            self._device.note_stray()
        self._device.disconnect()

    def reset_device(self) -> None:
        """A killed process leaves its tasks on a device server, and only this ends them."""
        device = self._device
        device.tasks.close_all()
        self.levels.clear()
        self.lines = dict.fromkeys(self.lines)
        with calls_within(_RESET_TIMEOUT):
            device.tasks.port.system_device().reset_device()
        device.has_strays, self.watchdog = False, None

    def is_high(self, line: str) -> bool:
        return bool(np.any(self._line_task(line).read(timeout=self._device.timeout)))

    def _confirm_low(self, line: str) -> None:
        if self.is_high(line):
            self.lines[line] = None
            raise self._device.fault(f"{line} is still high after it was driven low")

    def _line_task(self, line: str) -> Any:
        device = self._device
        device.tasks.close(f"di {line}")
        return device.tasks.running(
            f"do {line}",
            lambda task: task.do_channels.add_do_chan(
                device.physical(line), line_grouping=LineGrouping.CHAN_PER_LINE
            ),
        )
