"""A DAQ device's analog inputs, which share one converter: on demand, or as a timed record."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from nidaqmx.constants import AcquisitionType, TerminalConfiguration

from station.drivers.daq_device import DaqDevice
from station.drivers.daq_outputs import FULL_SCALE
from station.roles import Array

_SWITCHING_SECONDS = 60e-6
"""For the multiplexer to forget the channel before: to 16 bits from a source of 40 kΩ."""


class Inputs:
    def __init__(self, device: DaqDevice) -> None:
        self._device = device
        self.scanned: list[str] = []
        """The channels of the on-demand task, in order."""

    def start(self, channels: Sequence[str]) -> Any:
        """The running on-demand task, with these channels in it."""
        tasks = self._device.tasks
        tasks.close("acquire")  # One that a fault has left.
        if self._device.distrust and "ai" not in tasks.open:
            self.scanned.clear()  # One of them may be what failed.
        if new := [name for name in dict.fromkeys(channels) if name not in self.scanned]:
            self.scanned += new
            tasks.extend("ai", lambda task: self._add_to_scan(task, new))
        return tasks.running("ai", lambda task: self._add_to_scan(task, self.scanned))

    def sample(self, channels: Sequence[str]) -> list[float]:
        volts = self.start(channels).read(timeout=self._device.timeout)
        scan = volts if len(self.scanned) > 1 else [volts]
        return [float(scan[self.scanned.index(channel)]) for channel in channels]

    def start_record(
        self, channels: Sequence[str], rate: float, samples: int, start_on: str | None
    ) -> float:
        """Returns the rate that the device has taken."""
        device = self._device
        device.tasks.close("ai")
        task = device.tasks.create("acquire")
        self._add(task, channels)
        task.timing.cfg_samp_clk_timing(
            rate, sample_mode=AcquisitionType.FINITE, samps_per_chan=samples
        )
        actual = float(task.timing.samp_clk_rate)
        if len(channels) > 1:
            needed = min(1.05 * actual * len(channels), device.model.input_rate)
            task.timing.ai_conv_rate = max(1 / _SWITCHING_SECONDS, needed)
        if start_on:
            task.triggers.start_trigger.cfg_dig_edge_start_trig(device.terminal(start_on))
        task.start()
        return actual

    def record(self, channels: int, samples: int) -> Array:
        """A row for each channel."""
        device = self._device
        if (task := device.tasks.open.get("acquire")) is None:
            raise device.fault("a capture was cut short by another use of the analog inputs")
        data = np.asarray(task.read(samples, timeout=device.timeout), float)
        device.tasks.close("acquire")
        if data.size != channels * samples or not np.isfinite(data).all():
            raise device.fault(f"a capture of {samples} samples came short or with holes")
        return data.reshape(channels, samples)

    def _add_to_scan(self, task: Any, channels: Sequence[str]) -> None:
        self._add(task, channels)
        task.timing.ai_conv_rate = 1 / _SWITCHING_SECONDS

    def _add(self, task: Any, channels: Sequence[str]) -> None:
        task.ai_channels.add_ai_voltage_chan(
            ",".join(map(self._device.physical, channels)),
            terminal_config=TerminalConfiguration.RSE,
            min_val=-FULL_SCALE,
            max_val=FULL_SCALE,
        )
