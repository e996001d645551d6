"""The LX1689: two regulators, a three-state burst divider and a fault flag on BRITE_C."""

from __future__ import annotations

from station.sim.circuit import Branch, curve, drawn, resistor, source
from station.sim.devices.controller import (
    OUTPUTS,
    POLARITIES,
    Controller,
    Dimming,
    Mode,
    biased_input,
)
from station.sim.devices.device import Parameter as P
from station.sim.devices.oscillator import Burst

_THREE_STATE = ("DIM_MODE", "DIV_248")
_DIMMING_PINS = (*_THREE_STATE, "DIM_CLK", "BRITE_C", "BRITE_R", "BRITE_OUT")
_UNPOWERED = (resistor(100e3),)
_FULL_ON_VOLTS = 1.935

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
    "rise_time": P(25e-9, 2e-9, 3e-3, each=OUTPUTS),
    "fall_time": P(25e-9, 2e-9, 3e-3, each=OUTPUTS),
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
    "burst_duty_min": P(10.0, 0.7, 5e-4, least=0, most=100),
    "burst_duty_high": P(92.0, 0.9, 5e-5, least=0, most=100),
    "burst_duty_full": P(100.0, least=0, most=100),
    "reverse_burst_duty_min": P(10.0, 0.7, 5e-4, least=0, most=100),
    "reverse_burst_duty_high": P(92.0, 0.9, 5e-5, least=0, most=100),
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
}


