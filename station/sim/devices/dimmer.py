"""The pieces of a controller's dimmer: its logic inputs, its burst ramp and its current mirror."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from math import inf
from typing import NamedTuple

from station.sim.circuit import Branch, Node, drawn, source
from station.sim.devices.analog import Values
from station.sim.devices.oscillator import Burst

_BRITE_R_BIAS = (source(1.0, 1.0, 0.5e-3, 0.0),)


class Mode(Enum):
    """By the state of DIM_MODE: low, floating or high."""

    INTERNAL_BURST = 0
    ANALOG = 1
    EXTERNAL_BURST = 2


class Dimming(NamedTuple):
    """What the dimming inputs ask of the outputs."""

    duty: float = 1.0
    divider: float = 0.0
    """Lamp cycles to a burst, on the internal clock."""
    burst: Burst | None = None
    """The burst, where an external clock paces it."""
    clock_missing: bool = False

    @classmethod
    def clocked(cls, duty: float, clock: Burst | None, divider: float) -> Dimming:
        """A burst for every `divider` cycles of an external clock, if there is one."""
        if clock is None:
            return cls(duty, clock_missing=True)
        return cls(duty, burst=Burst(0.0, clock.hertz / divider, duty))


@dataclass(frozen=True, slots=True)
class BurstRamp:
    """The levels of BRITE_IN, in conventional polarity, at which the duty has its parameters."""

    least_at: float
    high_at: float
    full_at: float
    mirror: float
    """Reverse polarity takes BRITE_IN from this."""

    def duty(self, p: Values, brite: float, reverse: bool) -> float:
        prefix, brite = ("reverse_", self.mirror - brite) if reverse else ("", brite)
        if brite >= self.full_at:
            return p[f"{prefix}burst_duty_full"] / 100
        least, high = p[f"{prefix}burst_duty_min"], p[f"{prefix}burst_duty_high"]
        part = max(brite - self.least_at, 0.0) / (self.high_at - self.least_at)
        return min(least + (high - least) * part, 100.0) / 100


def analog_level(p: Values, part: float, reverse: bool) -> float:
    """BRITE_OUT for this part of BRITE_IN's range, with equal resistors on it and BRITE_R."""
    part = min(max(part, 0.0), 1.0)
    prefix, part = ("reverse_", 1 - part) if reverse else ("", part)
    least, most = p[f"{prefix}brite_out_min"], p[f"{prefix}brite_out_max"]
    return least + (most - least) * part


def mirror_current(now: float, bias: Node, output: Node, rail: float, scale: float) -> None:
    """BRITE_OUT gives `scale` times the current that 1 V drives out of BRITE_R."""
    amps = -drawn(_BRITE_R_BIAS, bias.settle(now, _BRITE_R_BIAS))
    output.settle(now, (source(rail, 1e3, amps * scale, 0.0),))


class ThreeState:
    """An input that floats between low and high. Its currents are given at 0 V and 5 V."""

    def __init__(self, p: Values, pin: str) -> None:
        rest = min(p[f"tri_floating.{pin}"], 4.9)
        below = (rest, -p[f"tri_current_low.{pin}"] / rest, -inf, 0.0)
        above = (rest, p[f"tri_current_high.{pin}"] / (5 - rest), 0.0, inf)
        self._branches = (below, above)
        self._low, self._high = p[f"tri_low_threshold.{pin}"], p[f"tri_high_threshold.{pin}"]

    def state(self, now: float, node: Node) -> int:
        """0, 1 or 2 for low, floating or high."""
        volts = node.settle(now, self._branches)
        return (volts > self._low) + (volts > self._high)


@lru_cache(maxsize=16)
def _clock_load(rail: float, pull_up: float, low: float, high: float) -> tuple[Branch, ...]:
    """A resistor to the analog rail, helped near ground by a current source."""
    rail = min(max(rail, 0.1), 4.9)
    ohms = max(pull_up, rail / -low)
    helper = max(-low - rail / ohms, 0.0)
    above = (rail, high / (5 - rail), 0.0, 1.0)
    return source(rail, ohms, takes=0.0), source(rail, 1e3, helper, 0.0), above


def clock_level(now: float, node: Node, p: Values, rail: float, was_high: bool) -> bool:
    """Whether the clock pin is high."""
    load = _clock_load(rail, p["clock_pull_up"], p["clock_current_low"], p["clock_current_high"])
    volts = node.settle(now, load)
    return volts > p["clock_low_threshold" if was_high else "clock_high_threshold"]


def clock_pulses(now: float, node: Node, p: Values) -> Burst | None:
    """The pulses on the clock pin, or None if nothing keeps crossing both thresholds."""
    signal = node.signal
    if signal is None or signal.low > p["clock_low_threshold"]:
        return None
    rises = signal.first_crossings(now, p["clock_high_threshold"], 9)
    if len(rises) < 2:
        return None
    falls = signal.crossings(rises[0], rises[1], p["clock_low_threshold"], rising=False)
    hertz = float((len(rises) - 1) / (rises[-1] - rises[0]))
    return Burst(float(rises[0]), hertz, float(falls[0] - rises[0]) * hertz) if len(falls) else None
