"""The NI-DAQmx tasks that a driver holds open, and NI's errors in plain words."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from station.drivers.transcript import printable
from station.ports import DaqPort

call_timeout: ContextVar[float] = ContextVar("call_timeout")
"""How long a remote device may take over a call that has no longer timeout of its own."""

RESERVED = -50103
WATCHDOG_EXPIRED = (-200678, -200644)
_TIMED_OUT = (-200284, -200474, -200560)
_CAUSES = {
    **dict.fromkeys(_TIMED_OUT, "timed out: the device has stalled"),
    **dict.fromkeys(WATCHDOG_EXPIRED, "the watchdog has expired"),
    RESERVED: "the resource is reserved by another task or program",
    -200220: "there is no device of this name",
    -200170: "the device has no such channel",
    -200279: "buffer overrun: samples were overwritten before they were read",
    -201314: "counter overrun: edges came faster than the device could send them",
    -201003: "the device cannot be reached: check its USB cable and power",
    -200662: "the device has no watchdog timer",
}


@contextmanager
def calls_within(seconds: float) -> Iterator[None]:
    token = call_timeout.set(seconds)
    try:
        yield
    finally:
        call_timeout.reset(token)


def error_code(error: BaseException | None) -> int | None:
    return getattr(error, "error_code", None)


def rpc_status(error: BaseException) -> str:
    return str(getattr(getattr(error, "rpc_code", None), "name", ""))


def has_stalled(error: BaseException) -> bool:
    return rpc_status(error) == "DEADLINE_EXCEEDED" or error_code(error) in _TIMED_OUT


def plain_cause(error: Exception) -> str:
    if rpc_status(error) == "DEADLINE_EXCEEDED":
        return "timed out: the device server has stalled"
    if rpc_status(error) == "UNAVAILABLE":
        return "the device server refused or dropped the connection"
    code = error_code(error)
    cause = _CAUSES.get(code or 0) or printable(str(error).strip().split("\n")[0], 200)
    return f"{cause} (NI-DAQmx error {code})" if code else cause


class Tasks:
    """Open tasks by name. Starting one costs ten times as much as using it."""

    def __init__(self, port: DaqPort, on_stray: Callable[[], None]) -> None:
        """`on_stray` is called for a task that may have been left running on the device."""
        self.port, self._on_stray = port, on_stray
        self.open: dict[str, Any] = {}
        self.counters: dict[str, Any] = {}
        """The channel of each counter task, by the label under which it is shelved."""

    def create(self, name: str) -> Any:
        self.close(name)
        self.open[name] = task = self.port.task()
        return task

    def running(self, name: str, add_channels: Callable[[Any], object]) -> Any:
        task = self.open.get(name)
        if task is None:
            task = self.create(name)
            with self._closed_on_error(name):
                add_channels(task)
                task.start()
        return task

    def extend(self, name: str, add_channels: Callable[[Any], object]) -> None:
        """Add to a task, if it is running."""
        if (task := self.open.get(name)) is not None:
            with self._closed_on_error(name):
                task.stop()
                add_channels(task)
                task.start()

    @contextmanager
    def _closed_on_error(self, name: str) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if has_stalled(error):
                self.open.pop(name, None)
                self._on_stray()
            else:
                with suppress(Exception):
                    self.close(name)
            raise

    def shelve(self, name: str, label: str) -> None:
        """Stop a task, which frees what it holds, but keep its set-up under `label`."""
        self.open[name].stop()
        self.open[label] = self.open.pop(name)

    def unshelve(self, name: str, label: str) -> Any:
        """The task that was shelved under `label`, now as `name`; None if there is none."""
        if (task := self.open.pop(label, None)) is not None:
            self.open[name] = task
        return task

    def close(self, name: str) -> None:
        if (task := self.open.pop(name, None)) is not None:
            try:
                task.close()
            except BaseException:
                self._on_stray()
                raise

    def close_all(self, keep: tuple[str, ...] = ()) -> None:
        """Carries on past any error but silence, which would cost a timeout for each task."""
        for name in [name for name in self.open if not name.startswith(keep)]:
            try:
                self.close(name)
            except Exception as error:
                if has_stalled(error):
                    raise
