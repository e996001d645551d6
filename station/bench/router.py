"""Finds a source and relays for each stimulus, and changes the bench in a safe order."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from station.bench import choice
from station.bench.guard import OFF, Guard, Span
from station.bench.rig import Rig
from station.bench.stimulus import Drive, Play, Power, Pulses, Sine, Stimulus, let_go
from station.clock import Job
from station.errors import StationFault
from station.fixture.model import Wire

_FREE, _LEANING, _FALLING, _ON_A_RAIL, _PLAYED = range(5)


class Route(NamedTuple):
    wire: Wire
    stimulus: Stimulus
    span: Span


@dataclass(slots=True)
class Change:
    """What to do to the bench in one go."""

    stimuli: dict[str, Stimulus | None] = field(default_factory=dict)
    passives: dict[str, tuple[Wire, ...]] = field(default_factory=dict)


def _choose(
    pin: str,
    wires: list[Wire],
    standing: Route | None,
    busy: Mapping[str | None, str],
    changing: Container[str],
) -> Wire:
    """The pin's present source; or else a free one; or else one whose pin is not in this change."""
    if standing and standing.wire.terminal not in busy:
        for wire in wires:
            if wire is standing.wire:
                return wire
    usable = [wire for wire in wires if wire.terminal not in busy] or [
        wire for wire in wires if busy[wire.terminal] not in changing
    ]
    if not usable:
        raise StationFault(f"{pin} and {busy[wires[0].terminal]} both need {wires[0].terminal}")
    return usable[0]


def _in_order(jobs: Sequence[Job]) -> None:
    for job in jobs:
        job()


def _by_instrument(work: Iterable[tuple[Wire, Job]]) -> list[Job]:
    """One job for each instrument, so that they can all run at once."""
    jobs: dict[str, list[Job]] = {}
    for wire, job in work:
        jobs.setdefault(wire.role, []).append(job)
    return [partial(_in_order, each) for each in jobs.values()]


