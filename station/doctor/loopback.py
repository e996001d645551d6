"""Checks the fixture's paths by putting a small voltage on each pin and reading it back.

The level is inside every rating of an unpowered part.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from station.bench.guard import Guard
from station.bench.rig import Rig
from station.bench.stimulus import Drive, Force, Stimulus, switch_off
from station.doctor.finding import Check
from station.fixture.model import Wire
from station.roles import ScopeChannel, ScopeTrigger
from station.spec.model import PartSpec
from station.text.display import quantity

_LEVEL = 0.2
_LEVEL_TOLERANCE = 0.05
_MAX_AMPS = {"smu": 1e-3, "supply": 1e-2}
_SETTLING = 0.003
_RESISTOR_TOLERANCE = 0.05
_BEST_SOURCE_FIRST = ("smu", "ao", "generator", "supply")


class _Loop:
    def __init__(self, rig: Rig, spec: PartSpec) -> None:
        self._rig, self._bench, self._guard = rig, rig.bench, Guard(spec)

    def _close(self, *wires: Wire) -> None:
        self._rig.relays.move(frozenset(wire.relay for wire in wires if wire.relay is not None))
        self._rig.settle()

    def _apply(self, source: Wire, volts: float) -> None:
        light = source.kind in Drive.sources
        stimulus: Stimulus = Drive(volts) if light else Force(volts, _MAX_AMPS[source.kind])
        self._guard.check(source.pin, stimulus.span(self._bench, source), {})
        stimulus.apply(self._bench, source, 0.0)
        self._rig.settle()
        self._rig.wait(_SETTLING)

    def volts(self, source: Wire, meter: Wire) -> float:
        """The change that the meter sees, in volts at the pin, as the source goes from 0 V."""
        self._close(source, meter)
        readings = []
        for level in (0.0, _LEVEL):
            self._apply(source, level)
            self._rig.wait(meter.through.window if meter.through else 0.0)
            readings.append(self._read(meter))
        switch_off(self._bench, source)
        if meter.kind == "smu":
            switch_off(self._bench, meter)
        return readings[1] - readings[0]

    def _read(self, meter: Wire) -> float:
        if meter.kind == "ai":
            return self._bench.daq.read_volts(meter.port) / meter.gain
        if meter.kind == "dmm":
            return self._bench.dmm.dc_volts(1.0) / meter.gain
        smu = self._bench.smu(meter.role)
        smu.source_amps(0.0, 0.25)
        self._rig.settle()
        return smu.read()

    def scope_sees_step(self, source: Wire, meter: Wire) -> float:
        self._close(source, meter)
        self._apply(source, 0.0)
        channel = ScopeChannel(-_LEVEL, 3 * _LEVEL, 1 / meter.gain)
        trigger = ScopeTrigger(meter.channel, _LEVEL / 2)
        self._bench.scope.arm({meter.channel: channel}, trigger, 0.001, 0.01)
        self._apply(source, _LEVEL)
        traces = self._bench.scope.fetch(0.5)
        switch_off(self._bench, source)
        return float(traces[meter.channel].volts[-100:].mean()) if traces else 0.0

    def ohms(self, smu: Wire, resistor: Wire) -> float:
        """From the change of current as its relay closes, so that the unit's own load cancels."""
        amps = []
        for wires in ((smu,), (smu, resistor)):
            self._close(*wires)
            self._apply(smu, _LEVEL)
            amps.append(float(self._bench.smu(smu.role).read(1)))
            switch_off(self._bench, smu)
        return _LEVEL / max(amps[1] - amps[0], 1e-12)


def _name(wire: Wire) -> str:
    far_end = wire.terminal or quantity(
        wire.resistor or wire.capacitor, "ohm" if wire.resistor else "F"
    )
    return far_end if wire.relay is None else f"{far_end} (relay {wire.relay})"


def check_paths(rig: Rig, spec: PartSpec) -> Iterator[Check]:
    fixture, loop = rig.fixture, _Loop(rig, spec)
    behind_power_relay = fixture.high_voltage.powers if fixture.high_voltage else None
    tried: set[int] = set()
    problems = []
    for pin, wires in fixture.wires_by_pin.items():
        if pin == behind_power_relay:
            continue
        sources = [w for kind in _BEST_SOURCE_FIRST for w in wires if w.kind == kind]
        meters = [w for w in wires if w.kind in ("ai", "dmm", "scope") and _senses_volts(w)]
        for source, meter in product(sources, meters + [w for w in sources if w.kind == "smu"]):
            both_tried = {id(source), id(meter)} <= tried
            if source is meter or both_tried or (meter.kind == source.kind == "smu"):
                continue
            tried |= {id(source), id(meter)}
            read = loop.scope_sees_step if meter.kind == "scope" else loop.volts
            if abs((seen := read(source, meter)) - _LEVEL) > _LEVEL_TOLERANCE:
                detail = (
                    f"{quantity(_LEVEL, 'V')} from {_name(source)} reads "
                    f"{quantity(seen, 'V', 3)} on {_name(meter)}"
                )
                mend = "Check both wires against `station fixture`, and take out a shorted unit."
                problems.append(Check(f"path {pin}", "problem", detail, mend))
        smu = next((wire for wire in sources if wire.kind == "smu"), None)
        for wire in wires:
            if smu and wire.resistor and wire.relay is not None:
                tried |= {id(smu), id(wire)}
                ohms = loop.ohms(smu, wire)
                if abs(ohms / wire.resistor - 1) > _RESISTOR_TOLERANCE:
                    detail = f"{_name(wire)} measures {quantity(ohms, 'ohm', 3)}"
                    problems.append(
                        Check(f"path {pin}", "problem", detail, "Replace the resistor.")
                    )
    yield from problems or [Check("paths", "ok", f"{len(tried)} wires loop back")] * bool(tried)
    if rest := [wire for wire in fixture.wires if id(wire) not in tried]:
        pins = ", ".join(dict.fromkeys(wire.pin for wire in rest))
        detail = f"{len(rest)} wires and passives have no low-voltage loop-back, on {pins}"
        yield Check("paths", "note", detail, "A golden unit checks those.")


def _senses_volts(wire: Wire) -> bool:
    return wire.through is None or wire.through.senses == "volts"
