"""Takes readings and traces with whichever meter the fixture wires to each pin."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import ceil
from typing import Literal

import numpy as np

from station.bench import choice
from station.bench.access import Access
from station.bench.choice import Quantity
from station.bench.edges import Edges, ScopeEdges
from station.errors import InstrumentFault, StationFault
from station.fixture.model import Wire
from station.reading import Reading
from station.roles import ScopeChannel, ScopeTrigger, Trace

Senses = Literal["volts", "amps"]
Slope = Literal["rising", "falling"]

_DC_SECONDS, _RMS_SECONDS = 0.001, 0.02
_SCOPE_POINTS, _RMS_POINTS = 2000, 50_000
_SCOPE_REACH = (0.02, 20.0)
"""The least and the most volts, to each side of ground, that a scope's input shows."""
_RANGE_TRIES = 5
_DAQ_SAMPLES_A_SECOND = 250e3
"""The slowest DAQ's, shared among its channels."""


class Meters:
    def __init__(self, access: Access) -> None:
        self._access = access
        self._found: dict[tuple[str, Quantity, str | None], Wire] = {}
        self._reaches: dict[int, float] = {}

    def find(self, pin: str, quantity: Quantity, senses: Senses | None = "volts") -> Wire:
        if wire := self._found.get(key := (pin, quantity, senses)):
            return wire
        if senses not in ("volts", "amps", None):
            raise StationFault(f"{pin}: senses must be volts or amps, not {senses!r}")
        if not (wire := choice.meter(self._access.fixture, pin, quantity, senses)):
            raise choice.NotWired(
                f"the fixture wires no suitable {' or '.join(quantity.meters)} meter to {pin}, "
                f"for {quantity.name}{self._access.fixture.absent_note}"
            )
        self._found[key] = wire
        return wire

    def ready(self, pins: Sequence[str], quantity: Quantity, senses: Senses | None) -> list[Wire]:
        wires = [self.find(pin, quantity, senses) for pin in pins]
        if len({wire.terminal for wire in wires}) < len(wires) or not wires:
            raise StationFault(f"{', '.join(pins) or 'no pins'}: each needs its own input")
        self._access.ready_meters(wires)
        return wires

    def levels(
        self,
        pins: Sequence[str],
        quantity: Quantity = choice.VOLTS,
        senses: Senses = "volts",
        up_to: float | None = None,
    ) -> list[Reading]:
        """Those of one instrument are taken at one moment."""
        wires, bench = self.ready(pins, quantity, senses), self._access.rig.bench
        scanned = [wire.port for wire in wires if wire.kind == "ai"]
        shown = [wire for wire in wires if wire.kind == "scope"]
        readings = iter(bench.read_inputs(scanned) if scanned else ())
        traces = iter(self._snapshot(shown, _DC_SECONDS, _SCOPE_POINTS) if shown else ())
        levels = []
        for wire in wires:
            if wire.kind == "scope":
                trace = next(traces)
                levels.append(Reading(trace.volts.mean(), trace.volts_error, wire.role))
            else:
                raw = next(readings) if wire.kind == "ai" else self._one_level(wire, up_to)
                levels.append(_unscaled(raw, wire))
        return levels

    def _one_level(self, wire: Wire, up_to: float | None) -> Reading:
        rig = self._access.rig
        if wire.kind == "supply":
            return rig.ask(lambda: rig.bench.supply.volts(wire.channel))
        most = max(self._highest_source() * wire.gain, 10) if up_to is None else up_to * wire.gain
        return rig.ask(lambda: rig.bench.dmm.dc_volts(most))

    def true_rms(self, pin: str, senses: Senses, up_to: float) -> Reading:
        rig, (wire,) = self._access.rig, self.ready([pin], choice.PRECISE_RMS, senses)
        if wire.kind == "dmm":
            return _unscaled(rig.ask(lambda: rig.bench.dmm.ac_volts(up_to * wire.gain)), wire)
        (trace,) = self._snapshot([wire], _RMS_SECONDS, _RMS_POINTS)
        return Reading(trace.volts.std(), trace.volts_error, wire.role)

    def record(
        self, pins: Sequence[str], seconds: float, rate: float, senses: Senses, sensor: str | None
    ) -> list[Trace]:
        wires = self.ready(pins, through(choice.RECORD, sensor), senses)
        samples = round(seconds * rate)
        if _one_instrument(wires) == "daq":
            return self._acquire(wires, samples, rate)
        return [_resampled(each, samples, rate) for each in self._snapshot(wires, seconds, samples)]

    def _acquire(self, wires: Sequence[Wire], samples: int, rate: float) -> list[Trace]:
        rig, ports = self._access.rig, [wire.port for wire in wires]
        if start := getattr(rig.bench.daq, "start_acquiring", None):
            collect = start(ports, rate, samples)
            rig.wait(samples / rate)
            return sensed_traces(wires, collect())
        return sensed_traces(wires, rig.ask(lambda: rig.bench.daq.acquire(ports, rate, samples)))

    def edges(self, pin: str, senses: Senses, start_on: str | None) -> Edges:
        """`start_on` is a terminal of the DAQ."""
        (wire,) = self.ready([pin], choice.EDGE_RECORD if start_on else choice.EDGES, senses)
        rig = self._access.rig
        if wire.kind == "pfi":
            return Edges(rig, rig.bench.daq.edges(wire.port, start_on=start_on))
        return ScopeEdges(rig, lambda seconds, points: self._snapshot([wire], seconds, points)[0])

    def prepare_capture(
        self,
        spans: Mapping[str, tuple[float, float]],
        trigger: tuple[str, float, Slope],
        before: float,
        after: float,
        senses: Senses,
    ) -> None:
        rig = self._access.rig
        wires = {pin: self.find(pin, choice.CAPTURE, senses) for pin in spans}
        on_scope = _one_instrument([*wires.values()]) == "scope"
        if on_scope and (preset := getattr(rig.bench.scope, "preset", None)):
            edge = ScopeTrigger(wires[trigger[0]].channel, *trigger[1:])
            rig.run(lambda: preset(_channels(wires, spans), edge, before, after))

    def capture(
        self,
        spans: Mapping[str, tuple[float, float]],
        trigger: tuple[str, float, Slope],
        before: float,
        after: float,
        senses: Senses,
        patience: float,
        points: int,
    ) -> list[Trace] | None:
        access = self._access
        wires = {pin: self.find(pin, choice.CAPTURE, senses) for pin in spans}
        if _one_instrument([*wires.values()]) == "daq":
            rate = min(points / (before + after), _DAQ_SAMPLES_A_SECOND / len(wires))
            access.ready_meters([*wires.values()])
            whole = self._acquire([*wires.values()], ceil((patience + before + after) * rate), rate)
            return _around(whole, whole[[*wires].index(trigger[0])], *trigger[1:], before, after)
        access.router.connect_meters(*wires.values())
        access.settle()
        rig, edge = access.rig, ScopeTrigger(wires[trigger[0]].channel, *trigger[1:])
        rig.run(lambda: rig.bench.scope.arm(_channels(wires, spans), edge, before, after))
        rig.tick()
        traces = rig.ask(lambda: rig.bench.scope.fetch(patience, points))
        return None if traces is None else _from_scope([*wires.values()], traces)

    def _snapshot(self, wires: Sequence[Wire], seconds: float, points: int) -> list[Trace]:
        """A scope has no autorange, so each channel keeps the range that last suited it."""
        rig, reaches, (least, most) = self._access.rig, self._reaches, _SCOPE_REACH
        if not (snapshot := getattr(rig.bench.scope, "snapshot", None)):
            raise StationFault("this scope's driver cannot capture without a trigger")
        for wire in wires:
            reaches.setdefault(wire.channel, min(1.2 * self._highest_source() * wire.gain, most))
        for tries_left in reversed(range(_RANGE_TRIES)):
            views = {}
            for wire in wires:
                reach = max(reaches[wire.channel], least) / wire.gain
                views[wire.channel] = ScopeChannel(-reach, reach, 1 / wire.gain)
            traces = rig.ask(lambda: snapshot(views, seconds, points))  # noqa: B023
            rig.tick()
            suited = True
            for wire in wires:
                trace, reach = traces[wire.channel], max(reaches[wire.channel], least)
                peak = (float(abs(trace.volts).max()) + trace.volts_error) * wire.gain
                if trace.clipped:
                    reaches[wire.channel], suited = min(10 * reach, most), False
                elif tries_left > 2 and max(1.15 * peak, least) < reach / 2:
                    reaches[wire.channel], suited = 1.15 * peak, False
            if suited:
                break
        return _from_scope(wires, traces)

    def _highest_source(self) -> float:
        spans = self._access.router.spans().values()
        return max((max(span.high, -span.low) for span in spans), default=1.0)


