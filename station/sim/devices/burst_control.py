"""How a module turns its control inputs into bursts: the filter, the ramp and the VSYNC lock."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import exp, inf

import numpy as np

from station.sim.waves import Signal, Trapezoid

_AT_REST_VOLTS = 1e-3


@dataclass(slots=True)
class InputFilter:
    """The RC behind an analog input."""

    volts: float = 0.0
    _target: float = 0.0
    _since: float = 0.0

    def follow(self, now: float, target: float, lag: float) -> bool:
        """Returns whether it is still on its way."""
        left = exp((self._since - now) / lag) if lag else 0.0
        volts = self._target + (self.volts - self._target) * left
        moving = bool(lag) and abs(volts - target) > _AT_REST_VOLTS
        self.volts, self._target, self._since = volts if moving else target, target, now
        return moving


class DimmingRamp:
    """A burst lasts its least width, and then for as long as a ramp stays under BRITE."""

    def __init__(self, p: Mapping[str, float], span: tuple[float, float], *, early: bool) -> None:
        self._valley = 0.0 if early else p["brite_min_knee"]
        self._height = max(p["brite_max_knee"] - self._valley, 1e-3)
        self._least_width, self._bow = p["min_burst_width"], p["ramp_bow"]
        low, high = span
        middle, next_tenth = (low + high) / 2, low + 0.6 * (high - low)
        self._kink = ((middle, next_tenth, high), [0.0, 0.0, 0.0])
        # A duty that is set outright is reached by moving what physically gives it.
        hertz = p["burst_frequency"]
        if "burst_duty_min" in p:
            self._least_width = p["burst_duty_min"] / 100 / hertz
        if "burst_duty_mid" in p:
            up, floor = self._share(middle), self._least_width * hertz
            reach = max(4 * up * (1 - up) * (1 - floor), 1e-6)
            self._bow += (p["burst_duty_mid"] / 100 - self.duty(middle, hertz)) / reach
        if "dimming_step" in p:
            even = self.duty(next_tenth, hertz) - self.duty(middle, hertz)
            self._kink[1][1] = p["dimming_step"] / 100 - even

    def _share(self, brite: float) -> float:
        return min(max((brite - self._valley) / self._height, 0.0), 1.0)

    def duty(self, brite: float, burst_hertz: float) -> float:
        up, floor = self._share(brite), min(self._least_width * burst_hertz, 1.0)
        duty = floor + (1 - floor) * (up + 4 * self._bow * up * (1 - up))
        if self._kink[1][1]:
            duty += float(np.interp(brite, *self._kink))
        return 1.0 if up == 1 else min(max(duty, floor), 1.0)


@dataclass(slots=True)
class SyncLock:
    hertz: float = 0.0
    """The rate of the pulses on VSYNC, or 0 if it cannot lock to them."""
    locks_at: float = inf

    def follow(
        self,
        now: float,
        signal: Signal | None,
        p: Mapping[str, float],
        is_high: Callable[[float, float], bool],
    ) -> None:
        hertz, threshold = 0.0, p["vsync_threshold"]
        if isinstance(signal, Trapezoid):
            seen = is_high(signal.high, threshold) and not is_high(signal.low, threshold)
            wide = min(signal.width, 1 / signal.hertz - signal.width) >= p["vsync_min_width"]
            if seen and wide and p["vsync_lock_min"] <= signal.hertz <= p["vsync_lock_max"]:
                hertz = signal.hertz
        if hertz != self.hertz:
            self.hertz = hertz
            self.locks_at = now + p["vsync_lock_frames"] / hertz if hertz else inf
