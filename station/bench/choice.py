"""Which of a pin's wires gives each quantity. Both the run and its forecast choose here."""

from math import isclose
from typing import NamedTuple

from station.bench.stimulus import Power, Stimulus
from station.errors import StationFault
from station.fixture.model import Fixture, Wire

_PLAIN = (None, "buffer", "probe", "limiter")
_LEVEL = (*_PLAIN, "average")
_ANY = (*_LEVEL, "rms")


class NotWired(StationFault):
    """A step asked for what the fixture cannot give."""


class Quantity(NamedTuple):
    name: str
    meters: tuple[str, ...]
    """The kinds of terminal that can give it, best first."""
    sensors: tuple[str | None, ...] = _ANY


VOLTS = Quantity("a DC reading", ("ai", "dmm", "scope", "supply"), _LEVEL)
PRECISE_VOLTS = Quantity("a DC reading", ("dmm", "ai", "scope", "supply"), _LEVEL)
RMS = Quantity("an RMS sensor's reading", ("ai", "dmm", "scope"), ("rms",))
PRECISE_RMS = Quantity("a true RMS reading", ("dmm", "scope"), _PLAIN)
RECORD = Quantity("a trace", ("ai", "scope"))
RAMP = Quantity("a trace in step with an output", ("ai",))
CAPTURE = Quantity("a triggered trace", ("scope", "ai"))
EDGES = Quantity("edge times", ("pfi", "scope"))
EDGE_RECORD = Quantity("a counter", ("pfi",))


def meter(fixture: Fixture, pin: str, quantity: Quantity, senses: str | None) -> Wire | None:
    """`senses` is `volts` or `amps`; None takes either."""
    wires = fixture.wires_by_pin[pin]
    for kind in quantity.meters:
        for wire in wires:
            if wire.kind != kind or (kind == "supply" and wire.relay is not None):
                continue
            sensor = wire.through
            its_kind, its_senses = (sensor.kind, sensor.senses) if sensor else (None, "volts")
            if its_kind in quantity.sensors and senses in (None, its_senses):
                return wire
    return None


def sources(fixture: Fixture, pin: str, stimulus: type[Stimulus]) -> list[Wire]:
    """Its usual sources or, if the pin has none, its best stand-in.

    A stand-in must be the pin's own, since the step does not expect it to be taken from another.
    """
    for rank, tier in enumerate([stimulus.sources, *zip(stimulus.stand_ins)]):
        wires = [w for kind in tier for w in fixture.wires_by_pin[pin] if w.kind == kind]
        if rank and stimulus is not Power:
            wires = [w for w in wires if len(fixture.wires_by_terminal[w.terminal or ""]) == 1]
        if wires:
            return wires
    return []


def passive(fixture: Fixture, pin: str, kind: str, value: float) -> Wire | None:
    """A switched `resistor` or `capacitor` of this value or, failing that, a soldered one."""
    wires = fixture.wires_by_pin[pin]
    found = [wire for wire in wires if isclose(getattr(wire, kind) or 0, value, rel_tol=1e-3)]
    return min(found, key=lambda wire: wire.relay is None, default=None)


def tied(fixture: Fixture, pin: str) -> str | None:
    """`low` for a tie to ground, `high` for one to a rail."""
    tie = fixture.ties.get(pin)
    return None if tie is None else "low" if tie.tie == "ground" else "high"
