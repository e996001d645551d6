"""The LX1689: two regulators, a three-state burst divider and a fault flag on BRITE_C."""

from __future__ import annotations

from station.sim.circuit import Branch, curve, resistor, source
from station.sim.devices import dimmer
from station.sim.devices.analog import regulate
from station.sim.devices.comparator import POLARITIES
from station.sim.devices.controller import SHARED_PARAMETERS, Controller
from station.sim.devices.device import Parameter as P
from station.sim.devices.dimmer import BurstRamp, Dimming, Mode
from station.sim.devices.output_stage import OUTPUTS

_THREE_STATE = ("DIM_MODE", "DIV_248")
_RAMPS = (
    BurstRamp("", least_at=0.55, high_at=1.9, full_at=1.935),
    BurstRamp("reverse_", least_at=0.55, high_at=1.9, full_at=1.935),
)

_PARAMETERS = {
    "vdd_p": P(5.3, 0.04, -4e-5),
    "vdd_p_dropout": P(0.05, 0.004, 3e-3),
    "vdd_a": P(2.95, 0.028, -4e-5),
    "vdd_a_dropout": P(0.1, 0.008, 3e-3),
    "static_current": P(5.5e-3, 0.35e-3, 1e-3),
    "dynamic_current": P(10e-3, 0.6e-3, 1e-3),
    "sleep_current_5v": P(2.8e-6, 0.25e-6, 2e-3),
    "sleep_current_28v": P(22e-6, 1.6e-6, 2e-3),
    "enable_run_threshold": P(1.1, 0.035, -1.6e-3),
    "enable_shutdown_threshold": P(1.06, 0.035, -1.6e-3),
    "enable_current_2v": P(2e-6, 0.25e-6, 2e-3),
    "enable_current_5v": P(35e-6, 3e-6, -1e-3),
    "enable_current_low": P(0.0, 10e-9, 5e-3, least=-1e-3),
    "uvlo_start": P(2.55, 0.03, -2e-4),
    "uvlo_stop": P(2.35, 0.03, -2e-4),
    "breakdown_voltage": P(36.0),
    "run_frequency": P(65e3, 380, -2.5e-4, most=1e6),
    "max_run_frequency": P(450e3, 15e3, -4e-4, most=1e6),
    "frequency_regulation": P(0.1, 0.02, least=-10, most=10),
    "strike_ratio": P(5.0, 0.12, 1e-4, least=1, most=20),
    "burst_frequency_div2": P(None),
    "burst_frequency_div4": P(None),
    "burst_frequency_div8": P(None),
    "external_burst_ratio": P(256.0),
    "ir_voltage": P(1.0, 0.008, 5e-5),
    "ir_max_current": P(700e-6, 60e-6, -2e-3),
    "ea_transconductance": P(180e-6, 12e-6, -2e-3),
    "ea_source_current": P(12e-6, 0.9e-6, 1e-3),
    "ea_sink_current": P(12e-6, 0.9e-6, 1e-3),
    "ea_output_high": P(2.9, 0.02, -1e-4),
    "ea_output_low": P(0.015, 0.002, 3e-3, least=0),
    "ea_offset": P(0.008, 0.007, 2e-3, least=-1),
    "max_duty": P(44.0, 0.4, each=OUTPUTS, most=95),
    "ramp_valley": P(0.2, 0.01, least=0),
    "ramp_peak": P(1.95, 0.02),
    "output_sink_current": P(0.1, 0.007, -2e-3, each=OUTPUTS),
    "output_source_current": P(0.1, 0.007, -2e-3, each=OUTPUTS),
    "rise_time": P(25e-9, 1e-9, each=OUTPUTS),
    "fall_time": P(25e-9, 1e-9, each=OUTPUTS),
    "clock_high_threshold": P(0.92, 0.035, -1.5e-3),
    "clock_low_threshold": P(0.88, 0.035, -1.5e-3),
    "clock_current_high": P(45e-6, 3e-6, -1e-3),
    "clock_current_low": P(-65e-6, 4e-6, -1e-3),
    "clock_pull_up": P(50e3, 3e3, 1e-3),
    "tri_low_threshold": P(0.6, 0.025, -1.2e-3, each=_THREE_STATE),
    "tri_floating": P(1.35, 0.022, 1e-4, each=_THREE_STATE),
    "tri_high_threshold": P(2.1, 0.05, 4e-4, each=_THREE_STATE),
    "tri_current_high": P(70e-6, 5e-6, -1e-3, each=_THREE_STATE),
    "tri_current_low": P(-25e-6, 2e-6, -1e-3, each=_THREE_STATE),
    "brite_in_current": P(0.0, 10e-9, 5e-3, least=-1e-3),
    "brite_out_min": P(0.052, 0.005, 1e-3, least=0),
    "brite_out_max": P(1.04, 0.012, 2e-4),
    "reverse_brite_out_max": P(1.06, 0.012, 2e-4),
    "reverse_brite_out_min": P(0.062, 0.006, 1e-3, least=0),
    "burst_ramp_valley": P(0.3854, 0.012, -2e-4),
    "burst_ramp_peak": P(2.0317, 0.016, -4e-5),
    "burst_duty_full": P(100.0, least=0, most=100),
    "reverse_burst_ramp_valley": P(0.3854, 0.012, -2e-4),
    "reverse_burst_ramp_peak": P(2.0317, 0.016, -4e-5),
    "reverse_burst_duty_full": P(100.0, least=0, most=100),
    "ignite_cycles": P(8, least=1, most=1000),
    "check_cycles": P(8192),
    "delay_cycles": P(16384),
    "strike_sweeps": P(15, least=1, most=1000),
    "sweep_steps": P(1024, least=1, most=8192),
    "pulses_per_step": P(16, least=1, most=256),
    "power_on_delay": P(None),
    "fault_timeout": P(None),
    "lamp_lost_timeout": P(None),
    "clock_lost_timeout": P(None),
    "fault_flag": P(None),
    "lamp_detect_threshold": P(0.305, 0.007, 3e-4),
    "i_sns_current_positive": P(80e-6, 6e-6, -1e-3),
    "i_sns_current_negative": P(-200e-6, 14e-6, -1e-3),
    "ov_current_positive": P(260e-6, 16e-6, -1e-3),
    "ov_current_negative": P(-320e-6, 17e-6, -1e-3),
    "oc_current_positive": P(45e-6, 3.5e-6, -1e-3),
    "oc_current_negative": P(-110e-6, 8e-6, -1e-3),
    "ov_high_threshold": P(2.03, 0.02, 5e-5, each=POLARITIES),
    "ov_low_threshold": P(1.97, 0.02, 5e-5, each=POLARITIES),
    "oc_high_threshold": P(2.03, 0.02, 5e-5, each=POLARITIES),
    "oc_low_threshold": P(1.97, 0.02, 5e-5, each=POLARITIES),
    "rectifier_small_positive": P(0.31, 0.006, 2e-4),
    "rectifier_large_positive": P(2.0, 0.009, 5e-5),
    "rectifier_small_negative": P(0.3, 0.008, 2e-4),
    "rectifier_large_negative": P(1.9, 0.022, 5e-5),
    **SHARED_PARAMETERS,
    "burst_brite_out": P(1.0, 0.012, 2e-4),
}


