"""The connected instruments, by role."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Self, cast

from station import roles
from station.drivers import connect
from station.drivers.transcript import Transcript
from station.errors import InstrumentFault, Refused
from station.ports import Placement, Ports
from station.reading import Reading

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
        self.timings = {role: placement.timing for role, placement in placements.items()}
        self.before_unit: list[Callable[[], object]] = []
        found: dict[str, tuple[roles.Instrument, str] | InstrumentFault] = {}

        def reach(role: str) -> None:
            try:
                instrument = connect(role, placements[role], ports, self.transcript)
                found[role] = instrument, instrument.identity()
            except InstrumentFault as fault:
                found[role] = fault
            except Refused as refusal:
                found[role] = refused = InstrumentFault(
                    role, str(refusal).removeprefix(f"{role}: ")
                )
                refused.__cause__ = refusal

        # At the same time, so that silent instruments do not add up before the safe state.
        self.clock.together([partial(reach, role) for role in placements])
        for role in placements:
            if isinstance(outcome := found[role], InstrumentFault):
                self.unreachable.append(outcome)
            else:
                self.instruments[role], self.identities[role] = outcome

    @property
    def simulated(self) -> bool:
        """One simulated instrument is enough to mark every result."""
        return any(SIMULATED_MARK in identity.upper() for identity in self.identities.values())

    def require(self, needed: Sequence[str], *, excused: Collection[str] = ()) -> None:
        """Every instrument must have answered, but those that are `excused`."""
        if silent := [fault for fault in self.unreachable if fault.instrument not in excused]:
            raise Refused("cannot connect to " + "; ".join(map(str, silent)))
        if missing := [role for role in needed if role not in self.instruments]:
            raise Refused(f"the fixture needs {', '.join(missing)}, which the bench does not have")

    def settling(self, role: str, usual: float) -> float:
        stated = self.timings[role].settling if role in self.timings else None
        return usual if stated is None else stated

    def read_inputs(self, channels: Sequence[str]) -> list[Reading]:
        """The DAQ's, in one scan if its driver can."""
        if several := getattr(self.daq, "read_several", None):
            return cast(list[Reading], several(channels))
        return [self.daq.read_volts(channel) for channel in channels]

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