def through(quantity: Quantity, sensor: str | None) -> Quantity:
    return quantity._replace(sensors=(sensor,)) if sensor else quantity


def sensed_traces(wires: Sequence[Wire], traces: Sequence[Trace]) -> list[Trace]:
    """The DAQ's traces as what their sensors sense."""
    sensed = []
    for wire, trace in zip(wires, traces, strict=True):
        if trace.clipped:
            raise InstrumentFault("daq", f"overload: the trace of {wire.pin} is clipped")
        volts, error = trace.volts / wire.gain, trace.volts_error / wire.gain
        sensed.append(_with_sensor_error(replace(trace, volts=volts, volts_error=error), wire))
    return sensed


def _one_instrument(wires: Sequence[Wire]) -> str:
    if len({wire.role for wire in wires}) != 1:
        pins = ", ".join(wire.pin for wire in wires) or "no pins"
        raise StationFault(f"{pins}: traces that share a time must come from one instrument")
    return wires[0].role


def _channels(
    wires: Mapping[str, Wire], spans: Mapping[str, tuple[float, float]]
) -> dict[int, ScopeChannel]:
    # The scope's probe factor turns a sensor's output back into what it senses.
    return {wire.channel: ScopeChannel(*spans[pin], 1 / wire.gain) for pin, wire in wires.items()}


