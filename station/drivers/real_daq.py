"""Opens an NI-DAQmx device, on this computer or on an NI gRPC Device Server."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import grpc
import nidaqmx
from nidaqmx.errors import DaqNotFoundError, DaqNotSupportedError
from nidaqmx.system import Device, System
from nidaqmx.system.watchdog import WatchdogTask

from station.drivers.daq_tasks import call_timeout
from station.errors import Refused

_ADDRESS = re.compile(r"(?:grpc://(?P<server>[^/\s]+:\d{1,5})/)?(?P<device>[\w-]+)")
_LONGEST_MESSAGE = 256 * 2**20
_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", _LONGEST_MESSAGE),
    ("grpc.max_send_message_length", _LONGEST_MESSAGE),
    # A new channel must really reconnect, not inherit an old one's back-off.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
)


class _Call(NamedTuple):
    method: str
    timeout: float
    metadata: Any
    credentials: Any
    wait_for_ready: Any
    compression: Any


class _Deadline(grpc.UnaryUnaryClientInterceptor):
    """nidaqmx sets no deadline, so a stalled server would outlast any `timeout=`."""

    def intercept_unary_unary(
        self, continuation: Callable[[Any, Any], Any], client_call_details: Any, request: Any
    ) -> Any:
        waits = max(getattr(request, "timeout", 0), getattr(request, "time_to_wait", 0))
        call = _Call(*(getattr(client_call_details, field) for field in _Call._fields))
        return continuation(call._replace(timeout=waits + call_timeout.get()), request)


class _NiDevice:
    def __init__(self, device: str, server: str | None) -> None:
        self.device = device
        self._channel = self._options = None
        if server:
            self._channel = grpc.insecure_channel(server, _CHANNEL_OPTIONS)
            channel = grpc.intercept_channel(self._channel, _Deadline())
            self._options = nidaqmx.GrpcSessionOptions(channel, "")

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
