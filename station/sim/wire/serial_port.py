"""A pyserial port that leads to a simulated instrument."""

from __future__ import annotations

from typing import Any

from serial import PortNotOpenError, SerialBase, SerialException

from station.sim.instruments.base import Talker
from station.sim.wire.client_end import ClientEnd

_LONGEST_WAIT = 3600.0


class SimulatedSerial(SerialBase):
    def __init__(self, name: str, instrument: Talker) -> None:
        self._instrument = instrument
        super().__init__(name)

    def open(self) -> None:
        try:
            self._end = ClientEnd(self._instrument)
        except ConnectionRefusedError as error:
            raise SerialException(f"could not open port {self.port}: {error}") from error
        self.is_open = True

    def close(self) -> None:
        if getattr(self, "is_open", False):
            self._end.close()
        self.is_open = False

    def _reconfigure_port(self, force_update: bool = False) -> None:
        """Baud rate and framing are not simulated."""

    def _check(self) -> None:
        if not self.is_open:
            raise PortNotOpenError
        if not self._end.link.open:
            raise SerialException("the device has been disconnected")

    def _deadline(self) -> float:
        timeout = _LONGEST_WAIT if self.timeout is None else self.timeout
        return self._instrument.world.clock.now() + timeout

    @property
    def in_waiting(self) -> int:
        self._check()
        self._end.collect()
        return len(self._end.received)

    def write(self, data: Any, /) -> int:
        self._check()
        self._end.send(bytes(data))
        return len(data)

    def read(self, size: int = 1, /) -> bytes:
        self._check()
        deadline = self._deadline()
        while len(self._end.received) < size and self._end.wait_for_more(deadline):
            pass
        return self._end.take(size)

    def read_until(self, expected: bytes = b"\n", size: int | None = None) -> bytes:
        """As pyserial's, whose timeout would run on the real clock."""
        self._check()
        end, deadline = self._end, self._deadline()
        while (index := end.received.find(expected, 0, size)) < 0:
            if (size is not None and len(end.received) >= size) or not end.wait_for_more(deadline):
                return end.take(len(end.received) if size is None else size)
        return end.take(index + len(expected))

    def reset_input_buffer(self) -> None:
        self._end.take(self.in_waiting)

    def reset_output_buffer(self) -> None:
        self._check()