def _from_scope(wires: Sequence[Wire], traces: Mapping[int, Trace]) -> list[Trace]:
    for wire in wires:
        if traces[wire.channel].clipped:
            raise InstrumentFault("scope", f"the trace of {wire.pin} is clipped")
    return [_with_sensor_error(traces[wire.channel], wire) for wire in wires]


def _resampled(trace: Trace, samples: int, rate: float) -> Trace:
    """A step counts samples at the rate that it asked for, whatever the scope's own."""
    own_times = np.arange(len(trace.volts)) * trace.interval
    volts = np.interp(np.arange(samples) / rate, own_times, trace.volts)
    return replace(trace, start=0.0, interval=1 / rate, volts=volts)


def _around(
    traces: Sequence[Trace], source: Trace, level: float, slope: Slope, before: float, after: float
) -> list[Trace] | None:
    """The part of a long record around its first edge, as a scope would have triggered on it."""
    early, late = ceil(before / source.interval), ceil(after / source.interval)
    beyond = source.volts > level if slope == "rising" else source.volts < level
    edges = np.flatnonzero(beyond[1:] & ~beyond[:-1]) + 1
    edges = edges[(edges >= early) & (edges + late < len(beyond))]
    if not len(edges):
        return None
    kept = slice(edges[0] - early, edges[0] + late + 1)
    return [replace(each, start=-early * each.interval, volts=each.volts[kept]) for each in traces]


def _with_sensor_error(trace: Trace, wire: Wire) -> Trace:
    error = wire.gain_error * float(abs(trace.volts).max())
    return replace(trace, volts_error=trace.volts_error + error)


def _unscaled(reading: Reading, wire: Wire) -> Reading:
    if wire.through is None:
        return reading
    value = reading / wire.through.gain
    return value.widened(value * wire.gain_error)
