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
_SWEEP_BEND = 0.3
_THAWS_AFTER_CYCLES = 20_000
_CHECKS_BEFORE_THEY_STOP = 3
_HASTY_CHECK_CYCLES = 128

SEQUENCER_DEFECTS = {
    "no_fault_timeout": "A failed strike never times out",
    "no_frozen_timeout": "A strike never times out once its sweep is frozen",
    "trip_restarts_timeout": "Each trip of a sense input starts the strike's time again",
    "fault_works_once": "After its first fault, a failed strike never times out",
    "no_fault_latch": "A fault clears when lamp current returns",
    "late_restrike": "It strikes again 0.9 s after a fault",
    "restrike": "A lost lamp starts another strike",
    "no_lamp_check": "A lost lamp is not noticed",
    "lamp_check_stops": "The lamp is checked only three times after ignition",
    "hasty_lamp_check": "The lamp is checked every 2 ms",
    "no_sweep_freeze": "The sense inputs do not stop the sweep",
    "sweep_freeze_wears_off": "A frozen sweep goes on after a while",
    "no_clock_fault": "With the external clock stopped, no fault ever comes",
}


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
    """Infinite where a stopped clock only stalls the bursts."""
    bend: float = 0.0
    overcurrent: float = inf
    overvoltage: float = inf
    overload_hertz: float | None = None
    """What paces those two, if the oscillator does not."""
    retry_seconds: float = inf
    thaw: float = inf
    most_checks: float = inf
    checks_from_enable: bool = False
    checks_without_clock: bool = False
    frozen_times_out: bool = True
    trip_restarts: bool = False
    faults_again: bool = True
    latches: bool = True
    restrikes: bool = False
    freezes: bool = True

    @classmethod
    def of(cls, p: Values, defects: frozenset[str]) -> Counts:
        """A time that was set overrides the count that it would follow from."""
        hertz, steps, pulses = p["run_frequency"], p["sweep_steps"], p["pulses_per_step"]
        shape = max(round(steps), 1), max(round(pulses), 1), p["strike_ratio"]
        sweep = Sweep(0.0, hertz, *shape, _SWEEP_BEND * p["sweep_bends"])
        strike = float(round(p["strike_sweeps"]) * sweep.steps * sweep.pulses)
        if "fault_timeout" in p:
            strike = round(sweep.phase(p["fault_timeout"]))

        def cycles(time: str, otherwise: float) -> float:
            return p[time] * hertz if time in p else otherwise

        def overload(kind: str) -> float:
            return inf if f"no_{kind}_shutdown" in defects else cycles(f"{kind}_timeout", inf)

        check = _HASTY_CHECK_CYCLES if "hasty_lamp_check" in defects else p["check_cycles"]
        deaf = "no_clock_fault" in defects
        stalls = bool(p["clock_loss_only_stalls"]) and "clock_lost_timeout" not in p and not deaf
        checks = _CHECKS_BEFORE_THEY_STOP if "lamp_check_stops" in defects else inf
        return cls(
            delay=cycles("power_on_delay", p["delay_cycles"]),
            strike=inf if "no_fault_timeout" in defects else strike,
            steps=sweep.steps,
            pulses_per_step=sweep.pulses,
            ratio=sweep.ratio,
            check=max(cycles("lamp_lost_timeout", 2 * check) / 2, 16),
            lamp_cycles=round(p["ignite_cycles"]),
            clock_lost=inf if stalls or deaf else cycles("clock_lost_timeout", check),
            bend=sweep.bend,
            overcurrent=overload("overcurrent"),
            overvoltage=overload("overvoltage"),
            overload_hertz=hertz if p.get("overload_timer_is_analog") else None,
            retry_seconds=p.get("restrike_delay", 0.9 if "late_restrike" in defects else inf),
            thaw=_THAWS_AFTER_CYCLES if "sweep_freeze_wears_off" in defects else inf,
            most_checks=0 if "no_lamp_check" in defects else checks,
            checks_from_enable=bool(p["lamp_checks_run_from_enable"]),
            checks_without_clock=stalls,
            frozen_times_out="no_frozen_timeout" not in defects,
            trip_restarts="trip_restarts_timeout" in defects,
            faults_again="fault_works_once" not in defects,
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
        self._state_ends = self._thaws = inf
        """In cycles of the present state."""
        self._ends_at = inf
        self._lamp_cycles = self._checks = 0
        self._coming: list[float] = []
        """When the next lamp current cycles will be counted, if the pin stays as it is."""
        self._lamp: tuple[Signal | None, float] = (None, 0.0)
        self._troubles: dict[str, float] = {}
        """When each, if it lasts, becomes a fault."""
        self._tripped = self._has_faulted = False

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
        overvoltage: bool = False,
    ) -> None:
        if self.state is State.OFF:
            self._hertz = hertz
            return
        tripped = tripped and self.state is State.STRIKE
        if tripped and not self._tripped:
            self._on_trip(now)
        self._tripped = tripped
        if abs(hertz - self._hertz) > _NOTICEABLE * hertz:
            phase, self._hertz = self.timing.phase(now), hertz
            self._retime(now, phase)
        if lamp is not self._lamp[0] or threshold != self._lamp[1]:
            self._lamp = (lamp, threshold)
            self._foresee_lamp(now)
        if self.state is State.RUN and (clock_missing or overcurrent or overvoltage):
            counts, pace = self.counts, self.counts.overload_hertz or hertz
            self._troubles = {
                name: self._troubles.get(name, now + seconds)
                for name, present, seconds in (
                    ("clock", clock_missing, counts.clock_lost / hertz),
                    ("overcurrent", overcurrent, counts.overcurrent / pace),
                    ("overvoltage", overvoltage, counts.overvoltage / pace),
                )
                if present
            }
        elif self._troubles:
            self._troubles = {}

    def next_event(self) -> float:
        if self.state is State.OFF:
            return inf
        due = min(self._ends_at, *self._troubles.values()) if self._troubles else self._ends_at
        if self._coming and self._ignites_on_lamp():
            needed = self.counts.lamp_cycles - self._lamp_cycles
            if len(self._coming) >= needed > 0:
                due = min(due, self._coming[needed - 1])
        return due

    def _ignites_on_lamp(self) -> bool:
        return self.state is State.STRIKE or (self.state is State.FAULT and not self.counts.latches)

    def _on_trip(self, now: float) -> None:
        counts, phase = self.counts, self.timing.phase(now)
        if self._frozen_ratio is None and counts.freezes:
            self._frozen_ratio = self.timing.hertz_at(phase) / self._hertz
            self._thaws = phase + counts.thaw
            if not counts.frozen_times_out:
                self._state_ends = inf
        if counts.trip_restarts:
            self._state_ends = phase + counts.strike
        self._retime(now, phase)

    def _on_event(self, now: float) -> None:
        counts, state = self.counts, self.state
        lit = self._lamp_cycles >= counts.lamp_cycles
        if any(now >= due for due in self._troubles.values()):
            self._enter(State.FAULT, now)
        elif state is State.RUN:
            self._check_lamp(now, lit)
        elif lit and self._ignites_on_lamp():
            self._enter(State.RUN, now)
        elif state is not State.STRIKE:
            self._enter(State.STRIKE, now)
        elif self._thaws < self._state_ends:
            phase, self._thaws, self._frozen_ratio = self._thaws, inf, None
            self._retime(now, phase)
        else:
            self._enter(State.FAULT, now)

    def _check_lamp(self, now: float, lit: bool) -> None:
        counts = self.counts
        self._checks += 1
        excused = "clock" in self._troubles and not counts.checks_without_clock
        if lit or excused or self._checks > counts.most_checks:
            self._state_ends += counts.check
            self._ends_at = self.timing.time(self._state_ends)
            self._lamp_cycles = 0
            self._foresee_lamp(now)
        else:
            self._enter(State.STRIKE if counts.restrikes else State.FAULT, now)

    def _enter(self, state: State, now: float) -> None:
        counts, phase = self.counts, 0.0
        self._state_ends = self._thaws = inf
        self._lamp_cycles = self._checks = 0
        if state is State.DELAY:
            self._state_ends = counts.delay
        elif state is State.STRIKE and (counts.faults_again or not self._has_faulted):
            self._state_ends = counts.strike
        elif state is State.RUN:
            # Ignition changes the frequency, not the phase.
            struck = self.timing.phase(now)
            phase, self._state_ends = struck % 1, counts.check
            if counts.checks_from_enable:
                self._state_ends -= (counts.delay + struck - phase) % counts.check - phase
                self._lamp_cycles = counts.lamp_cycles
        self.state, self._frozen_ratio, self._troubles = state, None, {}
        self._retime(now, phase)
        if state is State.FAULT:
            self._has_faulted, self._ends_at = True, now + counts.retry_seconds
        self._foresee_lamp(now)

    def _retime(self, now: float, phase: float) -> None:
        counts = self.counts
        if self.state is State.STRIKE and self._frozen_ratio is None:
            shape = (self._hertz, counts.steps, counts.pulses_per_step, counts.ratio, counts.bend)
            self.timing = Sweep(now - Sweep(0.0, *shape).time(phase), *shape)
        else:
            hertz = self._hertz * (self._frozen_ratio or 1.0)
            self.timing = Steady(now - phase / hertz, hertz)
        if self.state is not State.FAULT:
            ends = min(self._state_ends, self._thaws)
            self._ends_at = self.timing.time(ends) if ends < inf else inf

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