class LX1689(Controller):
    PINS = (
        *("V_BATT", "ENABLE", "VDD_A", "VDD_P", *OUTPUTS, "I_R", "BRITE_IN", *_DIMMING_PINS),
        *("EA_IN", "EA_OUT", "I_SNS", "OV_SNS", "OC_SNS"),
    )
    SUPPLY = "V_BATT"
    RAIL = "VDD_A"
    FAST_I_R_OHMS = 10e3
    PARAMETERS = _PARAMETERS

    _conventional = True
    _dimming = Dimming()

    def derive(self) -> None:
        super().derive()
        p = self.p
        self.keep_in_order("sleep_current_5v", "sleep_current_28v")
        self.sleeping = curve((5, p["sleep_current_5v"]), (28, p["sleep_current_28v"]))
        for pin, name in (("I_SNS", "i_sns"), ("OV_SNS", "ov"), ("OC_SNS", "oc")):
            ends = (10, p[f"{name}_current_positive"]), (-10, p[f"{name}_current_negative"])
            self.fixed_loads[pin] = curve(*ends)

    def power_pins(self) -> tuple[str, ...]:
        return ("VDD_A", "VDD_P", "I_R")

    def regulate_rails(self, now: float, volts: float) -> float:
        amps = 0.0
        for pin, name in (("VDD_A", "vdd_a"), ("VDD_P", "vdd_p")):
            target = self.p[name] * (1 + 3e-5 * (volts - 12))
            amps += self.regulate(now, pin, volts, target, self.p[f"{name}_dropout"] / 5e-3)
        self.rail, self.drive_rail = self.pins["VDD_A"].volts, self.pins["VDD_P"].volts
        return amps

    def frequency_pull(self, volts: float) -> float:
        return self.p["frequency_regulation"] / 100 * (volts - 12) / (28 - 3.3)

    def lamp_threshold(self) -> float:
        return self.p["lamp_detect_threshold"]

    def freezes_sweep(self, overvoltage: bool, overcurrent: bool) -> bool:
        return overvoltage

    def rectify(self, volts: float) -> float:
        side = "positive" if volts > 0 else "negative"
        small, large = self.p[f"rectifier_small_{side}"], self.p[f"rectifier_large_{side}"]
        size = abs(volts)
        level = small * size / 0.3 if size < 0.3 else small + (large - small) * (size - 0.3) / 1.7
        return min(level, self.rail)

    def amplifier_inputs(self, now: float) -> tuple[float, float]:
        minus = self.pins["EA_IN"].settle(now, (resistor(100e3, self.rectified()),))
        return self.pins["BRITE_OUT"].volts, minus

    def dim(self, now: float) -> Dimming:
        pins = self.pins
        inputs = (self.awake, self.rail, self.faulted, pins["BRITE_IN"].volts)
        if self._changed("dimming", inputs, *(pins[name] for name in _DIMMING_PINS)):
            if self.awake:
                self._dimming = self._dim_awake(now)
            else:
                self._dimming = Dimming()
                for name in _DIMMING_PINS:
                    pins[name].settle(now, _UNPOWERED)
        return self._dimming

    def _dim_awake(self, now: float) -> Dimming:
        p, clock = self.p, self.pins["DIM_CLK"]
        mode = (Mode.INTERNAL_BURST, Mode.ANALOG, Mode.EXTERNAL_BURST)[self._state(now, "DIM_MODE")]
        division = (8, 4, 2)[self._state(now, "DIV_248")]
        clock.settle(now, self._clock_input())
        threshold = p["clock_low_threshold" if self._conventional else "clock_high_threshold"]
        self._conventional = clock.volts > threshold
        reverse = not self._conventional and mode is not Mode.EXTERNAL_BURST
        brite = self.brightness_input()
        self._reference(now, mode, brite, reverse)
        if mode is Mode.ANALOG:
            return Dimming()
        duty = self._burst_duty(2.5 - brite if reverse else brite, "reverse_" * reverse)
        if mode is Mode.INTERNAL_BURST:
            rate = p.get(f"burst_frequency_div{division}")
            return Dimming(duty, p["run_frequency"] / rate if rate else 128 * division)
        hertz = self.clock_hertz(clock)
        if not hertz:
            return Dimming(duty, clock_missing=duty < 1)
        divider = p["external_burst_ratio"] * division / 4
        return Dimming(duty, burst=Burst(0.0, hertz / divider, duty))

    def _state(self, now: float, pin: str) -> int:
        """0, 1 or 2 for low, floating or high."""
        p = self.p
        rest = p[f"tri_floating.{pin}"]
        volts = self.pins[pin].settle(
            now, biased_input(rest, p[f"tri_current_low.{pin}"], p[f"tri_current_high.{pin}"])
        )
        return (volts > p[f"tri_low_threshold.{pin}"]) + (volts > p[f"tri_high_threshold.{pin}"])

    def _clock_input(self) -> tuple[Branch, ...]:
        """A resistor to VDD_A, helped near ground by a current source."""
        p, rail = self.p, min(max(self.rail, 0.1), 4.9)
        ohms = max(p["clock_pull_up"], rail / -p["clock_current_low"])
        helper = max(-p["clock_current_low"] - rail / ohms, 0.0)
        above = (rail, p["clock_current_high"] / (5 - rail), 0.0, 1.0)
        return (source(rail, ohms, takes=0.0), source(rail, 1e3, helper, 0.0), above)

    def _reference(self, now: float, mode: Mode, brite: float, reverse: bool) -> None:
        """BRITE_OUT mirrors the current out of BRITE_R, scaled by the level on BRITE_C."""
        p, pins = self.p, self.pins
        part = min(max((brite - 0.5) / 1.5, 0.0), 1.0)
        prefix, part = ("reverse_", 1 - part) if reverse else ("", part)
        least, most = p[f"{prefix}brite_out_min"], p[f"{prefix}brite_out_max"]
        if self.faulted:
            filtered = source(p.get("fault_flag", self.rail), 1e3, 1e-3, 1e-3)
        else:
            filtered = resistor(200e3, least + (most - least) * part)
        level = pins["BRITE_C"].settle(now, (filtered,))
        bias = source(1.0, 1.0, 0.5e-3, 0.0)
        amps = -drawn((bias,), pins["BRITE_R"].settle(now, (bias,)))
        scale = min(max(level, 0.0), 1.5) if mode is Mode.ANALOG else 1.0
        pins["BRITE_OUT"].settle(now, (source(self.rail, 1e3, amps * scale, 0.0),))

    def _burst_duty(self, brite: float, prefix: str) -> float:
        p = self.p
        if brite >= _FULL_ON_VOLTS:
            return p[f"{prefix}burst_duty_full"] / 100
        least, high = p[f"{prefix}burst_duty_min"], p[f"{prefix}burst_duty_high"]
        return min(least + (high - least) * max(brite - 0.56, 0.0) / (1.9 - 0.56), 100.0) / 100


MODELS = {"lx1689": LX1689}
