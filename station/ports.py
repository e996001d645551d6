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
class Ports:
    clock: Clock
    open_visa: Callable[[str], Any]
    """From a resource string to an open `pyvisa` message-based resource."""
    open_serial: Callable[[str], Any]
    """From a port name or URL to an open `pyserial` port."""
    open_daq: Callable[[str], DaqPort]
    """From `Dev1` or `grpc://host:port/Dev1` to the device."""


@dataclass(frozen=True, slots=True)
class Placement:
    """Which model fills a role, and where it is."""

    model: str
    address: str
