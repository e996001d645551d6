"""The LX1691: one regulator, six dimming modes, and an amplifier with no pin on its input."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from station.sim.circuit import Branch, curve
from station.sim.devices import dimmer
from station.sim.devices.analog import regulate
from station.sim.devices.comparator import POLARITIES
from station.sim.devices.controller import SHARED_PARAMETERS, Controller
from station.sim.devices.device import Parameter as P
from station.sim.devices.device import switch
from station.sim.devices.dimmer import BurstRamp, Dimming, Mode
from station.sim.devices.output_stage import OUTPUTS
from station.sim.devices.sequencer import State

_THREE_STATE = ("DIM_MODE",)
_RAMPS = (
    BurstRamp("", least_at=0.1, high_at=1.9, full_at=1.99),
    BurstRamp("reverse_", least_at=0.05, high_at=1.9, full_at=1.99),
)
_LAMP_CYCLES_TO_A_BURST = 512
_STRIKE_REFERENCE_VOLTS = 2.0
_INTERNAL_LOAD_AMPS = 5e-3
_FULLY_OFF_VOLTS = 0.5
"""Above this on ENABLE, its input stage begins to draw current."""
_SLOW_CHECK = 5
_LOWEST_INPUT_VOLTS = -0.1

_PARAMETERS = {
    "vdd_a": P(3.0, 0.025, -4e-5),
    "vdd_a_dropout": P(0.05, 0.006, 3e-3),
    "static_current": P(5.5e-3, 0.35e-3, 1e-3),
    "dynamic_current": P(10e-3, 0.6e-3, 1e-3),
    "sleep_current": P(10e-6, 1e-6, 2e-3),
    "enable_run_threshold": P(1.5, 0.05, -1.2e-3),
    "enable_shutdown_threshold": P(1.1, 0.035, -1.2e-3),
    "enable_current_2v": P(2e-6, 0.25e-6, 2e-3),
    "enable_current_5v": P(35e-6, 3e-6, -1e-3),
    "enable_current_low": P(0.0, 10e-9, 5e-3, least=-1e-3),
    "uvlo_start": P(2.55, 0.03, -2e-4),
    "uvlo_stop": P(2.35, 0.03, -2e-4),
    "breakdown_voltage": P(7.0),
    "run_frequency": P(65e3, 380, -2.5e-4, most=1e6),
    "max_run_frequency": P(262e3, 2e3, -2.5e-4, most=1e6),
    "frequency_regulation": P(0.1, 0.02, least=-10, most=10),
    "strike_ratio": P(3.0, 0.06, 1e-4, least=1, most=20),
    "burst_frequency": P(None),
    "external_burst_ratio": P(512.0),
    "direct_pwm_stretch": P(0.0, 12e-6, least=-1),
    "ir_voltage": P(1.0, 0.004, 4e-5),
    "ir_max_current": P(100e-6, 7e-6, -1.5e-3),
    "ea_transconductance": P(150e-6, 10e-6, -2e-3),
    "ea_source_current": P(100e-6, 6e-6, -1e-3),
    "ea_sink_current": P(100e-6, 6e-6, -1e-3),
    "ea_output_high": P(2.9, 0.02, -1e-4),
    "ea_output_low": P(0.015, 0.002, 3e-3, least=0),
    "ea_offset": P(0.004, 0.004, 2e-3, least=-1),
    "max_duty": P(47.0, 0.3, each=OUTPUTS, most=95),
    "ramp_valley": P(0.1, 0.008, least=0),
    "ramp_peak": P(2.1, 0.02),
    "output_sink_current": P(0.1, 0.007, -2e-3, each=OUTPUTS),
    "output_source_current": P(0.1, 0.007, -2e-3, each=OUTPUTS),
    "rise_time": P(25e-9, 1e-9, each=OUTPUTS),
    "fall_time": P(25e-9, 1e-9, each=OUTPUTS),
    "clock_high_threshold": P(1.6, 0.05, -8e-4),
    "clock_low_threshold": P(0.9, 0.035, -1.5e-3),
    "clock_current_high": P(45e-6, 3e-6, -1e-3),
    "clock_current_low": P(-65e-6, 4e-6, -1e-3),
    "clock_pull_up": P(50e3, 3e3, 1e-3),
    "tri_low_threshold": P(0.85, 0.03, -1.2e-3, each=_THREE_STATE),
    "tri_floating": P(1.35, 0.022, 1e-4, each=_THREE_STATE),
    "tri_high_threshold": P(2.35, 0.05, 4e-4, each=_THREE_STATE),
    "tri_current_high": P(70e-6, 5e-6, -1e-3, each=_THREE_STATE),
    "tri_current_low": P(-25e-6, 2e-6, -1e-3, each=_THREE_STATE),
    "brite_in_current": P(0.0, 10e-9, 5e-3, least=-1e-3),
    "brite_out_min": P(0.025, 0.004, 1e-3, least=0),
    "brite_out_max": P(2.0, 0.009, 5e-5),
    "reverse_brite_out_max": P(2.0, 0.009, 5e-5),
    "reverse_brite_out_min": P(0.025, 0.004, 1e-3, least=0),
    "burst_ramp_valley": P(0.0, 0.007, least=-1, far=(-0.2, 0.2)),
    "burst_ramp_peak": P(2.0, 0.014, -5e-5),
    "burst_duty_full": P(100.0, least=0, most=100),
    "reverse_burst_ramp_valley": P(-0.0528, 0.007, 1e-3),
    "reverse_burst_ramp_peak": P(2.0028, 0.014, -5e-5),
    "reverse_burst_duty_full": P(100.0, least=0, most=100),
    "ignite_cycles": P(4, least=1, most=1000),
    "check_cycles": P(2048),
    "delay_cycles": P(8192),
    "strike_sweeps": P(6, least=1, most=1000),
    "sweep_steps": P(512, least=1, most=8192),
    "pulses_per_step": P(16, least=1, most=256),
    "power_on_delay": P(None),
    "fault_timeout": P(None),
    "lamp_lost_timeout": P(None),
    "clock_lost_timeout": P(None),
    "overcurrent_timeout": P(0.35, 0.012, 2.5e-4),
    "strike_threshold": P(0.7, 0.016, 3e-4),
    "lamp_detect_threshold": P(0.3, 0.007, 3e-4),
    "i_sns_current_positive": P(14e-6, 1e-6, -1e-3),
    "i_sns_current_negative": P(-40e-6, 3e-6, -1e-3),
    "ov_current_positive": P(140e-6, 9e-6, -1e-3),
    "ov_current_negative": P(-170e-6, 10e-6, -1e-3),
    "oc_current_positive": P(14e-6, 1e-6, -1e-3),
    "oc_current_negative": P(-40e-6, 3e-6, -1e-3),
    "ov_high_threshold": P(2.2, 0.03, 5e-5, each=POLARITIES),
    "ov_low_threshold": P(1.8, 0.03, 5e-5, each=POLARITIES),
    "oc_high_threshold": P(2.2, 0.03, 5e-5, each=POLARITIES),
    "oc_low_threshold": P(1.8, 0.03, 5e-5, each=POLARITIES),
    "rectifier_small_positive": P(0.3, 0.006, 2e-4),
    "rectifier_large_positive": P(2.5, 0.012, 5e-5),
    "rectifier_small_negative": P(0.3, 0.008, 2e-4),
    "rectifier_large_negative": P(2.5, 0.022, 5e-5),
    **SHARED_PARAMETERS,
    "disabled_current": P(None),
    "overvoltage_timeout": P(0.35, 0.012, 2.5e-4),
    "overcurrent_recovery": P(0.0, least=0, harsh=1e-3),
    "overload_timer_is_analog": switch("I_R does not pace the overcurrent and overvoltage timers"),
    "slow_lamp_check": switch("The lamp is checked six times a second, as the text has it"),
    "brite_out_stays_on_in_bursts": switch("BRITE_OUT follows BRITE_IN in the burst modes too"),
    "low_clock_stops_outputs": switch("A steady low on DD_CLK in analog mode is 0 % duty"),
    "amplifier_needs_ground": switch("The amplifier's output turns over below -0.1 V in"),
}


class LX1691(Controller):
    """As the English datasheet gives it."""

    POWER_PINS = ("VDDA", "I_R")
    DIMMING_PINS = ("DIM_MODE", "DD_CLK", "BRITE_R", "BRITE_OUT")
    PINS = (
        *("VDDP", "ENABLE", *POWER_PINS, *OUTPUTS, "BRITE_IN", *DIMMING_PINS),
        *("EA_OUT", "I_SNS", "OV_SNS", "OC_SNS"),
    )
    SUPPLY = "VDDP"
    ANALOG_RAIL = "VDDA"
    BRITE_RANGE = (0.0, 2.0)
    RAMPS = _RAMPS
    FAST_I_R_OHMS = 20e3
    SENSE_VOLTS = 2.5
    LARGE_SIGNAL_VOLTS = 2.5
    PARAMETERS = _PARAMETERS
    DEFECTS: ClassVar[dict[str, str]] = {
        **Controller.DEFECTS,
        "no_direct_pwm": "Pulses on DD_CLK do not gate the outputs in analog mode",
        "no_overcurrent_freeze": "OV_SNS stops the sweep, but OC_SNS does not",
        "no_overcurrent_shutdown": "A lasting overcurrent is never a fault",
        "no_overvoltage_shutdown": "A lasting overvoltage is never a fault",
        **{
            f"{pin.lower()}_ignores_direct_pwm": f"Pulses on DD_CLK do not gate {pin}"
            for pin in OUTPUTS
        },
    }

    _conventional = True

    def derive(self) -> None:
        if self.p["slow_lamp_check"] and "check_cycles" not in self.forced:
            self.p["check_cycles"] *= _SLOW_CHECK
        super().derive()
        self._mode_input = dimmer.ThreeState(self.p, "DIM_MODE")
        self.p.setdefault("disabled_current", self.p["sleep_current"] / 2)
        self._disabled = curve((5, self.p["disabled_current"]))
        self._sleeping = curve((5.5, self.p["sleep_current"]))

    def asleep(self, enable_volts: float) -> tuple[Branch, ...]:
        return self._sleeping if enable_volts > _FULLY_OFF_VOLTS else self._disabled

    def regulate_rails(self, now: float, volts: float) -> float:
        """The chip's own load drops `vdd_a_dropout` across the pass device."""
        node, dropout = self.pins["VDDA"], self.p["vdd_a_dropout"]
        target = self.p["vdd_a"] * (1 + 2e-4 * (volts - 5))
        ohms = dropout / _INTERNAL_LOAD_AMPS
        amps = regulate(now, node, volts - dropout, target, ohms, self.p["rail_bleed"])
        self.rail, self.drive_rail = node.volts, volts
        return amps

    def frequency_pull(self, volts: float) -> float:
        return self.p["frequency_regulation"] / 100 * (volts - 5) / (5.5 - 3.3)

    def lamp_threshold(self) -> float:
        running = self.sequencer.state is State.RUN
        return self.p["lamp_detect_threshold" if running else "strike_threshold"]

    def freezes_sweep(self, overvoltage: bool, overcurrent: bool) -> bool:
        return overvoltage or (overcurrent and "no_overcurrent_freeze" not in self.defects)

    def amplifier_input(self, now: float) -> float:
        if self.sequencer.state is State.STRIKE:
            return _STRIKE_REFERENCE_VOLTS - self.rectified()
        reference = self.follows(self.pins["BRITE_OUT"])
        if reference < _LOWEST_INPUT_VOLTS and self.p["amplifier_needs_ground"]:
            return 1.0
        return reference - self.rectified()

    def dim(self, now: float) -> Dimming:
        p, pins, clock = self.p, self.pins, self.pins["DD_CLK"]
        mode = Mode(self._mode_input.state(now, pins["DIM_MODE"], self.compares))
        self._conventional = dimmer.clock_level(
            now, clock, p, self.rail, self._conventional, self.compares
        )
        pulses = dimmer.clock_pulses(now, clock, p)
        reverse = not (self._conventional or pulses or mode is Mode.EXTERNAL_BURST)
        brite = self.brightness_input()
        # In the digital modes BRITE_OUT gives nothing, and must be biased from outside.
        gives = self.biased and (mode is Mode.ANALOG or p["brite_out_stays_on_in_bursts"])
        scale = dimmer.analog_level(p, brite / 2, reverse) if gives else 0.0
        dimmer.mirror_current(now, pins["BRITE_R"], pins["BRITE_OUT"], self.rail, scale)
        if mode is Mode.ANALOG:
            if pulses is None or "no_direct_pwm" in self.defects:
                return Dimming(0.0 if reverse and p["low_clock_stops_outputs"] else 1.0)
            duty = pulses.duty + p["direct_pwm_stretch"] * pulses.hertz
            return Dimming(duty, burst=replace(pulses, duty=duty), kind="direct_pwm")
        duty = _RAMPS[reverse].duty(p, 2.0 - brite if reverse else brite)
        if mode is Mode.EXTERNAL_BURST:
            return Dimming.clocked(duty, pulses, p["external_burst_ratio"])
        rate = p.get("burst_frequency")
        return Dimming(duty, p["run_frequency"] / rate if rate else _LAMP_CYCLES_TO_A_BURST)


class LX1691Chinese(LX1691):
    """The Chinese datasheet counts five sweeps of twice as many steps.

    Its front page allows an overload a whole second.
    """

    PARAMETERS = _PARAMETERS | {
        "strike_sweeps": P(5, least=1, most=1000),
        "sweep_steps": P(1024, least=1, most=8192),
        "overcurrent_timeout": P(0.35, 0.012, 2.5e-4, harsh=1.0),
        "overvoltage_timeout": P(0.35, 0.012, 2.5e-4, harsh=1.0),
    }


MODELS = {"lx1691": LX1691, "lx1691-zh": LX1691Chinese}
