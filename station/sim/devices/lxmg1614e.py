"""The LXMG1614E: one lamp, whose amplitude BOOST sets and a thermistor limits."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import ClassVar

import numpy as np

from station.sim.circuit import Branch, resistor
from station.sim.devices.device import Parameter as P
from station.sim.devices.device import switch
from station.sim.devices.inverter import Inverter, imperfections, shared_parameters
from station.sim.waves import Samples, Trapezoid

_LAMPS = ("LAMP1",)
_NOMINAL_BOOST_VOLTS = 1.5
_KINK_VOLTS = (2.5, 2.9)
_INPUT_BIAS_VOLTS = 2.5
_DERATING = ((45.0, 85.0), (1.0, 0.68))
"""°C and the share of full boost that is left. A guess: the datasheet's curve is missing."""
_FULL_BOOST = "lamp_current_full_boost"
_LEAST_LAMP_VOLTS = 280.0

_PARAMETERS = {
    **shared_parameters(_LAMPS),
    "lamp_current_no_boost": P(3.8e-3, 0.13e-3, -2e-4),
    "lamp_current_nominal_boost": P(5.7e-3, 0.12e-3, -2e-4),
    "lamp_current_full_boost": P(8.8e-3, 0.13e-3, -2e-4),
    "boost_step": P(None, least=-2e-3, most=2e-3, far=(-0.5e-3,)),
    "boost_min_knee": P(0.51, 0.008, 1e-4),
    "boost_max_knee": P(4.47, 0.02, 5e-5),
    "short_circuit_current": P(4.4e-3, 0.15e-3, -2e-4, each=_LAMPS),
    "efficiency": P(84.0, 1.2, -3e-4, most=100),
    "start_voltage": P(1750.0, 40, -2e-4, each=_LAMPS),
    "run_frequency": P(65e3, 1.5e3, -2.5e-4, most=1e6),
    "fault_timeout": P(1.0, 0.04, 3e-4),
    "burst_frequency": P(170.0, 4.5, -3e-4),
    "min_burst_width": P(185e-6, 14e-6, 8e-4, least=0),
    "sleep_current": P(20e-6, 2e-6, 5e-3, least=0),
    "sleep_threshold": P(1.55, 0.07, -1.8e-3),
    "sleep_input_current": P(110e-6, 2.5e-6, 2e-4),
    "brite_current": P(10e-6, 0.4e-6, 2e-4),
    "boost_current": P(10e-6, 0.4e-6, 2e-4),
    "brite_min_knee": P(0.54, 0.014, 1e-4),
    "brite_max_knee": P(4.44, 0.018, 5e-5),
    "vsync_threshold": P(1.55, 0.07, -1.8e-3),
    "vsync_impedance": P(10e3, 100, 1e-4),
    "vsync_lock_min": P(40.0, 1.5),
    "vsync_lock_max": P(140.0, 3),
    "pwm_min_frequency": P(250.0, 10),
    "pwm_max_frequency": P(20e3, 1e3),
    **imperfections(),
    "inputs_float_asleep": switch("BRITE and BOOST draw nothing in sleep or after a fault"),
    "low_volts_is_short": switch("A lamp far under its least running voltage counts as shorted"),
}


class Lxmg1614e(Inverter):
    PINS = ("V_IN", "SLEEP", "BRITE", "BOOST", "VSYNC", *_LAMPS)
    LAMPS = _LAMPS
    ANALOG_SPAN = (0.5, 4.5)
    LAMP_OHMS = 140e3
    PARAMETERS = _PARAMETERS
    DEFECTS: ClassVar[Mapping[str, str]] = {
        **Inverter.DEFECTS,
        "dead_boost": "BOOST does not raise the lamp current",
        "stuck_boost": "It is always at full boost",
    }

    boosted_seconds = 0.0
    """How long it has run above nominal boost, in all."""
    _boosted_since = inf

    def derive(self) -> None:
        super().derive()
        p = self.p
        low = min(p["boost_min_knee"], _NOMINAL_BOOST_VOLTS - 1e-3)
        high = max(p["boost_max_knee"], _NOMINAL_BOOST_VOLTS + 1e-3)
        volts = [low, _NOMINAL_BOOST_VOLTS, high]
        amps = [p[f"lamp_current_{level}_boost"] for level in ("no", "nominal", "full")]
        derating = float(np.interp(self._ambient or 0.0, *_DERATING))
        self._most_amps = p[_FULL_BOOST] if derating < 1 else inf
        amps[-1] /= derating
        if "boost_step" in p and high > _KINK_VOLTS[1]:
            before = float(np.interp(_KINK_VOLTS[0], volts, amps))
            volts[2:2], amps[2:2] = _KINK_VOLTS, (before, before + p["boost_step"])
        self._boost = (volts, amps)

    def _drifted(self, name: str, ambient: float) -> float:
        """The full-boost current at an ambient is what the thermistor leaves of it."""
        left = float(np.interp(ambient, *_DERATING)) if name == _FULL_BOOST else 1.0
        return super()._drifted(name, ambient) * left

    def rated_amps(self, lamp: str) -> float:
        return self.p["lamp_current_no_boost"]

    def lamp_amps(self, lamp: str) -> float:
        return min(float(np.interp(self._boost_volts(), *self._boost)), self._most_amps)

    def is_shorted(self, lamp: str) -> bool:
        low = self.lamp_amps(lamp) < _LEAST_LAMP_VOLTS * self.outputs[lamp].siemens
        return super().is_shorted(lamp) or (low and bool(self.p["low_volts_is_short"]))

    def level_on(self, pin: str) -> float:
        """PWM counts by its mean, within the range that the input's filter is made for."""
        signal = self.pins[pin].signal
        if isinstance(signal, Trapezoid):
            hertz, mean = signal.hertz, super().level_on(pin)
        elif isinstance(signal, Samples):
            if self.world.time >= (end := signal.since + len(signal.volts) / signal.rate):
                return float(signal.volts[-1])
            self.wake_at(end)
            mean = float(signal.volts.mean())
            rises = signal.crossings(signal.since, end, (signal.low + mean) / 2)
            hertz = 1 / float(np.median(np.diff(rises))) if len(rises) > 1 else 0.0
        else:
            return super().level_on(pin)
        filtered = self.p["pwm_min_frequency"] <= hertz <= self.p["pwm_max_frequency"]
        return mean if filtered else signal.high

    def _boost_volts(self) -> float:
        if "stuck_boost" in self.defects:
            return 5.0
        return 0.0 if "dead_boost" in self.defects else self.analog_input("BOOST")

    def sleep_load(self) -> tuple[Branch, ...]:
        return self.sleep_input(self.p["sleep_input_current"])

    def input_loads(self, awake: bool) -> Mapping[str, tuple[Branch, ...]]:
        """Each rests at mid-range, so that the same current flows at 0 V and at 5 V."""
        rest = _INPUT_BIAS_VOLTS
        if self.p["inputs_float_asleep"] and (self.faulted or not awake):
            return {"BRITE": (), "BOOST": ()}
        return {
            pin: (resistor(rest / self.p[f"{pin.lower()}_current"], rest * awake),)
            for pin in ("BRITE", "BOOST")
        }

    def respond(self, now: float) -> None:
        self.boosted_seconds += max(now - self._boosted_since, 0.0)
        super().respond(now)
        boosted = self._boost_volts() > 1.05 * _NOMINAL_BOOST_VOLTS
        self._boosted_since = now if boosted and self.outputs["LAMP1"].bursts else inf


MODELS = {"lxmg1614e": Lxmg1614e}
