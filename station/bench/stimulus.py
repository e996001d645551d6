"""What a step can put on a pin, and how each kind of source delivers it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from station.bench.bench import Bench
from station.bench.guard import Span
from station.errors import StationFault
from station.fixture.model import Wire
from station.roles import Array

_SMU_STABLE_FARADS = 20e-9
_DRIVE_AMPS = 0.01
"""The limit of a supply or an SMU that stands in for a light source."""
_MOST_SAMPLES_A_CYCLE = 200


def volts_error(bench: Bench, wire: Wire, volts: float) -> float:
    if wire.kind == "ao":
        return bench.daq.volts_error(volts)
    if wire.kind == "generator":
        return bench.generator.volts_error(volts)
    if wire.kind == "supply":
        return bench.supply.volts_error(volts)
    return bench.smu(wire.role).volts_error(volts)


def switch_off(bench: Bench, wire: Wire) -> None:
    if wire.kind == "ao":
        bench.daq.write_volts(wire.port, 0.0)
    elif wire.kind == "generator":
        bench.generator.off(wire.channel)
    elif wire.kind == "supply":
        bench.supply.off(wire.channel)
    else:
        bench.smu(wire.role).off()


def let_go(bench: Bench, wire: Wire) -> None:
    """Before the wire's relay opens. An SMU's own relay would wear out if it opened each time."""
    instrument = bench.instruments[wire.role]
    if wire.kind == "smu" and wire.relay is not None and hasattr(instrument, "park"):
        instrument.park()
    else:
        switch_off(bench, wire)


class Stimulus:
    sources: ClassVar[tuple[str, ...]]
    """The kinds of source that deliver it, best first."""
    stand_ins: ClassVar[tuple[str, ...]] = ()
    """For a pin that has none of those."""

    def span(self, bench: Bench, wire: Wire) -> Span:
        raise NotImplementedError

    def apply(self, bench: Bench, wire: Wire, farads: float) -> None:
        raise NotImplementedError

    def get_ready(self, bench: Bench, wire: Wire, farads: float) -> None:
        """What can be done while the relays are still moving."""

    @staticmethod
    def _between(bench: Bench, wire: Wire, low: float, high: float) -> Span:
        error = volts_error(bench, wire, max(abs(low), abs(high)))
        return Span(low - error, high + error)


@dataclass(frozen=True, slots=True)
class Drive(Stimulus):
    """A level from a quick, light source."""

    sources = ("ao", "generator")
    stand_ins = ("smu", "supply")
    volts: float

    def span(self, bench: Bench, wire: Wire) -> Span:
        if wire.kind in ("smu", "supply"):
            return Force(self.volts, _DRIVE_AMPS).span(bench, wire)
        return self._between(bench, wire, self.volts, self.volts)

    def apply(self, bench: Bench, wire: Wire, farads: float) -> None:
        if wire.kind == "ao":
            bench.daq.write_volts(wire.port, self.volts)
        elif wire.kind == "generator":
            bench.generator.dc(wire.channel, self.volts)
        else:
            Force(self.volts, _DRIVE_AMPS).apply(bench, wire, farads)


@dataclass(frozen=True, slots=True)
class Force(Stimulus):
    """A level from a source that limits and measures its current."""

    sources: ClassVar[tuple[str, ...]] = ("smu",)
    stand_ins: ClassVar[tuple[str, ...]] = ("supply",)
    volts: float
    max_amps: float
    range_volts: float = 0.0

    def span(self, bench: Bench, wire: Wire) -> Span:
        error = volts_error(bench, wire, max(abs(self.volts), self.range_volts))
        return Span(self.volts - error, self.volts + error, self.max_amps)

    def apply(self, bench: Bench, wire: Wire, farads: float) -> None:
        if wire.kind == "supply":
            bench.supply.source(wire.channel, self.volts, self.max_amps)
        else:
            capacitive = farads > _SMU_STABLE_FARADS
            bench.smu(wire.role).source_volts(
                self.volts, self.max_amps, span=self.range_volts, capacitive=capacitive
            )

    def get_ready(self, bench: Bench, wire: Wire, farads: float) -> None:
        if park_for := getattr(bench.instruments[wire.role], "park_for", None):
            capacitive = farads > _SMU_STABLE_FARADS
            park_for(self.volts, self.max_amps, span=self.range_volts, capacitive=capacitive)


@dataclass(frozen=True, slots=True)
class Power(Force):
    """Like `Force`, but from the bench supply where the fixture wires it."""

    sources = ("supply",)
    stand_ins = ("smu",)


@dataclass(frozen=True, slots=True)
class Load(Force):
    """Like `Force`, but a supply cannot take current in."""

    stand_ins = ()


@dataclass(frozen=True, slots=True)
class Sine(Stimulus):
    sources = ("generator",)
    stand_ins = ("ao",)
    hertz: float
    peak: float

    def span(self, bench: Bench, wire: Wire) -> Span:
        return self._between(bench, wire, -abs(self.peak), abs(self.peak))

    def apply(self, bench: Bench, wire: Wire, farads: float) -> None:
        if wire.kind == "generator":
            bench.generator.sine(wire.channel, self.hertz, self.peak)
            return
        # An even number of samples, so that both peaks are among them.
        pairs = int(getattr(bench.daq, "max_output_rate", 0) / self.hertz / 2)
        if not (pairs and (repeat := getattr(bench.daq, "start_repeating", None))):
            raise StationFault(f"{wire.terminal} cannot give {wire.pin} {self.hertz:g} Hz")
        count = min(2 * pairs, _MOST_SAMPLES_A_CYCLE)
        cycle = self.peak * np.cos(2 * np.pi * np.arange(count) / count)
        repeat(wire.port, cycle, count * self.hertz)

    def get_ready(self, bench: Bench, wire: Wire, farads: float) -> None:
        if preset := getattr(bench.instruments[wire.role], "preset_sine", None):
            preset(wire.channel, self.hertz, self.peak)


@dataclass(frozen=True, slots=True)
class Pulses(Stimulus):
    sources = ("generator",)
    hertz: float
    low: float
    high: float
    width: float

    def span(self, bench: Bench, wire: Wire) -> Span:
        return self._between(bench, wire, self.low, self.high)

    def apply(self, bench: Bench, wire: Wire, farads: float) -> None:
        bench.generator.pulses(wire.channel, self.hertz, self.low, self.high, self.width)

    def get_ready(self, bench: Bench, wire: Wire, farads: float) -> None:
        if preset := getattr(bench.generator, "preset_pulses", None):
            preset(wire.channel, self.hertz, self.low, self.high, self.width)


@dataclass(frozen=True, slots=True, eq=False)
class Play(Stimulus):
    sources = ("ao",)
    volts: Array
    rate: float
    waits: bool = True
    just_before: Callable[[], object] | None = None

    def span(self, bench: Bench, wire: Wire) -> Span:
        return self._between(bench, wire, float(self.volts.min()), float(self.volts.max()))

    def apply(self, bench: Bench, wire: Wire, farads: float) -> None:
        if self.just_before:
            self.just_before()
        getattr(bench.daq, "start_playing", bench.daq.play)(wire.port, self.volts, self.rate)
