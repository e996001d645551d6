"""The connected instruments, by role."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Self, cast

from station import roles
from station.drivers import connect
from station.drivers.transcript import Transcript
from station.errors import InstrumentFault, Refused
from station.ports import Placement, Ports

SIMULATED_MARK = "SIMULATE"
"""A simulated instrument says so in its identity, wherever it is served from.

The relay board's id has room for no more letters than these.
"""


class Bench:
    def __init__(self, ports: Ports, placements: Mapping[str, Placement]) -> None:
        self.clock = ports.clock
        self.transcript = Transcript(ports.clock)
        self.instruments: dict[str, roles.Instrument] = {}
        self.identities: dict[str, str] = {}
        self.on_close: list[Callable[[], object]] = []
        self.unreachable: list[InstrumentFault] = []
        """Instruments that did not connect. The others can still be made safe."""
        for role, placement in placements.items():
            try:
                instrument = connect(role, placement, ports, self.transcript)
                self.identities[role] = instrument.identity()
                self.instruments[role] = instrument
            except InstrumentFault as fault:
                self.unreachable.append(fault)
            except Refused as refusal:
                self.unreachable.append(InstrumentFault(role, str(refusal)))

    @property
    def simulated(self) -> bool:
        """One simulated instrument is enough to mark every result."""
        return any(SIMULATED_MARK in identity.upper() for identity in self.identities.values())

    def require(self, needed: Sequence[str]) -> None:
        if self.unreachable:
            raise Refused("cannot connect to " + "; ".join(map(str, self.unreachable)))
        if missing := [role for role in needed if role not in self.instruments]:
            raise Refused(f"the fixture needs {', '.join(missing)}, which the bench does not have")

    def smu(self, role: str) -> roles.Smu:
        return cast(roles.Smu, self.instruments[role])

    @property
    def supply(self) -> roles.Supply:
        return cast(roles.Supply, self.instruments["supply"])

    @property
    def dmm(self) -> roles.Dmm:
        return cast(roles.Dmm, self.instruments["dmm"])

    @property
    def generator(self) -> roles.Generator:
        return cast(roles.Generator, self.instruments["generator"])

    @property
    def scope(self) -> roles.Scope:
        return cast(roles.Scope, self.instruments["scope"])

    @property
    def daq(self) -> roles.Daq:
        return cast(roles.Daq, self.instruments["daq"])

    @property
    def switch(self) -> roles.Switch:
        return cast(roles.Switch, self.instruments["switch"])

    @property
    def chamber(self) -> roles.Chamber | None:
        return cast(roles.Chamber | None, self.instruments.get("chamber"))

    def close(self) -> None:
        for instrument in self.instruments.values():
            with suppress(InstrumentFault):
                instrument.close()
        while self.on_close:
            self.on_close.pop()()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
