"""The unit in the socket, as a step sees it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NoReturn, cast

from station.bench.edges import Edges, watch_all
from station.bench.guard import Guard
from station.bench.pin import (
    ANY_SENSOR,
    LEVEL_SENSORS,
    Pin,
    Senses,
    names_of,
    sensed_traces,
    unscaled,
    with_sensor_error,
)
from station.bench.rig import RUN_IS_OVER, Rig
from station.bench.router import Change, Router
from station.bench.stimulus import Stimulus
from station.errors import Aborted, InstrumentFault, StationFault
from station.fixture.model import Wire
from station.reading import Reading
from station.roles import Array, ScopeChannel, ScopeTrigger, Trace
from station.spec.model import PartSpec

_ANALOG_SETTLING = 0.0005
"""Seconds that the unit and the fixture's capacitors get after any change, however quick."""


class _Revoked:
    def __getattr__(self, name: str) -> NoReturn:
        raise Aborted(RUN_IS_OVER)


class Dut:
    """Steps name pins; the fixture file finds the instruments and relays."""

    def __init__(self, rig: Rig, spec: PartSpec) -> None:
        self.spec = spec
        self._rig, self._clock = rig, rig.clock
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

    @contextmanager
    def ahead(self) -> Iterator[None]:
        """Apply nothing: have the generator set itself up for the block's `sine` and `pulses`."""
        outer, change = self._change, Change()
        self._change = change
        try:
            yield
        finally:
            self._change = outer
        self._router.prepare(change.stimuli)

    def now(self) -> float:
        return self._clock.now()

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

    def watch(self, records: Sequence[Edges], seconds: float) -> list[Array]:
        """Like `Edges.watch`, of several records over the same wait."""
        return watch_all(records, seconds)

    def volts(self, *pins: str | Pin) -> list[Reading]:
        """Like `Pin.volts`, of several pins at one moment."""
        return self._scan(self._inputs(names_of(pins), "volts", LEVEL_SENSORS))

    def rms(self, pins: Iterable[str | Pin], senses: Senses = "volts") -> list[Reading]:
        """Like `Pin.rms`, of several pins at one moment."""
        return self._scan(self._inputs(names_of(pins), senses, ("rms",)))

    def acquire(
        self,
        pins: Iterable[str | Pin],
        seconds: float,
        rate: float,
        senses: Senses = "volts",
        *,
        sensor: str | None = None,
    ) -> dict[str, Trace]:
        """Like `Pin.acquire`, of several pins over the same time."""
        names, daq = names_of(pins), self._rig.bench.daq
        wires = self._inputs(names, senses, (sensor,) if sensor else ANY_SENSOR)
        ports, samples = [wire.port for wire in wires], round(seconds * rate)
        if start := getattr(daq, "start_acquiring", None):
            collect = start(ports, rate, samples)
            self._rig.wait(samples / rate)
            traces = collect()
        else:
            traces = self._rig.ask(lambda: daq.acquire(ports, rate, samples))
        return dict(zip(names, sensed_traces(wires, traces), strict=True))

    def prepare_capture(
        self,
        spans: Mapping[str, tuple[float, float]],
        *,
        trigger: str,
        level: float,
        slope: Literal["rising", "falling"] = "rising",
        before: float,
        after: float,
        senses: Senses = "volts",
    ) -> None:
        """Have the scope set itself up for this `capture` while the step goes on."""
        if preset := getattr(self._rig.bench.scope, "preset", None):
            wires, channels = self._scope_channels(spans, senses)
            edge = ScopeTrigger(wires[trigger].channel, level, slope)
            self._rig.run(lambda: preset(channels, edge, before, after))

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
        wires, channels = self._scope_channels(spans, senses)
        self._router.connect_meters(*wires.values())
        self.settle()
        scope, edge = self._rig.bench.scope, ScopeTrigger(wires[trigger].channel, level, slope)
        self._rig.run(lambda: scope.arm(channels, edge, before, after))
        self._rig.tick()
        traces = self._rig.ask(lambda: scope.fetch(patience, points))
        if traces is None:
            return None
        for name, wire in wires.items():
            if traces[wire.channel].clipped:
                raise InstrumentFault("scope", f"the trace of {name} is clipped")
        return {name: with_sensor_error(traces[w.channel], w) for name, w in wires.items()}

    def _revoke(self) -> None:
        """The run is over. A step or thread that lives on can no longer reach the bench."""
        rig, nothing = self._rig, cast(Any, _Revoked())
        if isinstance(rig, Rig):
            rig.run_number += 1
        self._rig = self._router._rig = nothing
        for pin in self._pins.values():
            pin._rig = pin._bench = nothing

    def _scope_channels(
        self, spans: Mapping[str, tuple[float, float]], senses: Senses
    ) -> tuple[dict[str, Wire], dict[int, ScopeChannel]]:
        wires = {name: self.pin(name)._find("scope", senses) for name in spans}
        # The scope's probe factor turns a sensor's output back into what it senses.
        return wires, {w.channel: ScopeChannel(*spans[n], 1 / w.gain) for n, w in wires.items()}

    def _inputs(
        self, names: Sequence[str], senses: Senses, sensors: tuple[str | None, ...]
    ) -> list[Wire]:
        wires = [self.pin(name)._find("ai", senses, sensors) for name in names]
        if len({wire.port for wire in wires}) < len(wires) or not wires:
            raise StationFault(f"{', '.join(names) or 'no pins'}: each needs its own DAQ input")
        self._ready_meters(wires)
        return wires

    def _scan(self, wires: Sequence[Wire]) -> list[Reading]:
        readings = self._rig.bench.read_inputs([wire.port for wire in wires])
        return [unscaled(reading, wire) for reading, wire in zip(readings, wires, strict=True)]

    def _ready_meters(self, wires: Sequence[Wire]) -> None:
        self._router.connect_meters(*wires)
        self.settle()
        for wire in wires:
            if wire.through and wire.through.window:
                # An integrating sensor must have seen nothing but the present state.
                self._rig.wait(self._settled_at + wire.through.window - self.now())
        self._try_lamp_sensors([wire.pin for wire in wires])

    def _try_lamp_sensors(self, measured: Sequence[str] = ()) -> None:
        """A step that measures a lamp, or is about to change it, has probably lit it."""
        interlock = self._rig.interlock
        if interlock and interlock.power_on and interlock.sensors.is_due(measured):
            interlock.sensors.cross_check()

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
        self._try_lamp_sensors()
        if self._router.commit(change, self._rail_level):
            self._rig.clock.settles_in(_ANALOG_SETTLING)
            self._unsettled = True

    def _rail_level(self, rail: str) -> float:
        self._rig.clock.settles_in(_ANALOG_SETTLING)
        level = self.pin(rail).volts()
        return level - level.uncertainty