class LX1689(Controller):
    POWER_PINS = ("VDD_A", "VDD_P", "I_R")
    DIMMING_PINS = (*_THREE_STATE, "DIM_CLK", "BRITE_C", "BRITE_R", "BRITE_OUT")
    PINS = (
        *("V_BATT", "ENABLE", *POWER_PINS, *OUTPUTS, "BRITE_IN", *DIMMING_PINS),
        *("EA_IN", "EA_OUT", "I_SNS", "OV_SNS", "OC_SNS"),
    )
    SUPPLY = "V_BATT"
    ANALOG_RAIL = "VDD_A"
    BRITE_RANGE = (0.5, 2.0)
    RAMPS = _RAMPS
    FAST_I_R_OHMS = 10e3
    SENSE_VOLTS = 10.0
    LARGE_SIGNAL_VOLTS = 2.0
    PARAMETERS = _PARAMETERS

    _conventional = True

    def derive(self) -> None:
        super().derive()
        self._mode_input = dimmer.ThreeState(self.p, "DIM_MODE")
        self._divider_input = dimmer.ThreeState(self.p, "DIV_248")
        self.keep_in_order("sleep_current_5v", "sleep_current_28v")
        self._sleeping = curve((5, self.p["sleep_current_5v"]), (28, self.p["sleep_current_28v"]))

    def asleep(self, enable_volts: float) -> tuple[Branch, ...]:
        return self._sleeping

    def regulate_rails(self, now: float, volts: float) -> float:
        amps = 0.0
        for pin, name in (("VDD_A", "vdd_a"), ("VDD_P", "vdd_p")):
            target = self.p[name] * (1 + 3e-5 * (volts - 12))
            ohms = self.p[f"{name}_dropout"] / 5e-3
            amps += regulate(now, self.pins[pin], volts, target, ohms, self.p["rail_bleed"])
        self.rail, self.drive_rail = self.pins["VDD_A"].volts, self.pins["VDD_P"].volts
        return amps

    def frequency_pull(self, volts: float) -> float:
        return self.p["frequency_regulation"] / 100 * (volts - 12) / (28 - 3.3)

    def lamp_threshold(self) -> float:
        return self.p["lamp_detect_threshold"]

    def freezes_sweep(self, overvoltage: bool, overcurrent: bool) -> bool:
        return overvoltage

    def amplifier_input(self, now: float) -> float:
        minus = self.pins["EA_IN"]
        minus.settle(now, (resistor(100e3, self.rectified()),))
        return self.follows(self.pins["BRITE_OUT"]) - self.follows(minus)

    def dim(self, now: float) -> Dimming:
        p, pins, clock = self.p, self.pins, self.pins["DIM_CLK"]
        mode = Mode(self._mode_input.state(now, pins["DIM_MODE"], self.compares))
        division = (8, 4, 2)[self._divider_input.state(now, pins["DIV_248"], self.compares)]
        self._conventional = dimmer.clock_level(
            now, clock, p, self.rail, self._conventional, self.compares
        )
        reverse = not self._conventional and mode is not Mode.EXTERNAL_BURST
        brite = self.brightness_input()
        level = self._filter(now, dimmer.analog_level(p, (brite - 0.5) / 1.5, reverse))
        scale = min(max(level, 0.0), 1.5) if mode is Mode.ANALOG else p["burst_brite_out"]
        scale *= self.biased
        dimmer.mirror_current(now, pins["BRITE_R"], pins["BRITE_OUT"], self.rail, scale)
        if mode is Mode.ANALOG:
            return Dimming()
        duty = _RAMPS[reverse].duty(p, 2.5 - brite if reverse else brite)
        if mode is Mode.INTERNAL_BURST:
            rate = p.get(f"burst_frequency_div{division}")
            return Dimming(duty, p["run_frequency"] / rate if rate else 128 * division)
        pulses = dimmer.clock_pulses(now, clock, p)
        return Dimming.clocked(duty, pulses, p["external_burst_ratio"] * division / 4)

    def _filter(self, now: float, level: float) -> float:
        """BRITE_C carries the brightness through 200 kΩ, unless it flags a fault."""
        if self.faulted:
            branch = source(self.p.get("fault_flag", self.rail), 1e3, 1e-3, 1e-3)
        else:
            branch = resistor(200e3, level)
        self.pins["BRITE_C"].settle(now, (branch,))
        return self.follows(self.pins["BRITE_C"])


MODELS = {"lx1689": LX1689}
