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
# A task's channel lists and counts, and a channel's type and kind of measurement.
_FIXED = frozenset({0x1823, 0x1273, 0x217B, 0x217C, 0x217F, 0x187F, 0x695, 0x18A0})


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


class _Remember(grpc.UnaryUnaryClientInterceptor):
    """Before each read or write nidaqmx asks what the task's channels are, in several calls.

    The answers change only when a channel is added, so each question crosses the wire once.
    """

    def __init__(self) -> None:
        self._by_task: dict[str, dict[tuple[str, int, str], Any]] = {}

    def intercept_unary_unary(
        self, continuation: Callable[[Any, Any], Any], client_call_details: Any, request: Any
    ) -> Any:
        method = client_call_details.method.rpartition("/")[2]
        if not hasattr(request, "task"):
            return continuation(client_call_details, request)
        if method.startswith(("Create", "Clear")):
            self._by_task.pop(request.task.name, None)
        if not method.startswith("Get") or getattr(request, "attribute_raw", 0) not in _FIXED:
            return continuation(client_call_details, request)
        answers = self._by_task.setdefault(request.task.name, {})
        question = (method, request.attribute_raw, getattr(request, "channel", ""))
        if question not in answers:
            answer = continuation(client_call_details, request)
            if answer.exception() is not None:
                return answer
            answers[question] = answer
        return answers[question]


class _NiDevice:
    def __init__(self, device: str, server: str | None) -> None:
        self.device = device
        self._channel = self._options = None
        if server:
            self._channel = grpc.insecure_channel(server, _CHANNEL_OPTIONS)
            channel = grpc.intercept_channel(self._channel, _Remember(), _Deadline())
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
