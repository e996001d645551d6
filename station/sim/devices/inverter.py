"""What the inverter modules share: asleep, start-up delay, strike, run and latched fault."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf, sqrt
from typing import ClassVar

import numpy as np

from station.sim.circuit import Branch, Node, resistor, solve, source
from station.sim.devices.device import Device
from station.sim.devices.device import Parameter as P
from station.sim.devices.lamp_output import Bursts, LampOutput
from station.sim.waves import Signal, Trapezoid
from station.sim.world import World

RATED_VOLTS = 12.0
_BIAS_VOLTS = 3.0
"""The controller draws its bias current from here up."""
_LOCKOUT_VOLTS = 7.0
_OPEN_SIEMENS = 1e-6
_SHORT_SIEMENS = 1e-3
_UNPROTECTED_AMPS = 0.03
_RETRY_SECONDS = 0.15
_LOCK_FRAMES = 2
_FOLDBACK_VOLTS = (-0.2, 5.2)


def shared_parameters(lamps: tuple[str, ...]) -> dict[str, P]:
    return {
        "bias_current": P(6e-3, 0.4e-3, 1e-3),
        "run_current": P(None),
        "start_delay": P(0.02, 0.001),
        "line_regulation": P(0.03, 0.01, least=-10, most=10),
        "burst_duty_mid": P(52.0, 0.9, 1e-4, least=0, most=100),
        "dimming_step": P(None, least=-40, most=40),
        "burst_amplitude": P(100.0, 0.5, each=lamps),
        "vsync_lock_ratio": P(2.0, most=100),
        "vsync_min_width": P(0.5e-6, 0.03e-6),
    }


class Inverter(Device):
    SUPPLY = "V_IN"
    LAMPS: ClassVar[tuple[str, ...]]
    PIN_FARADS: ClassVar[Mapping[str, float]] = {"V_IN": 22e-6}
    ANALOG_SPAN: ClassVar[tuple[float, float]]
    """The design's linear range for BRITE and any other analog input, in volts."""
    LAMP_OHMS: ClassVar[float]
    """The load at which `run_current` is stated."""
    DEFECTS: ClassVar[Mapping[str, str]] = {
        "dead_output": "No lamp output gives any voltage",
        "stuck_dimming": "The lamps stay at full brightness",
        "no_fault_timeout": "Start voltage stays on an open lamp for ever",
        "no_fault_latch": "It strikes again by itself after a fault",
        "no_fault_reset": "SLEEP does not clear a fault",
        "no_short_protection": "Nothing limits the current into a shorted lamp",
        "no_sync": "The burst ignores VSYNC",
        "never_sleeps": "It runs whatever is on SLEEP",
        "narrow_range": "The analog inputs do nothing in the outer tenths of their range",
        "early_dimming": "The duty starts to rise from 0 V on BRITE",
        "brite_foldback": "BRITE at either end of its range reads as mid-range",
        "logic_foldback": "SLEEP and VSYNC misread a level below −0.2 V or above 5.2 V",
    }

    def plug_into(self, world: World, nodes: Mapping[str, Node]) -> None:
        super().plug_into(world, nodes)
        self.outputs = {lamp: LampOutput(self.pins[lamp]) for lamp in self.LAMPS}
        self.faulted = False
        self.peak_watts = 0.0
        """The most that the lamps have been given, averaged over a burst period."""
        self.longest_strike = 0.0
        """The longest unbroken time for which it has driven an open or shorted lamp."""
        self._starts_at = self._trouble_since = self._locks_at = inf
        self._sync_hertz = 0.0

    def input_loads(self, awake: bool) -> Mapping[str, tuple[Branch, ...]]:
        """The branches on BRITE and any other analog input."""
        raise NotImplementedError

    def sleep_load(self) -> tuple[Branch, ...]:
        raise NotImplementedError

    def rated_amps(self, lamp: str) -> float:
        """The lamp current at which `run_current` is stated."""
        raise NotImplementedError

    def lamp_amps(self, lamp: str) -> float:
        """What the current loop aims at now."""
        return self.rated_amps(lamp)

    def derive(self) -> None:
        p = self.p
        self._efficiency = p["efficiency"] / 100
        if "run_current" in p:
            watts = sum(self.rated_amps(lamp) ** 2 * self.LAMP_OHMS for lamp in self.LAMPS)
            self._efficiency = watts / RATED_VOLTS / max(p["run_current"] - p["bias_current"], 1e-6)
        low, high = self.ANALOG_SPAN
        middle = [((low + high) / 2, p["burst_duty_mid"])]
        if "dimming_step" in p:
            middle.append((low + 0.6 * (high - low), p["burst_duty_mid"] + p["dimming_step"]))
        dimmest, full = p["brite_min_knee"], max(p["brite_max_knee"], p["brite_min_knee"] + 1e-3)
        dimmest *= "early_dimming" not in self.defects
        inner = [knot for knot in middle if dimmest < knot[0] < full]
        self._dimming = np.array([(dimmest, p["burst_duty_min"]), *inner, (full, 100.0)]).T

    def respond(self, now: float) -> None:
        p, pins, supply = self.p, self.pins, self.pins["V_IN"]
        sleep = pins["SLEEP"].settle(now, self.sleep_load())
        enabled = self._is_high(sleep, p["sleep_threshold"]) or "never_sleeps" in self.defects
        idle = (resistor(RATED_VOLTS / max(p["sleep_current"], 1e-12)),)
        if supply.stale:
            supply.settle(now, supply.inside)
        if enabled:
            idle = (_sink(p["bias_current"], _BIAS_VOLTS),)
        volts = solve(supply.outside + idle)[0]
        awake = enabled and volts > _LOCKOUT_VOLTS
        for pin, branches in self.input_loads(awake).items():
            pins[pin].settle(now, branches)
        pins["VSYNC"].settle(now, (resistor(p["vsync_impedance"]),))
        for output in self.outputs.values():
            output.sense_load()
        if volts < _BIAS_VOLTS or not (awake or "no_fault_reset" in self.defects):
            self.faulted = False
        if self._drives(now, awake):
            self._run(now, volts, idle)
        else:
            supply.settle(now, idle)
            for output in self.outputs.values():
                output.give(now, None)

    def _is_high(self, volts: float, threshold: float) -> bool:
        least, most = _FOLDBACK_VOLTS
        misread = "logic_foldback" in self.defects and not least < volts < most
        return (volts > threshold) != misread

    def analog_input(self, pin: str) -> float:
        """The level on the pin, as the controller takes it."""
        volts, (low, high) = self.pins[pin].volts, self.ANALOG_SPAN
        middle = (low + high) / 2
        folds = pin == "BRITE" and "brite_foldback" in self.defects
        if folds and not low / 2 < volts < high + low / 2:
            return middle
        if "narrow_range" in self.defects:
            return middle + (volts - middle) / 0.8
        return volts

    def _drives(self, now: float, awake: bool) -> bool:
        """Move the state on; returns whether the outputs are switching."""
        if self._trouble_since < now:
            self.longest_strike = max(self.longest_strike, now - self._trouble_since)
        if not awake or self.faulted:
            self._starts_at = self._trouble_since = inf
            return False
        if self._starts_at == inf:
            self._starts_at = now + self.p["start_delay"]
        if now < self._starts_at:
            self.wake_at(self._starts_at)
            return False
        sound = all(_OPEN_SIEMENS < out.siemens < _SHORT_SIEMENS for out in self.outputs.values())
        self._trouble_since = inf if sound else min(self._trouble_since, now)
        if sound or "no_fault_timeout" in self.defects:
            return True
        if now < (deadline := self._trouble_since + self.p["fault_timeout"]):
            self.wake_at(deadline)
            return True
        self._trouble_since = inf
        if "no_fault_latch" in self.defects:
            self._starts_at = now + _RETRY_SECONDS
            self.wake_at(self._starts_at)
        else:
            self.faulted = True
        return False

    def _run(self, now: float, volts: float, idle: tuple[Branch, ...]) -> None:
        duty, burst_hertz = self._duty(), self._burst_hertz(now)
        levels = {lamp: self._lamp_volts(lamp, volts, duty) for lamp in self.LAMPS}
        watts = duty * sum(rms**2 * self.outputs[lamp].siemens for lamp, rms in levels.items())
        amps = watts / self._efficiency / volts
        left = self.pins["V_IN"].settle(now, (*idle, _sink(amps, _LOCKOUT_VOLTS)))
        # A source at its current limit sags, and the lamps get only the power that it gives.
        starved = 1.0
        if left < 0.98 * volts:
            starved = sqrt(max(left, 0.0) / volts * min(max(left, 0.0) / _LOCKOUT_VOLTS, 1.0))
        for lamp, rms in levels.items():
            wave = Bursts(
                rms * starved, self.p["run_frequency"], burst_hertz, duty, self._starts_at
            )
            self.outputs[lamp].give(now, wave)
        self.peak_watts = max(self.peak_watts, sum(out.watts for out in self.outputs.values()))

    def is_dead(self, lamp: str) -> bool:
        return "dead_output" in self.defects

    def _lamp_volts(self, lamp: str, supply: float, duty: float) -> float:
        """The current loop rules until the voltage loop takes over, at the start voltage."""
        p, siemens = self.p, self.outputs[lamp].siemens
        if self.is_dead(lamp):
            return 0.0
        if siemens < _SHORT_SIEMENS:
            amps = self.lamp_amps(lamp) * (1 + p["line_regulation"] / 100 * (supply - RATED_VOLTS))
            amps *= p[f"burst_amplitude.{lamp}"] / 100 if duty < 0.9 else 1.0
        elif "no_short_protection" in self.defects:
            amps = _UNPROTECTED_AMPS
        else:
            amps = p[f"short_circuit_current.{lamp}"]
        return min(amps / siemens, p[f"start_voltage.{lamp}"])

    def _duty(self) -> float:
        """A strike is never dimmed."""
        if self._trouble_since < inf or "stuck_dimming" in self.defects:
            return 1.0
        percent = float(np.interp(self.analog_input("BRITE"), *self._dimming))
        return min(max(percent / 100, 0.0), 1.0)

    def _burst_hertz(self, now: float) -> float:
        hertz = self._frame_hertz(self.pins["VSYNC"].signal)
        if hertz != self._sync_hertz:
            self._sync_hertz = hertz
            self._locks_at = now + _LOCK_FRAMES / hertz if hertz else inf
        if now >= self._locks_at:
            return hertz * self.p["vsync_lock_ratio"]
        if hertz:
            self.wake_at(self._locks_at)
        return self.p["burst_frequency"]

    def _frame_hertz(self, signal: Signal | None) -> float:
        """The rate of the pulses on VSYNC, or 0 if it cannot lock to them."""
        p = self.p
        if not isinstance(signal, Trapezoid) or "no_sync" in self.defects:
            return 0.0
        seen = self._is_high(signal.high, p["vsync_threshold"]) and not self._is_high(
            signal.low, p["vsync_threshold"]
        )
        wide = min(signal.width, 1 / signal.hertz - signal.width) >= p["vsync_min_width"]
        in_range = p["vsync_lock_min"] <= signal.hertz <= p["vsync_lock_max"]
        return signal.hertz if seen and wide and in_range else 0.0


def _sink(amps: float, from_volts: float) -> Branch:
    """Draws `amps` at any voltage above `from_volts`, and in proportion below."""
    return source(0.0, from_volts / max(amps, 1e-12), 0.0, amps)
