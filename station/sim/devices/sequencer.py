"""A controller's state machine: off, power-on delay, strike, run and latched fault."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from math import inf

from station.sim.devices.oscillator import Steady, Sweep, Timing
from station.sim.waves import Signal

_SAME_TIME = 1e-10
_NOTICEABLE = 1e-7
"""The relative change of frequency below which the oscillator is left as it is."""


class State(Enum):
    OFF = auto()
    DELAY = auto()
    STRIKE = auto()
    RUN = auto()
    FAULT = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class Counts:
    """The counters' lengths, in oscillator cycles unless named otherwise."""

    delay: float
    strike: float
    steps: int
    pulses_per_step: int
    ratio: float
    check: float
    lamp_cycles: int
    """Lamp current cycles that declare ignition, and that each check must find."""
    clock_lost: float
    latches: bool = True
    restrikes: bool = False
    freezes: bool = True


class Sequencer:
    """Call `catch_up` first at each moment, and `observe` once the pins are worked out."""

    def __init__(self, counts: Counts) -> None:
        self.counts = counts
        self.state = State.OFF
        self.timing: Timing = Steady(0.0, 1.0)
        self._hertz = 1.0
        self._frozen_ratio: float | None = None
        self._state_ends = inf
        """In cycles of the present state."""
        self._lamp_cycles = 0
        self._coming: list[float] = []
        """When the next lamp current cycles will be counted, if the pin stays as it is."""
        self._lamp: tuple[Signal | None, float] = (None, 0.0)
        self._clock_lost_at = inf

    def power(self, now: float, on: bool) -> None:
        if not on:
            self.state, self._clock_lost_at = State.OFF, inf
        elif self.state is State.OFF:
            self._enter(State.DELAY, now)

    def catch_up(self, now: float) -> None:
        while (due := self.next_event()) <= now + _SAME_TIME:
            self._count_lamp_cycles(due)
            self._on_event(due)
        self._count_lamp_cycles(now)

    def observe(
        self,
        now: float,
        hertz: float,
        lamp: Signal | None,
        threshold: float,
        overvoltage: bool,
        clock_missing: bool,
    ) -> None:
        if self.state is State.OFF:
            self._hertz = hertz
            return
        freeze = (
            overvoltage
            and self.state is State.STRIKE
            and self._frozen_ratio is None
            and self.counts.freezes
        )
        if freeze or abs(hertz - self._hertz) > _NOTICEABLE * hertz:
            phase = self.timing.phase(now)
            if freeze:
                self._frozen_ratio = self.timing.hertz_at(phase) / self._hertz
            self._hertz = hertz
            self._retime(now, phase)
        if lamp is not self._lamp[0] or threshold != self._lamp[1]:
            self._lamp = (lamp, threshold)
            self._foresee_lamp(now)
        if not clock_missing or self.state is not State.RUN:
            self._clock_lost_at = inf
        elif self._clock_lost_at == inf:
            self._clock_lost_at = now + self.counts.clock_lost / self._hertz

    def next_event(self) -> float:
        if self.state is State.OFF:
            return inf
        due = self._clock_lost_at
        if self._state_ends < inf:
            due = min(due, self.timing.time(self._state_ends))
        if self._ignites_on_lamp():
            needed = self.counts.lamp_cycles - self._lamp_cycles
            if len(self._coming) >= needed > 0:
                due = min(due, self._coming[needed - 1])
        return due

    def _ignites_on_lamp(self) -> bool:
        return self.state is State.STRIKE or (self.state is State.FAULT and not self.counts.latches)

    def _on_event(self, now: float) -> None:
        lit = self._lamp_cycles >= self.counts.lamp_cycles
        if now >= self._clock_lost_at:
            self._enter(State.FAULT, now)
        elif self.state is State.DELAY:
            self._enter(State.STRIKE, now)
        elif self.state is not State.RUN:
            self._enter(State.RUN if lit else State.FAULT, now)
        elif lit:
            self._state_ends += self.counts.check
            self._lamp_cycles = 0
            self._foresee_lamp(now)
        else:
            self._enter(State.STRIKE if self.counts.restrikes else State.FAULT, now)

    def _enter(self, state: State, now: float) -> None:
        counts = self.counts
        # Ignition changes the frequency, not the phase.
        phase = self.timing.phase(now) % 1 if state is State.RUN else 0.0
        lengths = {State.DELAY: counts.delay, State.STRIKE: counts.strike, State.RUN: counts.check}
        self.state, self._state_ends = state, lengths.get(state, inf)
        self._frozen_ratio, self._lamp_cycles, self._clock_lost_at = None, 0, inf
        self._retime(now, phase)
        self._foresee_lamp(now)

    def _retime(self, now: float, phase: float) -> None:
        counts = self.counts
        if self.state is State.STRIKE and self._frozen_ratio is None:
            shape = (self._hertz, counts.steps, counts.pulses_per_step, counts.ratio)
            self.timing = Sweep(now - Sweep(0.0, *shape).time(phase), *shape)
        else:
            hertz = self._hertz * (self._frozen_ratio or 1.0)
            self.timing = Steady(now - phase / hertz, hertz)

    def _count_lamp_cycles(self, now: float) -> None:
        while self._coming and self._coming[0] <= now + _SAME_TIME:
            self._lamp_cycles += 1
            del self._coming[0]

    def _foresee_lamp(self, now: float) -> None:
        signal, threshold = self._lamp
        self._coming = []
        if signal is not None and self.state is not State.DELAY:
            times = signal.first_crossings(now + 2 * _SAME_TIME, threshold, self.counts.lamp_cycles)
            self._coming = times.tolist()
