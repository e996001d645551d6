"""The gRPC channel that `nidaqmx` is given to reach an NI gRPC Device Server."""

from collections.abc import Callable
from functools import partial
from typing import Any

import grpc

from station.drivers.base import TIMEOUT
from station.drivers.daq_tasks import call_timeout

_LONGEST_MESSAGE = 256 * 2**20
_TO_REPORT = 0.05
"""Seconds that the server gets to say that a call's own timeout has run out."""
_OPTIONS = (
    ("grpc.max_receive_message_length", _LONGEST_MESSAGE),
    ("grpc.max_send_message_length", _LONGEST_MESSAGE),
    # A new channel must really reconnect, not inherit an old one's back-off.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.enable_http_proxy", 0),
    # The driver decides what may be tried again.
    ("grpc.enable_retries", 0),
    # A fixed window, since probing for the best one adds a ping to every other call.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 8 * 2**20),
)
# The driver's version; a task's channel lists and counts; a channel's type and kind of measurement.
_FIXED = frozenset(
    {0x1272, 0x1923, 0x2F22} | {0x1823, 0x1273, 0x217B, 0x217C, 0x217F} | {0x187F, 0x695, 0x18A0}
)


class DaqChannel:
    """Gives each call a deadline, and lets a question with a fixed answer cross the wire once.

    `nidaqmx` sets no deadline, so a stalled server would outlast any `timeout=`. It also asks for
    the driver's version with each new task, and what a task's channels are before each read or
    write. gRPC's interceptors could do both jobs, but would double the cost of a short call.
    """

    def __init__(self, server: str) -> None:
        self._channel = grpc.insecure_channel(server, _OPTIONS)
        self._methods: dict[str, Callable[..., Any]] = {}
        self._answers: dict[str, dict[tuple[int, str], Any]] = {}
        """By task, then by attribute and channel."""

    def unary_unary(self, path: str, **codecs: Any) -> Callable[..., Any]:
        """`nidaqmx` asks for each of its 400 methods again with each new task."""
        if path not in self._methods:
            name = path.rpartition("/")[2]
            method = partial(_call, self._channel.unary_unary(path, **codecs))
            if name.startswith("Get"):
                method = partial(self._ask_once, method)
            elif name.startswith("Create") and name.endswith("Chan"):
                method = partial(self._add_channel, method)
            elif name == "ClearTask":
                method = partial(self._clear, method)
            self._methods[path] = method
        return self._methods[path]

    def __getattr__(self, name: str) -> Any:
        """Streams and `close` are the plain channel's."""
        return getattr(self._channel, name)

    def _ask_once(self, method: Callable[..., Any], request: Any, metadata: Any = None) -> Any:
        attribute = getattr(request, "attribute_raw", 0)
        if attribute not in _FIXED:
            return method(request, metadata)
        answers = self._answers.setdefault(_task_name(request), {})
        question = (attribute, getattr(request, "channel", ""))
        if question not in answers:
            answers[question] = method(request, metadata)
        return answers[question]

    def _add_channel(self, method: Callable[..., Any], request: Any, metadata: Any = None) -> Any:
        """What is known of the task's other channels still holds."""
        known = self._answers.get(request.task.name, {})
        self._answers[request.task.name] = {key: each for key, each in known.items() if key[1]}
        return method(request, metadata)

    def _clear(self, method: Callable[..., Any], request: Any, metadata: Any = None) -> Any:
        self._answers.pop(request.task.name, None)
        return method(request, metadata)


def _task_name(request: Any) -> str:
    return str(request.task.name) if hasattr(request, "task") else ""


def _call(method: Callable[..., Any], request: Any, metadata: Any = None) -> Any:
    waits = max(getattr(request, "timeout", 0), getattr(request, "time_to_wait", 0))
    return method(
        request, timeout=max(waits + _TO_REPORT, call_timeout.get(TIMEOUT)), metadata=metadata
    )
