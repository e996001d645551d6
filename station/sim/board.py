"""The fixture, built from its file: nodes, relays, passives and sensors."""

from __future__ import annotations

from math import sqrt

from station.fixture.model import Fixture, Wire, each_line
from station.sim.circuit import Node, resistor
from station.sim.devices.device import Device
from station.sim.faults import Faults
from station.sim.sensor import Sensed
from station.sim.world import World

_SHORT_OHMS = 0.5
_TIE_VOLTS = 1e-3
_FIXTURE_FAULTS = ("welded_power_relay", "open_power_relay", "dead_lamp_sensor")
_HARSH_POWER_RELAY = (0.005, 0.025)
"""Seconds that its contacts take to follow its coil."""
_HARSH_LEAD_OHMS = {"supply": 0.25, "smu": 0.6, "ao": 0.6, "generator": 0.6}
"""The most for each kind of source, out and back: a metre of wire, a relay and a socket."""


class Board:
    def __init__(self, world: World, fixture: Fixture, faults: Faults | None = None) -> None:
        self._world = world
        self._fixture = fixture
        self.nodes = {pin: Node(pin) for pin in fixture.pins}
        self.device: Device | None = None
        self.hot_switched: list[str] = []
        """Lamp relays that moved under voltage, which on a real fixture would weld."""
        self._shorted: frozenset[str] = frozenset()
        self._unit_farads: dict[str, float] = {}
        """The unit's own bulk capacitors, which a model names in `PIN_FARADS`."""
        self._sense_lines = each_line(fixture.relay_sense) if fixture.relay_sense else []
        self._rail_ties = [wire for wire in fixture.ties.values() if wire.tie != "ground"]
        self._tied_to = dict.fromkeys(fixture.ties, 0.0)
        """The voltage at the far end of each tie."""
        self._sensors = {
            id(wire): Sensed(self.nodes[wire.pin], wire.through)
            for wire in fixture.wires
            if wire.through
        }
        self._by_relay = fixture.wires_by_relay
        self._contacts: frozenset[int] = frozenset()
        self._powered = self._coil = False
        self._coil_pulls = False
        """The coil, as the contacts have so far followed it."""
        self._relay_seconds = 0.0
        self._broken: set[str] = set()
        """The fixture's faults that have struck."""
        self._faults = faults or Faults()
        if fixture.high_voltage:
            self._faults.on_exchange.append(self._suffer_faults)
            self._faults.on_clear.append(self._mend)
        if fixture.id:
            for bit, line in enumerate(each_line(fixture.id.lines)):
                world.lines[line] = bool(fixture.id.code >> bit & 1)
        if fixture.high_voltage:
            world.lines[fixture.high_voltage.lid] = True
        world.react = self._react
        self._rewire(fixture.pins)
        self._react()

    def set_lid(self, closed: bool) -> None:
        if self._fixture.high_voltage:
            self._world.catch_up()
            self._world.lines[self._fixture.high_voltage.lid] = closed
            self._world.changed()

    def lamp_volts(self) -> float:
        """The highest RMS voltage that is really on a lamp output now."""
        with self._world.lock:
            self._world.catch_up()
            return max(map(self._rms, self._fixture.floating), default=0.0)

    def _rms(self, pin: str) -> float:
        now = self._world.time
        return sqrt(self.nodes[pin].mean_square(now - 1e-4, now))

    def insert(self, device: Device | None) -> None:
        """Put a unit in the socket, in place of the last."""
        if self.device:
            self.device.remove()
        for node in self.nodes.values():
            node.start_afresh()
        self.device = device
        self._shorted = device.shorted_pins if device else frozenset()
        self._unit_farads = {}
        self._draw_leads()
        harsh = self._world.harsh
        self._relay_seconds = self._world.random.uniform(*_HARSH_POWER_RELAY) if harsh else 0.0
        if device:
            device.plug_into(self._world, self.nodes)
            for pin, farads in getattr(device, "PIN_FARADS", {}).items():
                if device.pins[pin] is self.nodes.get(pin):
                    self._unit_farads[pin] = farads
        self._rewire(self._fixture.pins)
        self._world.changed()

    def _draw_leads(self) -> None:
        world = self._world
        for name, (wire, *_) in sorted(self._fixture.wires_by_terminal.items()):
            if wire.is_source:
                share = world.random.uniform(0.2, 1.0) if world.harsh else 0.0
                world.terminal(name).set_lead(share * _HARSH_LEAD_OHMS[wire.kind])

    def _react(self) -> None:
        world, rules = self._world, self._fixture.high_voltage
        if world.contacts != self._contacts:
            moved = world.contacts ^ self._contacts
            self._contacts = world.contacts
            for relay in moved:
                if relay < len(self._sense_lines):
                    world.lines[self._sense_lines[relay]] = relay in world.contacts
            pins = sorted({self._by_relay[relay].pin for relay in moved if relay in self._by_relay})
            self._note_hot_switching(pins)
            self._rewire(pins, moved)
        if rules:
            # The lid switch is hard-wired in series with the power relay's coil.
            coil = world.lines.get(rules.power_relay, False) and world.lines[rules.lid]
            if not self._relay_seconds:
                self._coil_pulls = coil
            elif coil != self._coil:
                world.at(world.time + self._relay_seconds, self._follow_coil)
            self._coil = coil
            welded, burnt = "welded_power_relay" in self._broken, "open_power_relay" in self._broken
            powered = welded or (self._coil_pulls and not burnt)
            if powered != self._powered:
                self._powered = powered
                if rules.power_sense:
                    world.lines[rules.power_sense] = powered
                self._rewire([rules.powers])
        self._solve()
        if self._rail_ties and self._follow_rails():
            self._solve()

    def _solve(self) -> None:
        if self.device:
            self.device.update()
        for node in self.nodes.values():
            if node.stale:
                node.settle(self._world.time, node.inside)

    def _follow_rails(self) -> bool:
        """A tied pin follows its rail. The little current that it takes is left out."""
        levels = {wire.pin: self.nodes[wire.tie or ""].volts for wire in self._rail_ties}
        moved = [pin for pin, v in levels.items() if abs(v - self._tied_to[pin]) > _TIE_VOLTS]
        self._tied_to.update({pin: levels[pin] for pin in moved})
        self._rewire(moved)
        return bool(moved)

    def _follow_coil(self) -> None:
        self._coil_pulls = self._coil
        self._world.changed()

    def _suffer_faults(self) -> None:
        if struck := {kind for kind in _FIXTURE_FAULTS if self._faults.strikes(kind, "fixture")}:
            self._set_broken(self._broken | struck)

    def _mend(self) -> None:
        if self._broken:
            self._set_broken(set())

    def _set_broken(self, broken: set[str]) -> None:
        with self._world.lock:
            self._world.catch_up()
            self._broken = broken
            self._rewire(self._fixture.floating)
            self._world.changed()

    def _is_cut_off(self, wire: Wire) -> bool:
        """The first lamp's divider feeds every sensor of its voltage."""
        first_lamp = wire.pin in self._fixture.floating[:1]
        senses_volts = wire.through is not None and wire.through.senses == "volts"
        return first_lamp and senses_volts and "dead_lamp_sensor" in self._broken

    def _note_hot_switching(self, pins: list[str]) -> None:
        rules = self._fixture.high_voltage
        for pin in pins:
            if rules and pin in self._fixture.floating:
                volts = self._rms(pin)
                if volts > rules.safe_volts:
                    self.hot_switched.append(f"{pin} at {volts:.0f} V")

    def _is_closed(self, wire: Wire) -> bool:
        if wire.relay is not None and wire.relay not in self._contacts:
            return False
        if self._broken and self._is_cut_off(wire):
            return False
        rules = self._fixture.high_voltage
        return self._powered or not (rules and wire.is_source and wire.pin == rules.powers)

    def _rewire(self, pins: list[str], moved: frozenset[int] | None = None) -> None:
        """`moved` names the relays that have, where nothing else has changed."""
        for pin in pins:
            node, wires = self.nodes[pin], self._fixture.wires_by_pin[pin]
            closed = [wire for wire in wires if self._is_closed(wire)]
            loads = [wire.resistor for wire in closed if wire.resistor]
            sensors = [wire.through for wire in closed if wire.through]
            others = [s.ohms for s in sensors if s.ohms] + [_SHORT_OHMS] * (pin in self._shorted)
            node.passives = tuple(resistor(ohms) for ohms in loads + others)
            if tie := self._fixture.ties.get(pin):
                node.passives += (resistor(tie.series or _SHORT_OHMS, self._tied_to[pin]),)
            node.passive_farads = sum(wire.capacitor or 0.0 for wire in closed)
            node.passive_farads += sum(sensor.farads for sensor in sensors)
            node.passive_farads += self._unit_farads.get(pin, 0.0)
            node.stale = True
            for wire in wires:
                if wire.through:
                    self._sensors[id(wire)].load(sum(1 / ohms for ohms in loads))
                if wire.terminal and (moved is None or wire.relay in moved):
                    self._place(wire.terminal)

    def _place(self, name: str) -> None:
        """A terminal that two relays join to two pins stays with the first."""
        terminal = self._world.terminal(name)
        wire = next(filter(self._is_closed, self._fixture.wires_by_terminal[name]), None)
        node = self.nodes[wire.pin] if wire and not wire.through else None
        if terminal.node is not node:
            terminal.move_to(node)
        if wire and wire.through:
            terminal.wave = self._sensors[id(wire)]
        else:
            terminal.wave = terminal.node
