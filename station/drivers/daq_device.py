"""The connection to a DAQ device, and the one place where its errors become faults."""

import re
from collections.abc import Callable
from typing import TypeVar

from station.drivers.base import UNPREPARED
from station.drivers.daq_models import X_6363, DaqModel
from station.drivers.daq_tasks import RESERVED, Tasks, call_timeout, error_code, plain_cause
from station.drivers.transcript import Transcript
from station.errors import InstrumentFault, Refused
from station.ports import Ports

T = TypeVar("T")
_SHOWN = (float, int, list)


class DaqDevice:
    """No call waits for another, so a second thread can feed the watchdog during a capture."""

    def __init__(
        self,
        role: str,
        address: str,
        ports: Ports,
        transcript: Transcript,
        model: DaqModel = X_6363,
    ) -> None:
        self.model = model
        self.role, self.address, self.clock = role, address, ports.clock
        self.timeout = ports.timing.timeout
        self.distrust = UNPREPARED
        """Why `prepare` is needed, if it is."""
        self.has_strays = False
        """Whether tasks that only a device reset can end may be running."""
        self._open, self._note = ports.open_daq, transcript.note
        self._tasks: Tasks | None = None

    @property
    def tasks(self) -> Tasks:
        if self._tasks is None:
            self._tasks = Tasks(self._open(self.address), self.note_stray)
        return self._tasks

    def note_stray(self) -> None:
        self.has_strays = True

    def disconnect(self) -> None:
        if (tasks := self._tasks) is not None:
            try:
                tasks.close_all()
            finally:
                self._tasks = None
                tasks.port.close()

    def call(self, what: str, action: Callable[[], T], prepared: bool = True) -> T:
        """One entry in the transcript. If it fails, nothing remembered is trusted."""
        if prepared and self.distrust:
            raise self.fault(self.distrust)
        started, usual = self.clock.now(), call_timeout.set(call_timeout.get(self.timeout))
        try:
            result = action()
        except BaseException as error:
            self.distrust = UNPREPARED
            if not isinstance(error, Exception) or isinstance(error, Refused):
                self._note(self.role, started, what, "(interrupted)")
                raise
            self.has_strays |= error_code(error) == RESERVED
            if isinstance(error, InstrumentFault):
                cause = error.cause
            else:
                cause = f"{plain_cause(error)}, on: {what}"
            self.distrust = f"not prepared since this fault: {cause}"
            self._note(self.role, started, what, f"({cause})")
            raise self.fault(cause) from error
        finally:
            call_timeout.reset(usual)
        self._note(self.role, started, what, result if type(result) in _SHOWN else "")
        return result

    def fault(self, cause: str) -> InstrumentFault:
        return InstrumentFault(self.role, cause)

    def physical(self, name: str) -> str:
        return f"{self.tasks.port.device}/{name}"

    def terminal(self, name: str) -> str:
        return "/" + self.physical(re.sub(r"^pfi", "PFI", name))
