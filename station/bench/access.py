"""One run's hold on the rig. `Dut` and `Pin` reach the bench through nothing else."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NoReturn, cast

from station.bench.guard import Guard
from station.bench.rig import RUN_IS_OVER, Rig
from station.bench.router import Change, Router
from station.bench.stimulus import Stimulus
from station.errors import Aborted, StationFault
from station.fixture.model import Wire
from station.reading import Reading
from station.spec.model import PartSpec

_ANALOG_SETTLING = 0.0005
"""Seconds that the unit and the fixture's capacitors get after any change, however quick."""


class _Revoked:
    def __getattr__(self, name: str) -> NoReturn:
        raise Aborted(RUN_IS_OVER)


class Access:
    def __init__(self, rig: Rig, spec: PartSpec, read_volts: Callable[[str], Reading]) -> None:
        self.rig, self.fixture = rig, rig.fixture
        self.guard = Guard(spec)
        self.router = Router(rig, self.guard)
        self._clock, self._read_volts = rig.clock, read_volts
        self._change: Change | None = None
        self._unsettled = False
        self._settled_at = 0.0
        self._not_entered = ""

    def revoke(self) -> None:
        """The run is over. A step or thread that lives on can no longer reach the bench."""
        if isinstance(self.rig, Rig):
            self.rig.run_number += 1
        self.rig = self.router._rig = cast(Any, _Revoked())

    def own_name(self, pin: object) -> str:
        name = self.fixture.names.get(pin, pin) if isinstance(pin, str) else None
        if name not in self.fixture.wires_by_pin:
            raise StationFault(f"the fixture has no pin named {pin}")
        return name

    def needing_with(
        self, call: str, block: AbstractContextManager[None]
    ) -> AbstractContextManager[None]:
        """Without `with` the block would do nothing in silence, so the next action raises."""

        @contextmanager
        def entered() -> Iterator[None]:
            self._not_entered = ""
            with block:
                yield

        self._check_entered()
        self._not_entered = call
        return entered()

    def _check_entered(self) -> None:
        if self._not_entered:
            raise StationFault(f"{self._not_entered} does nothing without `with` before it")

    @contextmanager
    def together(self, keep: set[str] | None = None) -> Iterator[None]:
        """With `keep`, every other pin is released unless the block names it."""
        outer = self._change
        change = self._change = outer or Change()
        if keep is not None:
            change.stimuli.update({pin: None for pin in self.router.routes if pin not in keep})
            change.passives.update({pin: () for pin in self.router.passives if pin not in keep})
        try:
            yield
        finally:
            self._change = outer
        if outer is None:
            self._commit(change)

    @contextmanager
    def ahead(self) -> Iterator[None]:
        outer, change = self._change, Change()
        self._change = change
        try:
            yield
        finally:
            self._change = outer
        self.router.prepare(change.stimuli)

    def request(self, pin: str, stimulus: Stimulus | None) -> None:
        if self._change is None:
            self._commit(Change({pin: stimulus}))
        else:
            self._change.stimuli[pin] = stimulus

    def fit(self, pin: str, wires: tuple[Wire, ...]) -> None:
        if self._change is None:
            self._commit(Change(passives={pin: wires}))
        else:
            self._change.passives[pin] = wires

    def settle(self) -> None:
        self._check_entered()
        if self._change is not None:
            raise StationFault("a step measured or waited inside `together`")
        self.rig.settle()
        if self._unsettled:
            self._unsettled, self._settled_at = False, self._clock.now()

    def ready_meters(self, wires: Sequence[Wire]) -> None:
        self.router.connect_meters(*wires)
        self.settle()
        for wire in wires:
            if wire.through and wire.through.window:
                # An integrating sensor must have seen nothing but the present state.
                self.rig.wait(self._settled_at + wire.through.window - self._clock.now())
        self._try_lamp_sensors([wire.pin for wire in wires])

    def _try_lamp_sensors(self, measured: Sequence[str] = ()) -> None:
        """A step that measures a lamp, or is about to change it, has probably lit it."""
        interlock = self.rig.interlock
        if interlock and interlock.power_on and interlock.sensors.is_due(measured):
            interlock.sensors.cross_check()

    def _commit(self, change: Change) -> None:
        self._check_entered()
        self._try_lamp_sensors()
        if self.router.commit(change, self._rail_level):
            self.rig.clock.settles_in(_ANALOG_SETTLING)
            self._unsettled = True

    def _rail_level(self, rail: str) -> float:
        self.rig.clock.settles_in(_ANALOG_SETTLING)
        level = self._read_volts(rail)
        return level - level.uncertainty
