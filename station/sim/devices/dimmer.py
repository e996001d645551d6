"""The pieces of a controller's dimmer: its logic inputs, its burst ramp and its current mirror."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from math import inf
from typing import NamedTuple

from station.sim.circuit import Branch, Node, drawn, source
from station.sim.devices.analog import Sees, Values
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
    kind: str = "bursts"
    """What cuts the pulses out, as the defects name it."""

    @classmethod
    def clocked(cls, duty: float, clock: Burst | None, divider: float) -> Dimming:
        """A burst for every `divider` cycles of an external clock, if there is one."""
        if clock is None:
            return cls(duty, clock_missing=True, kind="external_bursts")
        return cls(duty, burst=Burst(0.0, clock.hertz / divider, duty), kind="external_bursts")


@dataclass(frozen=True, slots=True)
class BurstRamp:
    """BRITE_IN is compared with a ramp. Levels are as in conventional polarity."""

    prefix: str
    """Opens the names of this polarity's parameters."""
    least_at: float
    high_at: float
    """Where the datasheet gives the duties `burst_duty_min` and `burst_duty_high`."""
    full_at: float
    """From here the bursts run together."""

    def derive(self, p: dict[str, float]) -> None:
        """The two duties follow from the ramp's ends. One that was set moves the ramp."""
        valley, peak = p[f"{self.prefix}burst_ramp_valley"], p[f"{self.prefix}burst_ramp_peak"]
        for name, level in (("min", self.least_at), ("high", self.high_at)):
            duty = 100 * (level - valley) / max(peak - valley, 1e-3)
            p.setdefault(f"{self.prefix}burst_duty_{name}", duty)

    def duty(self, p: Values, brite: float) -> float:
        if brite >= self.full_at:
            return p[f"{self.prefix}burst_duty_full"] / 100
        least, high = p[f"{self.prefix}burst_duty_min"], p[f"{self.prefix}burst_duty_high"]
        part = (brite - self.least_at) / (self.high_at - self.least_at)
        return min(max(least + (high - least) * part, 0.0), 100.0) / 100


def analog_level(p: Values, part: float, reverse: bool) -> float:
    """BRITE_OUT for this part of BRITE_IN's range, with equal resistors on it and BRITE_R."""
    prefix, part = ("reverse_", 1 - part) if reverse else ("", part)
    least, most = p[f"{prefix}brite_out_min"], p[f"{prefix}brite_out_max"]
    return max(least + (most - least) * part, 0.0)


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

    def state(self, now: float, node: Node, sees: Sees) -> int:
        """0, 1 or 2 for low, floating or high."""
        node.settle(now, self._branches)
        volts = sees(node, self._low, self._high)
        return (volts > self._low) + (volts > self._high)


@lru_cache(maxsize=16)
def _clock_load(rail: float, pull_up: float, low: float, high: float) -> tuple[Branch, ...]:
    """A resistor to the analog rail, helped near ground by a current source."""
    rail = min(max(rail, 0.1), 4.9)
    ohms = max(pull_up, rail / -low)
    helper = max(-low - rail / ohms, 0.0)
    above = (rail, high / (5 - rail), 0.0, 1.0)
    return source(rail, ohms, takes=0.0), source(rail, 1e3, helper, 0.0), above


def clock_level(now: float, node: Node, p: Values, rail: float, was_high: bool, sees: Sees) -> bool:
    """Whether the clock pin is high."""
    load = _clock_load(rail, p["clock_pull_up"], p["clock_current_low"], p["clock_current_high"])
    node.settle(now, load)
    low, high = p["clock_low_threshold"], p["clock_high_threshold"]
    return sees(node, low, high) > (low if was_high else high)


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
    if not len(falls) or hertz > p["highest_clock_frequency"]:
        return None
    return Burst(float(rises[0]), hertz, float(falls[0] - rises[0]) * hertz)