class Router:
    def __init__(self, rig: Rig, guard: Guard) -> None:
        self._rig = rig
        self._guard = guard
        self._wires = rig.fixture.wires_by_pin
        self.routes: dict[str, Route] = {}
        self.passives: dict[str, tuple[Wire, ...]] = {}
        self._meters: dict[str | None, Wire] = {}
        self._sources: dict[tuple[str, type], list[Wire]] = {}
        self._playing_until: float | None = None
        self._farads = {
            pin: sum(wire.capacitor or 0 for wire in wires if wire.relay is None)
            for pin, wires in self._wires.items()
        }
        self._lamp_relays = frozenset(
            wire.relay for wire in rig.fixture.wires if wire.pin in rig.fixture.floating
        )

    def sources_for(self, pin: str, stimulus: Stimulus) -> list[Wire]:
        fixture, key = self._rig.fixture, (pin, type(stimulus))
        if key not in self._sources:
            if tie := fixture.ties.get(pin):
                raise choice.NotWired(f"the fixture ties {pin} to {tie.tie}")
            if not (wires := choice.sources(fixture, *key)):
                kinds = " or ".join(
                    stimulus.sources + stimulus.stand_ins * isinstance(stimulus, Power)
                )
                raise choice.NotWired(f"the fixture wires no {kinds} to {pin}{fixture.absent_note}")
            self._sources[key] = wires
        return self._sources[key]

    def passive(self, pin: str, kind: str, value: float) -> Wire:
        if wire := choice.passive(self._rig.fixture, pin, kind, value):
            return wire
        raise choice.NotWired(f"the fixture has no {kind} of {value:g} on {pin}")

    def spans(self) -> dict[str, Span]:
        return {pin: route.span for pin, route in self.routes.items()}

    def connect_meters(self, *wires: Wire) -> None:
        meters = self._meters
        moving = [w for w in wires if w.relay is not None and meters.get(w.terminal) is not w]
        if moving:
            meters.update({wire.terminal: wire for wire in wires if wire.relay is not None})
            self._move_relays(self.routes)

    def prepare(self, stimuli: Mapping[str, Stimulus | None]) -> None:
        """Have idle generator channels take these settings, with their outputs off."""
        busy = {route.wire.terminal for route in self.routes.values()}
        for pin, stimulus in stimuli.items():
            if isinstance(stimulus, Sine | Pulses):
                wire = self.sources_for(pin, stimulus)[0]
                if wire.terminal not in busy:
                    self._rig.run(partial(stimulus.get_ready, self._rig.bench, wire, 0.0))

    def commit(self, change: Change, measure_rail: Callable[[str], float]) -> bool:
        """Returns whether anything changed."""
        self._rig.tick()
        relays = self._rig.relays.closed
        old, new = self.routes, self._plan(change.stimuli)
        self._guard.check_change(self.spans(), {pin: route.span for pin, route in new.items()})

        leaving = [pin for pin in old if pin not in new or new[pin].wire is not old[pin].wire]
        letting_go: list[Wire] = []
        if leaving:
            self._protect_dependants(leaving, new)
            letting_go = self._disconnect(leaving)
        self._rig.in_use = {route.wire.role for route in new.values()}
        if leaving or change.passives or new.keys() != old.keys():
            self.passives.update(change.passives)
            arriving = [r for pin, r in new.items() if pin not in old and r.wire.relay is not None]
            self._move_relays(new, letting_go, arriving)
            self._follow_with_power_relay(new)

        stages: dict[int, dict[str, Route]] = {}
        rising = slow_input = False
        for pin, route in new.items():
            if old.get(pin) is not route:
                rank = self._rank(pin, route, old)
                stages.setdefault(rank, {})[pin] = route
                rising |= rank == _FREE and self._is_supply(pin)
                slow_input |= route.wire.kind == "supply" and self._guard.is_relative(pin)
        for rank, routes in sorted(stages.items()):
            if rank >= _ON_A_RAIL:
                for pin, route in routes.items():
                    self._apply_alone(pin, route, measure_rail)
                continue
            if (rising and rank == _LEANING) or (slow_input and rank == _FALLING):
                self._rig.settle()
            self._apply(routes)
        if self._rig.relays.closing or self._rig.interlock:
            self._rig.confirm_contacts()
        return bool(leaving or stages) or relays != self._rig.relays.closed

    def _apply(self, routes: Mapping[str, Route]) -> None:
        """Each instrument works at the same time as the others."""
        rig = self._rig
        rig.tick()
        self.routes.update(routes)
        for pin, (wire, stimulus, _) in routes.items():
            if wire.kind == "supply" and isinstance(stimulus, Drive):
                rig.light_channels.pins[wire.channel] = pin
            elif wire.kind == "supply":
                rig.light_channels.pins.pop(wire.channel, None)
        work = [
            (route.wire, partial(route.stimulus.apply, rig.bench, route.wire, self._farads[pin]))
            for pin, route in routes.items()
        ]
        quick: list[Job] = [job for wire, job in work if wire.role == "daq"]
        if len(quick) == len(work):
            _in_order(quick)
            return
        if rig.relays.closing:
            quick.append(rig.relays.confirm)
        slow = _by_instrument((wire, job) for wire, job in work if wire.role != "daq")
        rig.run(*slow, *[partial(_in_order, quick)] * bool(quick))

    def _apply_alone(self, pin: str, route: Route, measure_rail: Callable[[str], float]) -> None:
        if rail := self._guard.rail_under(pin, route.span):
            level = measure_rail(rail)
            self._guard.check(pin, route.span, {rail: Span(level, level)})
        if not isinstance(play := route.stimulus, Play):
            self._apply({pin: route})
            return
        self.finish_playing()
        self._rig.settle()
        self._apply({pin: route})
        if hasattr(self._rig.bench.daq, "finish_playing"):
            self._playing_until = self._rig.clock.now() + len(play.volts) / play.rate
        if play.waits:
            self.finish_playing()

    def finish_playing(self) -> None:
        if (until := self._playing_until) is not None:
            self._playing_until = None
            self._rig.wait(until - self._rig.clock.now())
            self._rig.bench.daq.finish_playing()  # type: ignore[attr-defined]

    def _disconnect(self, pins: list[str]) -> list[Wire]:
        """Supplies go last. The power relay breaks the current, so that no other relay has to.

        Returns the signal sources that are yet to let go, which they can while their relays move.
        """
        rig, interlock = self._rig, self._rig.interlock
        powers = interlock.powers if interlock else None
        if powers not in pins and self._guard.references.isdisjoint(pins):
            wires = [self.routes.pop(pin).wire for pin in pins]
            for wire in wires:
                if wire.role == "daq":
                    let_go(rig.bench, wire)
            return [wire for wire in wires if wire.role != "daq"]
        for pin in sorted(pins, key=lambda pin: pin == powers or pin in self._guard.references):
            cuts = interlock and pin == powers
            if interlock and cuts:
                interlock.end_power()
            rig.run(partial(let_go, rig.bench, self.routes.pop(pin).wire))
            if cuts:
                rig.settle()
        return []

    def _protect_dependants(self, leaving: list[str], new: Mapping[str, Route]) -> None:
        """A supply that changes source is off for a moment; what leans on it must be off too."""
        if not self._guard.references.isdisjoint(leaving):
            leaving += [
                pin
                for pin, route in self.routes.items()
                if pin in new
                and pin not in leaving
                and self._guard.leans_on_another(pin, route.span)
            ]

    def _rank(self, pin: str, route: Route, old: Mapping[str, Route]) -> int:
        """Supplies rise before the pins that lean on them, and fall after."""
        if isinstance(route.stimulus, Play):
            return _PLAYED
        if self._guard.rail_under(pin, route.span):
            return _ON_A_RAIL
        if not self._is_supply(pin):
            return _LEANING if self._guard.leans_on_another(pin, route.span) else _FREE
        was = old[pin].span if pin in old else OFF
        return _FREE if route.span.low >= was.low else _FALLING

    def _is_supply(self, pin: str) -> bool:
        return pin in self._guard.references and not self._guard.is_relative(pin)

    def _plan(self, stimuli: Mapping[str, Stimulus | None]) -> dict[str, Route]:
        """A source that is needed elsewhere is taken from the pin that had it."""
        routes = self.routes.copy()
        wanted = []
        for pin, stimulus in stimuli.items():
            routes.pop(pin, None)
            if stimulus is not None:
                wanted.append((pin, stimulus, self.sources_for(pin, stimulus)))
        if len(wanted) > 1:
            wanted.sort(key=lambda entry: len(entry[2]))
        busy = {route.wire.terminal: pin for pin, route in routes.items()}
        for pin, stimulus, wires in wanted:
            standing = self.routes.get(pin)
            wire = _choose(pin, wires, standing, busy, stimuli)
            if wire.terminal in busy:
                del routes[busy[wire.terminal]]
            busy[wire.terminal] = pin
            if standing and standing.wire is wire and standing.stimulus == stimulus:
                routes[pin] = standing
            else:
                routes[pin] = Route(wire, stimulus, stimulus.span(self._rig.bench, wire))
        return routes

    def _move_relays(
        self,
        routes: Mapping[str, Route],
        letting_go: Sequence[Wire] = (),
        arriving: Sequence[Route] = (),
    ) -> None:
        rig, bench = self._rig, self._rig.bench
        wires = [route.wire for route in routes.values()]
        wires += [wire for fitted in self.passives.values() for wire in fitted]
        wires += self._meters.values()
        wanted = frozenset(wire.relay for wire in wires if wire.relay is not None)
        releases = _by_instrument((wire, partial(let_go, bench, wire)) for wire in letting_go)
        interlock, restore_power = rig.interlock, False
        moves_lamps = bool((wanted ^ rig.relays.closed) & self._lamp_relays)
        if interlock and moves_lamps:
            rig.run(*releases)
            releases, restore_power = [], interlock.power_on
            if restore_power:
                if any(self._guard.leans_on_another(p, r.span) for p, r in self.routes.items()):
                    raise StationFault("lower the unit's inputs before changing a lamp load")
                interlock.end_power()
                rig.settle()
            interlock.wait_for_discharge()
        if releases:
            rig.run(partial(rig.relays.make_way, wanted), *releases)
        if wanted != rig.relays.closed:
            set_ups = _by_instrument(
                (r.wire, partial(r.stimulus.get_ready, bench, r.wire, self._farads[r.wire.pin]))
                for r in arriving
                if r.wire.role != "daq"
            )
            rig.run(partial(rig.relays.move, wanted), *set_ups)
        if interlock and moves_lamps:
            rig.settle()
            if restore_power:
                interlock.connect_power()

    def _follow_with_power_relay(self, routes: Mapping[str, Route]) -> None:
        interlock = self._rig.interlock
        if interlock and interlock.powers in routes and not interlock.power_on:
            self._rig.relays.confirm()
            interlock.connect_power()
