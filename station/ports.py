"""How drivers reach their instruments. The simulator has ports of its own; drivers cannot tell."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from station.clock import Clock


class DaqPort(Protocol):
    """One DAQ device, local or remote."""

    device: str
    """Its NI-DAQmx name, such as `Dev1`."""

    def task(self) -> Any:
        """A new `nidaqmx.Task`."""

    def watchdog(self, timeout: float) -> Any:
        """A new `nidaqmx.system.watchdog.WatchdogTask`."""

    def system_device(self) -> Any:
        """Its `nidaqmx.system.Device`: `product_type`, `serial_num`, `is_simulated`."""

    def close(self) -> None: ...


@dataclass(frozen=True, slots=True)
class Timing:
    """How long one instrument may take, in seconds."""

    timeout: float = 2.0
    """For a reply, beyond any time that the command itself asks for."""
    pause: float = 0.0
    """Between two commands."""
    settling: float | None = None
    """After its output or its contacts move. None is the driver's own figure."""


@dataclass(frozen=True, slots=True)
class Ports:
    clock: Clock
    open_visa: Callable[[str], Any]
    """From a resource string to an open `pyvisa` message-based resource."""
    open_serial: Callable[[str], Any]
    """From a port name or URL to an open `pyserial` port."""
    open_daq: Callable[[str], DaqPort]
    """From `Dev1` or `grpc://host:port/Dev1` to the device."""
    timing: Timing = Timing()
    """Of the instrument whose driver is given these ports."""


@dataclass(frozen=True, slots=True)
class Placement:
    """Which model fills a role, and where it is."""

    model: str
    address: str
    timing: Timing = Timing()
