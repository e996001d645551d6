"""Opens an NI-DAQmx device, on this computer or on an NI gRPC Device Server."""

import re
from typing import Any

import nidaqmx
from nidaqmx.errors import DaqNotFoundError, DaqNotSupportedError
from nidaqmx.system import Device, System
from nidaqmx.system.watchdog import WatchdogTask

from station.drivers.daq_channel import DaqChannel
from station.errors import Refused

_ADDRESS = re.compile(r"(?:grpc://(?P<server>[^/\s]+:\d{1,5})/)?(?P<device>[\w-]+)")


class _NiDevice:
    def __init__(self, device: str, server: str | None) -> None:
        self.device = device
        self._channel: Any = DaqChannel(server) if server else None
        self._options = nidaqmx.GrpcSessionOptions(self._channel, "") if server else None

    def task(self) -> Any:
        return nidaqmx.Task(grpc_options=self._options)

    def watchdog(self, timeout: float) -> Any:
        return WatchdogTask(self.device, timeout=timeout, grpc_options=self._options)

    def system_device(self) -> Any:
        return Device(self.device, grpc_options=self._options)

    def close(self) -> None:
        if self._channel is not None:
            self._channel.close()


def open_device(address: str) -> _NiDevice:
    if not (found := _ADDRESS.fullmatch(address)):
        raise Refused(f"{address!r} is not a DAQ address such as Dev1 or grpc://host:31763/Dev1")
    if not found["server"]:
        try:
            _ = System.local().driver_version
        except (DaqNotFoundError, DaqNotSupportedError) as error:
            raise Refused(
                "the NI-DAQmx driver is not installed on this computer: install it "
                "(python -m nidaqmx installdriver), or use a grpc://host:port/Dev1 address"
            ) from error
    return _NiDevice(found["device"], found["server"])
