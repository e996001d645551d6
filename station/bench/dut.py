"""The unit in the socket, as a step sees it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal

from station.bench.guard import Guard
from station.bench.pin import Pin, Senses, with_sensor_error
from station.bench.rig import Rig
from station.bench.router import Change, Router
from station.bench.stimulus import Stimulus
from station.errors import InstrumentFault, StationFault
from station.fixture.model import Wire
from station.roles import ScopeChannel, ScopeTrigger, Trace
from station.spec.model import PartSpec

_ANALOG_SETTLING = 0.0005
"""Seconds that the unit and the fixture's capacitors get after any change, however quick."""


class Dut:
    """Steps name pins; the fixture file finds the instruments and relays."""

    def __init__(self, rig: Rig, spec: PartSpec) -> None:
        self.spec = spec
        self._rig = rig
        self._guard = Guard(spec)
        self._router = Router(rig, self._guard)
        self._pins = {name: Pin(self, name) for name in rig.fixture.pins}
        self._pins.update({alias: self._pins[pin] for alias, pin in rig.fixture.names.items()})
        self.lamps = tuple(self._pins[name] for name in rig.fixture.floating)
        """The high-voltage outputs."""
        self._change: Change | None = None
        self._unsettled = False
        self._settled_at = 0.0

    def pin(self, name: str) -> Pin:
        try:
            return self._pins[name]
        except KeyError:
            raise StationFault(f"the fixture has no pin named {name}") from None

    @contextmanager
    def together(self) -> Iterator[None]:
        """Make all the changes in the block at its end, with one break and one make."""
        if self._change is not None:
            yield
            return
        change = self._change = Change()
        try:
            yield
        finally:
            self._change = None
        self._commit(change)

    @contextmanager
    def setup(self, *, keep: tuple[str, ...] = ()) -> Iterator[None]:
        """Like `together`, and release every pin that the block does not name or `keep`."""
        kept = {self.pin(name).name for name in keep}
        with self.together():
            for name in [name for name in self._router.routes if name not in kept]:
                self._request(name, None)
            for name in [name for name in self._router.passives if name not in kept]:
                self._fit(name, ())
            yield

    def now(self) -> float:
        return self._rig.clock.now()

    def settle(self) -> None:
        """Wait until all that was switched has settled. Measurements do this themselves."""
        if self._change is not None:
            raise StationFault("a step measured or waited inside `together`")
        self._rig.settle()
        if self._unsettled:
            self._unsettled, self._settled_at = False, self.now()

    def wait(self, seconds: float) -> None:
        self.settle()
        self._rig.wait(seconds)

    def wait_until(self, done: Callable[[], bool], patience: float, every: float = 0.01) -> bool:
        """Poll for at most `patience` seconds; returns whether it happened."""
        deadline = self.now() + patience
        while True:
            # Look once more after the deadline, so that a slow station never blames the unit.
            late = self.now() >= deadline
            if done():
                return True
            if late:
                return False
            self.wait(every)

    def capture(
        self,
        spans: Mapping[str, tuple[float, float]],
        *,
        trigger: str,
        level: float,
        slope: Literal["rising", "falling"] = "rising",
        before: float,
        after: float,
        senses: Senses = "volts",
        patience: float = 0.1,
        points: int = 2000,
    ) -> dict[str, Trace] | None:
        """One scope capture of these pins, each over its span; None if nothing triggered it."""
        wires = {name: self.pin(name)._find("scope", senses) for name in spans}
        self._router.connect_meters(*wires.values())
        self.settle()
        # The scope's probe factor turns a sensor's output back into what it senses.
        channels = {w.channel: ScopeChannel(*spans[n], 1 / w.gain) for n, w in wires.items()}
        scope = self._rig.bench.scope
        scope.arm(channels, ScopeTrigger(wires[trigger].channel, level, slope), before, after)
        self._rig.tick()
        traces = scope.fetch(patience, points)
        if traces is None:
            return None
        for name, wire in wires.items():
            if traces[wire.channel].clipped:
                raise InstrumentFault("scope", f"the trace of {name} is clipped")
        return {name: with_sensor_error(traces[w.channel], w) for name, w in wires.items()}

    def _request(self, pin: str, stimulus: Stimulus | None) -> None:
        if self._change is None:
            self._commit(Change({pin: stimulus}))
        else:
            self._change.stimuli[pin] = stimulus

    def _fit(self, pin: str, wires: tuple[Wire, ...]) -> None:
        if self._change is None:
            self._commit(Change(passives={pin: wires}))
        else:
            self._change.passives[pin] = wires

    def _commit(self, change: Change) -> None:
        if self._router.commit(change, self._rail_level):
            self._rig.clock.settles_in(_ANALOG_SETTLING)
            self._unsettled = True

    def _rail_level(self, rail: str) -> float:
        self._rig.clock.settles_in(_ANALOG_SETTLING)
        level = self.pin(rail).volts()
        return level - level.uncertainty

    def _wait_since_change(self, seconds: float) -> None:
        """An integrating sensor must have seen nothing but the present state."""
        self._rig.wait(self._settled_at + seconds - self.now())
