"""What the CCFL controllers share: how their blocks hang together, from supply to outputs."""

from __future__ import annotations

from math import inf, pi
from typing import ClassVar

from station.sim.circuit import Branch, Node, curve, resistor
from station.sim.devices.analog import DISCHARGED, amplify, leak, oscillate
from station.sim.devices.comparator import POLARITIES, Comparator
from station.sim.devices.device import Device, Unit
from station.sim.devices.dimmer import Dimming
from station.sim.devices.output_stage import OUTPUTS, Drive, OutputStage
from station.sim.devices.sequencer import Counts, Sequencer, State

_SENSE_INPUTS = {"I_SNS": "i_sns", "OV_SNS": "ov", "OC_SNS": "oc"}
_UNPOWERED = (resistor(100e3),)
_SMALL_SIGNAL_VOLTS = 0.3
_WORKING_VOLTS = 1.4
"""Below this supply the chip's current falls in proportion, and its logic is dead."""


class Controller(Device):
    """Subclasses give the pins and parameters, and the methods that raise here."""

    POWER_PINS: ClassVar[tuple[str, ...]]
    """The regulators' pins, and I_R."""
    DIMMING_PINS: ClassVar[tuple[str, ...]]
    FAST_I_R_OHMS: ClassVar[float]
    """The resistor at which the oscillator runs at `max_run_frequency`."""
    SENSE_VOLTS: ClassVar[float]
    """The level at which the sense pins' currents are given."""
    LARGE_SIGNAL_VOLTS: ClassVar[float]
    """The input at which the rectifier's large-signal output is given."""
    DEFECTS: ClassVar[dict[str, str]] = {
        "dead_output": "Neither output ever switches",
        "dead_bout": "BOUT never switches",
        "stuck_dimming": "BRITE_IN has no effect",
        "no_fault_timeout": "A failed strike never times out",
        "no_fault_latch": "A fault clears when lamp current returns",
        "fault_never_clears": "A fault survives cycling ENABLE and the supply",
        "restrike": "A lost lamp starts another strike",
        "no_sweep_freeze": "The sense inputs do not stop the sweep",
        "no_clock_fault": "A stopped external clock is not noticed",
        "overlapping_outputs": "AOUT and BOUT are high together",
        "nonmonotonic_dimming": "Brightness dips in the middle of the range",
    }

    sleeping: tuple[Branch, ...]
    """The supply pin's curve while disabled."""

    def __init__(self, unit: Unit, ambient: float) -> None:
        self.sequencer = Sequencer()
        self._voltage, self._current = Comparator("ov"), Comparator("oc")
        super().__init__(unit, ambient)
        self.enabled = self.awake = False
        self.rail = self.drive_rail = 0.0
        self._supply_amps = self.p["static_current"]
        self._rail_amps = 0.0
        self._hertz = 1.0
        self._dimming = Dimming()
        self._stuck_in_fault = False

    def derive(self) -> None:
        p, defects = self.p, self.defects
        self.keep_in_order("enable_shutdown_threshold", "enable_run_threshold")
        self.keep_in_order("uvlo_stop", "uvlo_start")
        self.keep_in_order("clock_low_threshold", "clock_high_threshold")
        for sense in ("ov", "oc"):
            for side in POLARITIES:
                self.keep_in_order(
                    f"{sense}_low_threshold.{side}", f"{sense}_high_threshold.{side}"
                )
        self._voltage.tune(p)
        self._current.tune(p)
        self.sequencer.counts = Counts.of(p, defects)
        low = p["enable_current_low"]
        enable = curve((2, p["enable_current_2v"] - low), (5, p["enable_current_5v"] - low))
        self._fixed_loads = {
            "ENABLE": (*enable, leak(low)),
            "BRITE_IN": (leak(p["brite_in_current"]), resistor(1e9)),
        }
        for pin, name in _SENSE_INPUTS.items():
            self._fixed_loads[pin] = curve(
                (self.SENSE_VOLTS, p[f"{name}_current_positive"]),
                (-self.SENSE_VOLTS, p[f"{name}_current_negative"]),
            )
        dead, late = "dead_output" in defects, 0.3 if "overlapping_outputs" in defects else 0.5
        self._stages = (
            OutputStage(OUTPUTS[0], p, offset=0.0, dead=dead),
            OutputStage(OUTPUTS[1], p, offset=late, dead=dead or "dead_bout" in defects),
        )
        self._known: dict[str, object] = {}

    @property
    def faulted(self) -> bool:
        return self.sequencer.state is State.FAULT or self._stuck_in_fault

    def respond(self, now: float) -> None:
        pins, sequencer = self.pins, self.sequencer
        sequencer.catch_up(now)
        if sequencer.state is State.FAULT and "fault_never_clears" in self.defects:
            self._stuck_in_fault = True
        for name, branches in self._fixed_loads.items():
            node = pins[name]
            if node.stale or node.inside is not branches:
                node.settle(now, branches)
                node.inside = branches
        supply = pins[self.SUPPLY]
        # A current limit can pull the supply down, and the chip then draws less.
        for _ in range(3):
            volts = self._power(now, supply)
            amps = self._supply_amps
            self._operate(now, volts)
            if amps == self._supply_amps:
                break
            if abs(supply.settle(now, self._supply_load()) - volts) < 0.01:
                break
        due = min(sequencer.next_event(), self._voltage.flips_at, self._current.flips_at)
        if due < inf:
            self.wake_at(due)

    def _supply_load(self) -> tuple[Branch, ...]:
        if not self.enabled:
            return self.sleeping
        return ((0.0, self._supply_amps / _WORKING_VOLTS, 0.0, self._supply_amps),)

    def _power(self, now: float, supply: Node) -> float:
        p = self.p
        threshold = "enable_shutdown_threshold" if self.enabled else "enable_run_threshold"
        self.enabled = self.pins["ENABLE"].volts > p[threshold]
        volts = supply.settle(now, self._supply_load())
        least = p["uvlo_stop" if self.awake else "uvlo_start"]
        self.awake = self.enabled and least < volts < p["breakdown_voltage"]
        return volts

    def _operate(self, now: float, volts: float) -> None:
        pins, sequencer, awake = self.pins, self.sequencer, self.awake
        if self._changed("power", (round(volts * 1e5), self.enabled, awake), self.POWER_PINS):
            self._rail_amps = self.regulate_rails(now, volts if self.enabled else 0.0)
            self._hertz = self._oscillate(now, volts)
        sequencer.power(now, awake)
        dimmer = (awake, self.rail, self.faulted, pins["BRITE_IN"].volts)
        if self._changed("dimming", dimmer, self.DIMMING_PINS):
            self._dimming = self.dim(now) if awake else self._dimmer_off(now)
        overvoltage = self._voltage.look(now, pins["OV_SNS"])
        overcurrent = self._current.look(now, pins["OC_SNS"])
        sequencer.observe(
            now,
            self._hertz,
            pins["I_SNS"].signal,
            self.lamp_threshold(),
            self.freezes_sweep(overvoltage, overcurrent),
            clock_missing=self._dimming.clock_missing,
            overcurrent=overcurrent,
        )
        difference = self.amplifier_input(now)
        if self._changed("amplifier", (awake, self.rail, difference), ("EA_OUT",)):
            if awake:
                amplify(now, pins["EA_OUT"], self.p, self.rail, difference)
            else:
                pins["EA_OUT"].settle(now, DISCHARGED)
        drive = None if overvoltage or overcurrent else self._modulate()
        amps = self.p["static_current"] + self._rail_amps
        for stage in self._stages:
            amps += stage.drive(now, pins[stage.name], self.drive_rail, drive)
        self._supply_amps = amps if amps > 1e-6 else 1e-6

    def _changed(self, block: str, inputs: object, pins: tuple[str, ...] = ()) -> bool:
        """Whether a block must be worked out again. Most changes touch only one."""
        if self._known.get(block) == inputs:
            for pin in pins:
                if self.pins[pin].stale:
                    break
            else:
                return False
        self._known[block] = inputs
        return True

    def _oscillate(self, now: float, volts: float) -> float:
        if not self.awake:
            self.pins["I_R"].settle(now, DISCHARGED)
            return self.p["run_frequency"]
        hertz = oscillate(now, self.pins["I_R"], self.p, self.FAST_I_R_OHMS)
        return max(hertz * (1 + self.frequency_pull(volts)), 1e3)

    def _dimmer_off(self, now: float) -> Dimming:
        for name in self.DIMMING_PINS:
            self.pins[name].settle(now, _UNPOWERED)
        return Dimming()

    def _modulate(self) -> Drive | None:
        """EA_OUT against the ramp sets the pulse width; in run mode the dimmer gates the pulses."""
        p, state, dimming = self.p, self.sequencer.state, self._dimming
        rise = self.pins["EA_OUT"].volts - p["ramp_valley"]
        if (state is not State.RUN and state is not State.STRIKE) or self.faulted or rise <= 0:
            return None
        share = min(rise / max(p["ramp_peak"] - p["ramp_valley"], 1e-3), 1.0)
        if state is State.STRIKE or dimming.duty >= 1:
            return share, self.sequencer.timing, None
        if dimming.duty <= 0 or dimming.clock_missing:
            return None
        return share, self.sequencer.timing, dimming

    def rectified(self) -> float:
        """The mean output of the I_SNS rectifier."""
        node = self.pins["I_SNS"]
        if self._changed("rectifier", (self.awake, self.rail, node.volts, node.signal)):
            if not self.awake:
                self._rectified = 0.0
            elif node.signal is None:
                self._rectified = self._rectify(node.volts)
            else:
                # As for a sine, whose rectified mean is 2 / π of its peak.
                peaks = self._rectify(node.signal.high) + self._rectify(node.signal.low)
                self._rectified = peaks / pi
        return self._rectified

    def _rectify(self, volts: float) -> float:
        side = "positive" if volts > 0 else "negative"
        small, large = self.p[f"rectifier_small_{side}"], self.p[f"rectifier_large_{side}"]
        beyond = abs(volts) - _SMALL_SIGNAL_VOLTS
        if beyond < 0:
            return small * abs(volts) / _SMALL_SIGNAL_VOLTS
        slope = (large - small) / (self.LARGE_SIGNAL_VOLTS - _SMALL_SIGNAL_VOLTS)
        return min(small + slope * beyond, self.rail)

    def brightness_input(self) -> float:
        volts = self.pins["BRITE_IN"].volts
        if "nonmonotonic_dimming" in self.defects and 1.2 < volts < 1.5:
            return volts - 0.45
        return 1.3 if "stuck_dimming" in self.defects else volts

    def regulate_rails(self, now: float, volts: float) -> float:
        """Set `rail` and `drive_rail`; returns the current that their outside loads take."""
        raise NotImplementedError

    def frequency_pull(self, volts: float) -> float:
        """The relative change of frequency at this supply."""
        raise NotImplementedError

    def dim(self, now: float) -> Dimming:
        """Work out the dimming pins, BRITE_OUT among them."""
        raise NotImplementedError

    def amplifier_input(self, now: float) -> float:
        """The reference less the lamp feedback."""
        raise NotImplementedError

    def lamp_threshold(self) -> float:
        raise NotImplementedError

    def freezes_sweep(self, overvoltage: bool, overcurrent: bool) -> bool:
        raise NotImplementedError
