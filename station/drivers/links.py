"""One connection to a message-based instrument.

An exchange that fails, or that a signal interrupts, closes its link, and a link never reopens by
itself. So a late reply cannot answer a later query.
"""

from collections.abc import Callable
from contextlib import suppress
from io import BytesIO
from typing import Any

from station.drivers.transcript import Transcript, printable
from station.errors import InstrumentFault, Refused
from station.ports import Ports, Timing

_VISA_TIMEOUT = -1073807339
_LONGEST_BLOCK = 32_000_000
_LONGEST_FRAME = 256
_USUAL = Timing()
_LONGEST_HEADER = 12


class Silence(InstrumentFault):
    """The reply did not come, or did not end, in time."""


class Link:
    def __init__(self, role: str, address: str, ports: Ports, transcript: Transcript) -> None:
        self.role, self.address = role, address
        self._ports, self._now, self._note = ports, ports.clock.now, transcript.note
        self._port: Any = None
        self._timeout = 0.0
        self._timing, self._last_ended = ports.timing, float("-inf")

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self) -> None:
        if self._port is None:
            started = self._now()
            try:
                self._timeout = 0.0
                self._connect()
            except BaseException as error:
                raise self._failure(error, started, "(connect)") from None

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with suppress(Exception):
                port.close()

    def _connect(self) -> None:
        raise NotImplementedError

    def _allowed(self, seconds: float) -> float:
        """What a driver's timeout comes to for this instrument."""
        own = self._timing.timeout
        return (
            seconds + own - _USUAL.timeout
            if seconds > _USUAL.timeout
            else seconds * (own / _USUAL.timeout)
        )

    def _begin(self) -> float:
        """Keep the instrument's pause; returns the time."""
        if self._timing.pause:
            self._ports.clock.sleep(self._last_ended + self._timing.pause - self._now())
        return self._now()

    def _end(self, started: float, sent: str, answer: str = "") -> None:
        self._last_ended = self._now()
        self._note(self.role, started, sent, answer)

    def _check_time(self, started: float) -> None:
        """Some ports read on for as long as bytes trickle in. A busy computer gets a second."""
        if self._now() - started > max(self._timeout, 1.0):
            raise TimeoutError

    def _failure(self, error: BaseException, started: float, sent: str) -> BaseException:
        """Close the link, and put what went wrong into plain words."""
        taken_over = self._port is None and sent != "(connect)"
        self.close()
        if not isinstance(error, Exception) or isinstance(error, Refused):
            self._note(self.role, started, sent, "(interrupted)")
            return error
        kind, command = InstrumentFault, printable(sent, 80)
        if taken_over:
            cause = f"the connection was closed before {command} was done"
        elif isinstance(error, InstrumentFault):
            cause = error.cause
        elif isinstance(error, ConnectionRefusedError):
            cause = f"{self.address} refused the connection"
        elif sent == "(connect)":
            cause = f"cannot connect to {self.address}: {error}"
        elif isinstance(error, TimeoutError) or getattr(error, "error_code", 0) == _VISA_TIMEOUT:
            kind = Silence
            cause = f"timed out: no complete reply to {command} within {self._timeout:.3g} s"
        else:
            cause = f"lost the connection to {self.address} during {command}: {error}"
        self._note(self.role, started, sent, f"({cause})")
        return kind(self.role, cause)


class VisaLink(Link):
    read_delay = 0.0
    """For an instrument that fails if it is asked to talk before its reply is ready."""

    def _connect(self) -> None:
        self._port = port = self._ports.open_visa(self.address)
        port.read_termination = port.write_termination = "\n"
        port.encoding = "latin-1"
        if not self.address.upper().endswith("SOCKET"):
            # On GPIB, USB and VXI-11 a stale reply outlives the session. On a socket it does not,
            # and there `clear` can hang.
            port.timeout = 1000 * self._allowed(_USUAL.timeout / 4)
            with suppress(Exception):
                port.clear()

    def write(self, message: str, timeout: float) -> None:
        started = self._begin()
        try:
            self._send(message, timeout)
        except BaseException as error:
            raise self._failure(error, started, message) from None
        self._end(started, message)

    def query(self, message: str, timeout: float) -> str:
        started = self._begin()
        try:
            port = self._send(message, timeout)
            if self.read_delay and not self.address.upper().endswith("SOCKET"):
                self._ports.clock.sleep(self.read_delay)
            reply: str = port.read_raw().decode("latin-1").strip()
            self._check_time(started)
        except BaseException as error:
            raise self._failure(error, started, message) from None
        self._end(started, message, reply)
        return reply

    def query_block(self, message: str, timeout: float, expected: int = _LONGEST_BLOCK) -> bytes:
        """The payload of an IEEE 488.2 definite-length block, of at most `expected` bytes."""
        started = self._begin()
        try:
            port = self._send(message, timeout)
            if self.address.upper().startswith("USB"):
                # A DS1104Z on USB may start its block again at each request to read.
                port.read_termination = None
                whole = BytesIO(port.read_raw(_LONGEST_HEADER + expected))
                payload = self._read_block(port, whole.read)
            else:
                payload = self._read_block(port, port.read_bytes)
            self._check_time(started)
        except BaseException as error:
            raise self._failure(error, started, message) from None
        self._end(started, message, f"({len(payload)} bytes)")
        return payload

    def _send(self, message: str, timeout: float) -> Any:
        port, timeout = self._port, self._allowed(timeout)
        if timeout != self._timeout:
            port.timeout, self._timeout = timeout * 1000, timeout
        port.write_raw(message.encode("ascii") + b"\n")
        return port

    def _read_block(self, port: Any, read: Callable[[int], bytes]) -> bytes:
        head = read(2)
        sized = head[:1] == b"#" and head[1:].isdigit()
        digits = read(int(head[1:])) if sized else b""
        if not digits.isdigit() or int(digits) > _LONGEST_BLOCK:
            raise InstrumentFault(self.role, f"garbled block header {bytes(head + digits)!r}")
        # A payload is full of line feeds, and each would end a low-level read.
        port.read_termination = None
        body = b""
        with suppress(Exception):
            body = read(int(digits) + 1)
        if len(body) <= int(digits):
            cause = f"the block of {int(digits)} bytes came short or unterminated"
            raise InstrumentFault(self.role, cause)
        port.read_termination = "\n"
        if body[-1:] != b"\n":
            raise InstrumentFault(self.role, f"the block of {int(digits)} bytes is unterminated")
        return body[:-1]


class SerialLink(Link):
    def _connect(self) -> None:
        self._port = self._ports.open_serial(self.address)
        self._port.reset_input_buffer()

    def query(self, command: str, ending: str, prompt: str, timeout: float, echo: bool) -> str:
        """The text up to the prompt. With `echo`, replies to other commands are passed over."""
        started, port, until = self._begin(), self._port, prompt.encode("ascii")
        timeout = self._allowed(timeout)
        try:
            if timeout != self._timeout:
                port.timeout = self._timeout = timeout
            port.write((command + ending).encode("ascii"))
            while True:
                frame = port.read_until(until, _LONGEST_FRAME)
                if not frame.endswith(until):
                    raise TimeoutError  # pyserial hands back short data in silence.
                reply: str = frame[: -len(until)].decode("latin-1").strip()
                if not echo or reply.startswith(command):
                    break
                self._note(self.role, self._now(), "(not the echo)", reply)
                if self._now() - started > timeout:
                    raise TimeoutError
        except BaseException as error:
            raise self._failure(error, started, command) from None
        reply = reply.removeprefix(command).strip() if echo else reply
        self._end(started, command, reply)
        return reply
