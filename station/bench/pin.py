"""One pin of the unit: what a step can apply to it and measure on it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from station.bench import stimulus
from station.bench.edges import Edges
from station.bench.router import Route
from station.errors import InstrumentFault, StationFault
from station.fixture.model import Wire
from station.reading import Reading
from station.roles import Array, Trace

if TYPE_CHECKING:
    from station.bench.dut import Dut

Senses = Literal["volts", "amps"]
LEVEL_SENSORS = (None, "buffer", "probe", "average")
ANY_SENSOR = (*LEVEL_SENSORS, "rms")


class Pin:
    def __init__(self, dut: Dut, name: str) -> None:
        self.name = name
        self._dut = dut
        self._rig = dut._rig
        self._bench = dut._rig.bench
        self._router = dut._router
        self._wires = dut._rig.fixture.wires_by_pin[name]

    # Stimuli. Each passes the ratings guard and replaces what the pin had.

    def drive(self, volts: float) -> None:
        """A level from a quick source that can give a few milliamps."""
        self._dut._request(self.name, stimulus.Drive(volts))

    def force(self, volts: float, max_amps: float, *, range_volts: float = 0.0) -> None:
        """A level from an SMU. `range_volts` keeps one source range through a search."""
        self._dut._request(self.name, stimulus.Force(volts, max_amps, range_volts))

    def power(self, volts: float, max_amps: float, *, range_volts: float = 0.0) -> None:
        """A level from the bench supply or, where the fixture wires none, from an SMU."""
        self._dut._request(self.name, stimulus.Power(volts, max_amps, range_volts))

    def load(self, amps: float) -> None:
        """Draw this current. The SMU aims at 0 V, so a dead output is never pulled below it."""
        self._dut._request(self.name, stimulus.Force(0.0, amps) if amps else None)

    def sine(self, hertz: float, peak: float) -> None:
        self._dut._request(self.name, stimulus.Sine(hertz, peak))

    def pulses(
        self, hertz: float, high: float, *, low: float = 0.0, width: float | None = None
    ) -> None:
        """A pulse train; without a width, a square wave."""
        self._dut._request(self.name, stimulus.Pulses(hertz, low, high, width or 0.5 / hertz))

    def play(self, volts: Array, rate: float) -> None:
        """Play samples once, hardware timed; returns when they are over."""
        self._dut._request(self.name, stimulus.Play(volts, rate))

    @contextmanager
    def playing(self, volts: Array, rate: float) -> Iterator[None]:
        """Like `play`, but the block runs meanwhile. Leaving it waits for the last sample."""
        self._dut.settle()
        self._dut._request(self.name, stimulus.Play(volts, rate, waits=False))
        yield
        self._router.finish_playing()

    def ramp(
        self,
        volts: Array,
        rate: float,
        watch: Iterable[str | Pin],
        senses: Senses = "volts",
        *,
        sensor: str | None = None,
    ) -> dict[str, Trace]:
        """Play these levels, and sample the pins in `watch` once in the second half of each."""
        names = names_of(watch)
        wires = self._dut._inputs(names, senses, (sensor,) if sensor else ANY_SENSOR)
        if not (start := getattr(self._bench.daq, "start_acquiring", None)):
            raise StationFault("this DAQ's driver cannot sample in step with its output")
        ports, started = [wire.port for wire in wires], []

        def listen() -> None:
            started.append(start(ports, 2 * rate, 2 * len(volts), start_on="ao/StartTrigger"))

        self._dut._request(self.name, stimulus.Play(volts, rate, just_before=listen))
        return {
            name: replace(t, start=t.interval, interval=2 * t.interval, volts=t.volts[1::2])
            for name, t in zip(names, sensed_traces(wires, started[0]()), strict=True)
        }

    def release(self) -> None:
        self._dut._request(self.name, None)

    def fit(self, *, ohms: float | None = None, farads: float | None = None) -> None:
        """Switch in these passives of the fixture's, and switch out the pin's others."""
        wanted = {"resistor": ohms, "capacitor": farads}
        wires = [self._router.passive(self.name, k, v) for k, v in wanted.items() if v is not None]
        self._dut._fit(self.name, tuple(wires))

    @property
    def source(self) -> str | None:
        """The kind of source on the pin now: `ao`, `generator`, `smu` or `supply`."""
        route = self._router.routes.get(self.name)
        return route.wire.kind if route else None

    @property
    def ohms(self) -> float | None:
        """The switched resistor that is fitted now, if any."""
        fitted = self._router.passives.get(self.name, ())
        return next((wire.resistor for wire in fitted if wire.resistor), None)

    @property
    def passive_error(self) -> float:
        """The tolerance, as a fraction, of the resistors now connected to the pin."""
        fitted = self._router.passives.get(self.name, ())
        connected = [wire for wire in self._wires if wire.relay is None or wire in fitted]
        return max((wire.tolerance for wire in connected if wire.resistor), default=0.0) / 100

    def source_error(self, volts: float) -> float:
        """The most by which the pin's present source may miss this level."""
        return stimulus.volts_error(self._bench, self._source().wire, volts)

    def inside_rating(self, volts: float, *, by: str | None = None) -> float:
        """`volts`, moved inside the rating by the source's own error if it is on or past it.

        `by` is the kind of source (`ao`, `generator`, `smu`); by default the pin's worst.
        """
        low, high = self._dut._guard.window(self.name, self._router.spans())
        sources = [wire for wire in self._wires if wire.is_source and by in (None, wire.kind)]
        reach = max(abs(low), abs(high))
        error = 1.01 * max(stimulus.volts_error(self._bench, wire, reach) for wire in sources)
        return min(max(volts, low + error), high - error)

    # Measurements. Each first waits for everything switched to settle.

    def applied(self) -> Reading:
        """The steady level that the source was set to, with its setting error."""
        route = self._source()
        span = route.span
        return Reading((span.high + span.low) / 2, (span.high - span.low) / 2, route.wire.role)

    def amps(self, nplc: float = 0.1) -> Reading:
        """The current into the pin, measured by its SMU or supply."""
        wire = self._source("smu", "supply").wire
        self._dut.settle()
        if wire.kind == "supply":
            return self._rig.ask(lambda: self._bench.supply.amps(wire.channel))
        return self._rig.ask(lambda: self._bench.smu(wire.role).read(nplc))

    def limiting(self) -> bool:
        """Whether the pin holds its source at the current limit."""
        wire = self._source("smu", "supply").wire
        self._dut.settle()
        if wire.kind == "supply":
            return self._rig.ask(lambda: self._bench.supply.limiting(wire.channel))
        return self._rig.ask(self._bench.smu(wire.role).limiting)

    def volts(self) -> Reading:
        """A quick DAQ reading; through an averaging sensor, the mean."""
        wire = self._meter("ai", "volts", LEVEL_SENSORS)
        return unscaled(self._bench.daq.read_volts(wire.port), wire)

    def precise_volts(self, up_to: float = 10.0) -> Reading:
        """A DMM reading."""
        wire = self._meter("dmm", "volts", LEVEL_SENSORS)
        return unscaled(self._rig.ask(lambda: self._bench.dmm.dc_volts(up_to * wire.gain)), wire)

    def rms(self, senses: Senses = "volts") -> Reading:
        """A quick DAQ reading of an RMS sensor."""
        wire = self._meter("ai", senses, ("rms",))
        return unscaled(self._bench.daq.read_volts(wire.port), wire)

    def precise_rms(self, up_to: float, senses: Senses = "volts") -> Reading:
        """A DMM reading, true RMS."""
        wire = self._meter("dmm", senses, (None, "buffer", "probe"))
        return unscaled(self._rig.ask(lambda: self._bench.dmm.ac_volts(up_to * wire.gain)), wire)

    def acquire(
        self, seconds: float, rate: float, senses: Senses = "volts", *, sensor: str | None = None
    ) -> Trace:
        """A hardware-timed DAQ record, through the named kind of sensor if there are several."""
        return self._dut.acquire([self], seconds, rate, senses, sensor=sensor)[self.name]

    def edges(
        self, senses: Senses = "volts", *, start_on: Pin | Literal["play"] | None = None
    ) -> Edges:
        """Start recording rising edges: now, at another pin's rising edge, or at the next play."""
        wire = self._meter("pfi", senses)
        if isinstance(start_on, Pin):
            trigger: str | None = start_on._meter("pfi").port
        else:
            trigger = "ao/StartTrigger" if start_on else None
        return Edges(self._rig, self._bench.daq.edges(wire.port, start_on=trigger))

    def _source(self, *kinds: str) -> Route:
        route = self._router.routes.get(self.name)
        if route is None or (kinds and route.wire.kind not in kinds):
            raise StationFault(f"{self.name} has no {' or '.join(kinds) or 'source'} on it now")
        return route

    def _find(
        self, kind: str, senses: Senses | None = None, sensors: tuple[str | None, ...] = ()
    ) -> Wire:
        for wire in self._wires:
            through = wire.through
            if (
                wire.kind == kind
                and senses in (None, through.senses if through else "volts")
                and (not sensors or (through.kind if through else None) in sensors)
            ):
                return wire
        raise StationFault(f"the fixture wires no suitable {kind} meter to {self.name}")

    def _meter(
        self, kind: str, senses: Senses | None = None, sensors: tuple[str | None, ...] = ()
    ) -> Wire:
        wire = self._find(kind, senses, sensors)
        self._dut._ready_meters((wire,))
        return wire


def names_of(pins: Iterable[str | Pin]) -> list[str]:
    return [pin if isinstance(pin, str) else pin.name for pin in pins]


def with_sensor_error(trace: Trace, wire: Wire) -> Trace:
    error = wire.gain_error * float(abs(trace.volts).max())
    return replace(trace, volts_error=trace.volts_error + error)


def sensed_traces(wires: Sequence[Wire], traces: Sequence[Trace]) -> list[Trace]:
    """The DAQ's traces as what their sensors sense."""
    sensed = []
    for wire, trace in zip(wires, traces, strict=True):
        if trace.clipped:
            raise InstrumentFault("daq", f"overload: the trace of {wire.pin} is clipped")
        volts, error = trace.volts / wire.gain, trace.volts_error / wire.gain
        sensed.append(with_sensor_error(replace(trace, volts=volts, volts_error=error), wire))
    return sensed


def unscaled(reading: Reading, wire: Wire) -> Reading:
    if wire.through is None:
        return reading
    value = reading / wire.through.gain
    return value.widened(value * wire.gain_error)
