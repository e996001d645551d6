"""A controller's state machine: off, power-on delay, strike, run and latched fault."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from math import inf

from station.sim.devices.analog import Values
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
    overcurrent: float = inf
    latches: bool = True
    restrikes: bool = False
    freezes: bool = True

    @classmethod
    def of(cls, p: Values, defects: frozenset[str]) -> Counts:
        """A time that was set overrides the count that it would follow from."""
        hertz, steps, pulses = p["run_frequency"], p["sweep_steps"], p["pulses_per_step"]
        sweep = Sweep(0.0, hertz, max(round(steps), 1), max(round(pulses), 1), p["strike_ratio"])
        strike = float(round(p["strike_sweeps"]) * sweep.steps * sweep.pulses)
        if "fault_timeout" in p:
            strike = round(sweep.phase(p["fault_timeout"]))

        def cycles(time: str, otherwise: float) -> float:
            return p[time] * hertz if time in p else otherwise

        clock_lost = cycles("clock_lost_timeout", p["check_cycles"])
        return cls(
            delay=cycles("power_on_delay", p["delay_cycles"]),
            strike=inf if "no_fault_timeout" in defects else strike,
            steps=sweep.steps,
            pulses_per_step=sweep.pulses,
            ratio=sweep.ratio,
            check=max(cycles("lamp_lost_timeout", 2 * p["check_cycles"]) / 2, 16),
            lamp_cycles=round(p["ignite_cycles"]),
            clock_lost=inf if "no_clock_fault" in defects else clock_lost,
            overcurrent=cycles("overcurrent_timeout", inf),
            latches="no_fault_latch" not in defects,
            restrikes="restrike" in defects,
            freezes="no_sweep_freeze" not in defects,
        )


class Sequencer:
    """Call `catch_up` first at each moment, and `observe` once the pins are worked out."""

    counts: Counts

    def __init__(self) -> None:
        self.state = State.OFF
        self.timing: Timing = Steady(0.0, 1.0)
        self._hertz = 1.0
        self._frozen_ratio: float | None = None
        self._state_ends = inf
        """In cycles of the present state."""
        self._ends_at = inf
        self._lamp_cycles = 0
        self._coming: list[float] = []
        """When the next lamp current cycles will be counted, if the pin stays as it is."""
        self._lamp: tuple[Signal | None, float] = (None, 0.0)
        self._clock_lost_at = self._overcurrent_at = inf
        """When each of these troubles, if it lasts, becomes a fault."""

    def power(self, now: float, on: bool) -> None:
        if not on:
            self.state = State.OFF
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
        tripped: bool,
        *,
        clock_missing: bool,
        overcurrent: bool,
    ) -> None:
        if self.state is State.OFF:
            self._hertz = hertz
            return
        freeze = (
            tripped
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
        counts, in_run = self.counts, self.state is State.RUN
        self._clock_lost_at = (
            min(self._clock_lost_at, now + counts.clock_lost / hertz)
            if clock_missing and in_run
            else inf
        )
        self._overcurrent_at = (
            min(self._overcurrent_at, now + counts.overcurrent / hertz)
            if overcurrent and in_run
            else inf
        )

    def next_event(self) -> float:
        if self.state is State.OFF:
            return inf
        due = min(self._ends_at, self._clock_lost_at, self._overcurrent_at)
        if self._coming and self._ignites_on_lamp():
            needed = self.counts.lamp_cycles - self._lamp_cycles
            if len(self._coming) >= needed > 0:
                due = min(due, self._coming[needed - 1])
        return due

    def _ignites_on_lamp(self) -> bool:
        return self.state is State.STRIKE or (self.state is State.FAULT and not self.counts.latches)

    def _on_event(self, now: float) -> None:
        lit = self._lamp_cycles >= self.counts.lamp_cycles
        if now >= min(self._clock_lost_at, self._overcurrent_at):
            self._enter(State.FAULT, now)
        elif self.state is State.DELAY:
            self._enter(State.STRIKE, now)
        elif self.state is not State.RUN:
            self._enter(State.RUN if lit else State.FAULT, now)
        elif lit:
            self._state_ends += self.counts.check
            self._ends_at = self.timing.time(self._state_ends)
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
        self._frozen_ratio, self._lamp_cycles = None, 0
        self._clock_lost_at = self._overcurrent_at = inf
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
        self._ends_at = self.timing.time(self._state_ends) if self._state_ends < inf else inf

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
