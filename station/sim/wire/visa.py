"""A PyVISA backend whose resources reach the simulated instruments: raw sockets, or USB."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from pyvisa import constants, rname
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.errors import VisaIOError
from pyvisa.highlevel import VisaLibraryBase
from pyvisa.typing import VISARMSession, VISASession

from station.sim.instruments import costs
from station.sim.instruments.base import Talker
from station.sim.wire.client_end import ClientEnd
from station.sim.world import World

_numbers = count(1)
_LONGEST_WAIT = 3600.0
_QUIET_SECONDS = 0.1
_MOST_RESTARTS = 100
"""So that a client that reads until the end, piece by piece, does not do so for ever."""
_NO_WARNINGS = nullcontext()


@dataclass(slots=True)
class _Session:
    end: ClientEnd | None
    """None if the connection was refused, which shows only at the first write."""
    usb: bool = False
    attributes: dict[int, Any] = field(default_factory=dict)


class SimulatedVisa(VisaLibraryBase):
    _world: World
    _instruments: dict[str, Talker]
    _sessions: dict[int, _Session]

    @classmethod
    def reaching(cls, world: World, instruments: Mapping[str, Talker]) -> SimulatedVisa:
        """`instruments` is by resource name."""
        library = cls(f"simulated-{next(_numbers)}")
        # PyVISA would otherwise keep the library, and with it the whole rack, for ever.
        cls._registry.pop((cls, library.library_path), None)
        library._world, library._sessions = world, {}
        library._instruments = {rname.to_canonical_name(k): v for k, v in instruments.items()}
        return library

    def open_default_resource_manager(self) -> tuple[VISARMSession, StatusCode]:
        return VISARMSession(next(_numbers)), StatusCode.success

    def list_resources(self, session: VISARMSession, query: str = "?*::INSTR") -> tuple[str, ...]:
        return rname.filter(self._instruments, query)

    def open(
        self,
        session: VISARMSession,
        resource_name: str,
        access_mode: constants.AccessModes = constants.AccessModes.no_lock,
        open_timeout: int | None = constants.VI_TMO_IMMEDIATE,
    ) -> tuple[VISASession, StatusCode]:
        name = rname.to_canonical_name(resource_name)
        if name not in self._instruments:
            raise VisaIOError(StatusCode.error_resource_not_found)
        try:
            opened = _Session(ClientEnd(self._instruments[name]))
        except ConnectionRefusedError:
            opened = _Session(None)
        opened.usb = name.startswith("USB")
        opened.attributes = {
            ResourceAttribute.timeout_value: 2000,
            ResourceAttribute.termchar: 10,
            ResourceAttribute.termchar_enabled: False,
            ResourceAttribute.resource_name: name,
            ResourceAttribute.resource_class: "SOCKET",
            ResourceAttribute.interface_type: constants.InterfaceType.tcpip,
        }
        number = next(_numbers)
        self._sessions[number] = opened
        return VISASession(number), StatusCode.success

    def close(self, session: Any) -> StatusCode:
        closed = self._sessions.pop(session, None)
        if closed is not None and closed.end is not None:
            closed.end.close()
        return StatusCode.success

    def _end(self, session: VISASession) -> ClientEnd:
        if session not in self._sessions:
            raise VisaIOError(StatusCode.error_invalid_object)
        end = self._sessions[session].end
        if end is None:
            raise ConnectionRefusedError("Connection refused")
        return end

    def write(self, session: VISASession, data: bytes) -> tuple[int, StatusCode]:
        end = self._end(session)
        if not end.link.open:
            raise BrokenPipeError("Broken pipe")
        self._world.clock.sleep(costs.VISA_WRITE)
        end.send(data)
        return len(data), StatusCode.success

    def read(self, session: VISASession, count: int) -> tuple[bytes, StatusCode]:
        end, clock = self._end(session), self._world.clock
        attributes = self._sessions[session].attributes
        timeout = min(attributes[ResourceAttribute.timeout_value] / 1000, _LONGEST_WAIT)
        deadline, searched = clock.now() + timeout, 0
        if self._sessions[session].usb:
            return self._read_usb(end, count, deadline)
        while True:
            if attributes[ResourceAttribute.termchar_enabled]:
                index = end.received.find(attributes[ResourceAttribute.termchar], searched, count)
                if index >= 0:
                    return end.take(index + 1), StatusCode.success_termination_character_read
            searched = len(end.received)
            if searched >= count:
                return end.take(count), StatusCode.success_max_count_read
            if not end.link.open:
                raise VisaIOError(StatusCode.error_connection_lost)
            if not end.wait_for_more(deadline):
                end.received.clear()
                raise VisaIOError(StatusCode.error_timeout)

    def _read_usb(self, end: ClientEnd, count: int, deadline: float) -> tuple[bytes, StatusCode]:
        """As from a DS1104Z: a message that one request does not take whole starts again."""
        while not end.received.endswith(b"\n"):
            if not end.link.open:
                raise VisaIOError(StatusCode.error_connection_lost)
            if not end.wait_for_more(deadline):
                end.received.clear()
                raise VisaIOError(StatusCode.error_timeout)
        if count < len(end.received):
            if end.restarts > _MOST_RESTARTS:
                raise VisaIOError(StatusCode.error_timeout)
            end.restarts += 1
            return bytes(end.received[:count]), StatusCode.success_max_count_read
        return end.take(count), StatusCode.success

    def clear(self, session: VISASession) -> StatusCode:
        end = self._end(session)
        quiet = 0.0 if self._sessions[session].usb else _QUIET_SECONDS
        while end.wait_for_more(self._world.clock.now() + quiet):
            pass
        end.received.clear()
        return StatusCode.success

    def flush(self, session: VISASession, mask: constants.BufferOperation) -> StatusCode:
        return self.clear(session)

    def get_attribute(self, session: Any, attribute: Any) -> tuple[Any, StatusCode]:
        attributes = self._sessions[session].attributes
        if attribute not in attributes:
            raise VisaIOError(StatusCode.error_nonsupported_attribute)
        return attributes[attribute], StatusCode.success

    def set_attribute(self, session: Any, attribute: Any, attribute_state: Any) -> StatusCode:
        self._sessions[session].attributes[attribute] = attribute_state
        return StatusCode.success

    def ignore_warning(self, session: Any, *codes: StatusCode) -> AbstractContextManager[None]:  # type: ignore[override]
        return _NO_WARNINGS

    def disable_event(self, session: Any, event_type: Any, mechanism: Any) -> StatusCode:
        return StatusCode.success

    def discard_events(self, session: Any, event_type: Any, mechanism: Any) -> StatusCode:
        return StatusCode.success
