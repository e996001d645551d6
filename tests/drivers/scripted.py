"""An instrument that expects given messages, in order, and gives given replies."""

from collections import deque

from station.clock import Clock
from station.drivers import Transcript, connect
from station.ports import Placement, Ports

KEYSIGHT_OK = '+0,"No error"'
RIGOL_OK = '0,"No error"'
KEITHLEY_OK = '0,"No error;0;0 0"'


class SteppedClock(Clock):
    time = 0.0

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += max(seconds, 0)

    def settling(self):
        before = self.time
        self.wait_settled()
        return round(self.time - before, 6)


class Unexpected(BaseException):
    """Not an Exception, which the driver would report as a lost connection."""


class Script:
    """Serves as a VISA resource and as a serial port. A reply of None is silence."""

    def __init__(self, no_error="", ending="\n"):
        self.no_error, self.ending = no_error, ending
        self.clock = SteppedClock()
        self.transcript = Transcript(self.clock)
        self.expected = deque()
        self.pending = b""
        self.connections = 0

    def connect(self, role, model):
        ports = Ports(self.clock, self._open, self._open, self._open)
        return connect(role, Placement(model, "TCPIP::scripted::1::SOCKET"), ports, self.transcript)

    def expect(self, message, reply=None):
        self.expected.append((message, reply))

    def checked(self, message, *answers):
        """A message that also reads the error queue, and finds it empty."""
        self.expect(f"{message};:SYST:ERR?".lstrip(";"), ";".join((*answers, self.no_error)))

    def finished(self):
        assert not self.expected

    def _open(self, address):
        self.connections += 1
        self.pending = b""
        return self

    def write_raw(self, data):
        message, reply = self.expected.popleft() if self.expected else ("(nothing)", None)
        if data.decode() != message + self.ending:
            raise Unexpected(f"\nexpected {message!r}\nreceived {data!r}")
        if isinstance(reply, BaseException):
            raise reply
        if reply is not None:
            self.pending += reply if isinstance(reply, bytes) else f"{reply}{self.ending}".encode()

    write = write_raw

    def read_until(self, end, size=None):
        head, found, self.pending = self.pending.partition(end)
        return head + found

    def read_raw(self):
        if b"\n" not in self.pending:
            raise TimeoutError
        return self.read_until(b"\n")

    def read_bytes(self, count):
        if len(self.pending) < count:
            raise TimeoutError
        data, self.pending = self.pending[:count], self.pending[count:]
        return data

    def reset_input_buffer(self):
        self.pending = b""

    def close(self):
        pass
