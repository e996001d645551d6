"""The LXM1622-12: two lamps on one burst, and a BRITE input with its own pull-up."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

from station.sim.circuit import Branch, resistor
from station.sim.devices.device import Parameter as P
from station.sim.devices.device import switch
from station.sim.devices.inverter import Inverter, defects_of_each, imperfections, shared_parameters

_LAMPS = ("LAMP1", "LAMP2")

_PARAMETERS = {
    **shared_parameters(_LAMPS),
    "start_voltage": P(1500.0, 32, -2e-4, each=_LAMPS),
    "run_frequency": P(76e3, 1.7e3, -2.5e-4, most=1e6),
    "fault_timeout": P(1.6, 0.06, 3e-4),
    "burst_frequency": P(250.0, 11, -3e-4),
    "sleep_current": P(0.5e-6, 0.08e-6, 2e-2, least=0),
    "sleep_threshold": P(1.15, 0.045, -1.8e-3),
    "sleep_input_current_high": P(425e-6, 5e-6, 2e-4),
    "sleep_input_current_low": P(0.0, 10e-9, 5e-3, least=-1e-3),
    "brite_current_low": P(-710e-6, 4.5e-6, 1e-4),
    "brite_current_high": P(203e-6, 1.7e-6, 1e-4),
    "brite_min_knee": P(0.27, 0.007, 1e-4),
    "brite_max_knee": P(2.21, 0.009, 5e-5),
    "vsync_threshold": P(1.15, 0.045, -1.8e-3),
    "vsync_impedance": P(27e3, 270, 1e-4),
    "vsync_lock_min": P(40.0, 1.5),
    "vsync_lock_max": P(175.0, 4),
}
_IMPERFECTIONS = {
    **imperfections(),
    "lamps_fault_alone": switch("A fault stops only the lamp that has it"),
}


class Lxm1622(Inverter):
    PINS = ("V_IN", "SLEEP", "BRITE", "VSYNC", *_LAMPS)
    LAMPS = _LAMPS
    ANALOG_SPAN = (0.25, 2.2)
    DEFECTS: ClassVar[Mapping[str, str]] = {
        **Inverter.DEFECTS,
        "dead_lamp": "The second lamp output gives no voltage",
        "runs_with_sleep_open": "It runs with nothing on SLEEP",
        **defects_of_each(_LAMPS),
    }

    def is_dead(self, lamp: str) -> bool:
        return super().is_dead(lamp) or (lamp == "LAMP2" and "dead_lamp" in self.defects)

    def rated_amps(self, lamp: str) -> float:
        return self.p[f"lamp_current.{lamp}"]

    def sleep_load(self) -> tuple[Branch, ...]:
        return self.sleep_input(
            self.p["sleep_input_current_high"], self.p["sleep_input_current_low"]
        )

    def input_loads(self, awake: bool) -> Mapping[str, tuple[Branch, ...]]:
        """A divider from the controller's reference, which is off in sleep."""
        at_0v = self.p["brite_current_low"]
        ohms = 2.5 / (self.p["brite_current_high"] - at_0v)
        return {"BRITE": (resistor(ohms, -at_0v * ohms * awake),)}


class Lxm162201(Lxm1622):
    LAMP_OHMS = 96e3
    LAMP_VOLTS = 625.0
    PARAMETERS: ClassVar[Mapping[str, P]] = {
        **_PARAMETERS,
        "lamp_current": P(6.5e-3, 0.12e-3, -2e-4, each=_LAMPS),
        "short_circuit_current": P(6.9e-3, 0.12e-3, -2e-4, each=_LAMPS),
        "efficiency": P(85.0, 1.2, -3e-4, most=100),
        "min_burst_width": P(154e-6, 10e-6, 8e-4, least=0),
        **_IMPERFECTIONS,
    }


class Lxm162202(Lxm1622):
    LAMP_OHMS = 77e3
    LAMP_VOLTS = 425.0
    PARAMETERS: ClassVar[Mapping[str, P]] = {
        **_PARAMETERS,
        "lamp_current": P(5.5e-3, 0.1e-3, -2e-4, each=_LAMPS),
        "short_circuit_current": P(5.9e-3, 0.1e-3, -2e-4, each=_LAMPS),
        "efficiency": P(87.5, 1.2, -3e-4, most=100),
        "min_burst_width": P(182e-6, 10e-6, 8e-4, least=0),
        **_IMPERFECTIONS,
    }


class Lxm162203(Lxm162202):
    """The -02 with another lamp connector."""


MODELS = {"lxm1622-01": Lxm162201, "lxm1622-02": Lxm162202, "lxm1622-03": Lxm162203}
