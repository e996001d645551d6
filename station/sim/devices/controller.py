"""What the CCFL controllers share: how their blocks hang together, from supply to outputs."""

from __future__ import annotations

from math import inf, pi
from typing import ClassVar

from station.sim.circuit import Branch, Node, curve, resistor
from station.sim.devices.analog import DISCHARGED, amplify, leak, oscillate
from station.sim.devices.comparator import POLARITIES, Comparator
from station.sim.devices.device import Device, Unit, switch
from station.sim.devices.device import Parameter as P
from station.sim.devices.dimmer import BurstRamp, Dimming
from station.sim.devices.output_stage import OUTPUT_DEFECTS, OUTPUTS, Drive, OutputStage
from station.sim.devices.sequencer import SEQUENCER_DEFECTS, Counts, Sequencer, State
from station.sim.waves import Level, Wave

_SENSE_INPUTS = {"I_SNS": "i_sns", "OV_SNS": "ov", "OC_SNS": "oc"}
_UNPOWERED = (resistor(100e3),)
_SMALL_SIGNAL_VOLTS = 0.3
_WORKING_VOLTS = 1.4
"""Below this supply the chip's current falls in proportion, and its logic is dead."""
_FORGETS_VOLTS = 0.8
_ARRIVED_VOLTS = 1e-3
_SOON = 1e-4
"""Seconds: the chip itself is no quicker."""
_CHATTER_SECONDS, _CHATTER_UPDATES = 1e-3, 24
"""A short can make the supply oscillate. Past this many updates, nodes count as settled."""
_TYPICAL_DRIVE_AMPS = 0.1
_USUAL_DUTY = 0.45

SHARED_PARAMETERS = {
    "output_pull_down": P(10e3, 700, 1e-3, each=OUTPUTS),
    "output_high": P(100.0, each=OUTPUTS, most=100),
    "burst_duty_min": P(None, least=0, most=100),
    "burst_duty_high": P(None, least=0, most=100),
    "reverse_burst_duty_min": P(None, least=0, most=100),
    "reverse_burst_duty_high": P(None, least=0, most=100),
    "restrike_delay": P(None, far=(0.35, 0.5, 0.7, 0.9)),
    "highest_sense_frequency": P(2e6),
    "highest_clock_frequency": P(1.5e6),
    "edge_jitter": P(0.0, least=0, most=50e-9, harsh=20e-9),
    "runt_width": P(0.0, least=0, harsh=200e-9),
    "rail_bleed": P(500.0, harsh=100e3),
    "bias_stays_on_in_lockout": switch("I_R keeps its voltage in undervoltage lockout"),
    "fault_stops_analog": switch("A fault also stops the bias, dimmer, rectifier and amplifier"),
    "fault_lasts_until_unpowered": switch("A fault clears only once the analog rail has fallen"),
    "clock_loss_only_stalls": switch("A stopped external clock only stalls the bursts"),
    "lamp_checks_run_from_enable": switch("The lamp checks are paced from ENABLE, not ignition"),
    "sweep_bends": switch("The strike frequency rises more quickly at first than at last"),
}
"""The last of each chip's parameters."""


class Controller(Device):
    """Subclasses give the pins and parameters, and the methods that raise here."""

    POWER_PINS: ClassVar[tuple[str, ...]]
    """The regulators' pins, and I_R."""
    DIMMING_PINS: ClassVar[tuple[str, ...]]
    ANALOG_RAIL: ClassVar[str]
    FAST_I_R_OHMS: ClassVar[float]
    """The resistor at which the oscillator runs at `max_run_frequency`."""
    SENSE_VOLTS: ClassVar[float]
    """The level at which the sense pins' currents are given."""
    LARGE_SIGNAL_VOLTS: ClassVar[float]
    """The input at which the rectifier's large-signal output is given."""
    BRITE_RANGE: ClassVar[tuple[float, float]]
    """BRITE_IN is clipped to this."""
    RAMPS: ClassVar[tuple[BurstRamp, BurstRamp]]
    """For conventional and for reverse polarity."""
    DEFECTS: ClassVar[dict[str, str]] = {
        "dead_output": "Neither output ever switches",
        "overlapping_outputs": "AOUT and BOUT are high together",
        **OUTPUT_DEFECTS,
        "stuck_dimming": "BRITE_IN has no effect",
        "nonmonotonic_dimming": "Brightness dips in the middle of the range",
        "no_brite_clip": "BRITE_IN is not clipped to its range",
        "half_wave_rectifier": "The rectifier gives nothing for negative lamp current",
        **SEQUENCER_DEFECTS,
        "fault_never_clears": "A fault survives cycling ENABLE and the supply",
        "overvoltage_works_once": "OV_SNS acts only once after each start",
        "overcurrent_works_once": "OC_SNS acts only once after each start",
        "overvoltage_wears_off": "OV_SNS holds the outputs back for only 1 ms",
        "overcurrent_wears_off": "OC_SNS holds the outputs back for only 1 ms",
    }

    def __init__(self, unit: Unit, ambient: float) -> None:
        self.sequencer = Sequencer()
        self._voltage = Comparator("ov", "overvoltage")
        self._current = Comparator("oc", "overcurrent")
        super().__init__(unit, ambient)
        self.enabled = self.awake = False
        self.biased = False
        """Whether the analog blocks work."""
        self._in_transit = False
        self._busy_since, self._updates = -inf, 0
        self._arrived: dict[str, Wave] = {}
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
        self._voltage.tune(p, defects)
        self._current.tune(p, defects)
        for ramp in self.RAMPS:
            ramp.derive(p)
        for pin in OUTPUTS:
            for edge, drive in (("rise_time", "source"), ("fall_time", "sink")):
                if f"{edge}.{pin}" not in self.forced:
                    p[f"{edge}.{pin}"] *= _TYPICAL_DRIVE_AMPS / p[f"output_{drive}_current.{pin}"]
        self._remembers = "fault_never_clears" in defects or bool(p["fault_lasts_until_unpowered"])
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
        late = 0.3 if "overlapping_outputs" in defects else 0.5
        self._stages = (
            OutputStage(OUTPUTS[0], p, defects, offset=0.0),
            OutputStage(OUTPUTS[1], p, defects, offset=late),
        )
        self._known: dict[str, object] = {}

    @property
    def faulted(self) -> bool:
        return self.sequencer.state is State.FAULT or self._stuck_in_fault

    def respond(self, now: float) -> None:
        pins, sequencer = self.pins, self.sequencer
        if now > self._busy_since + _CHATTER_SECONDS:
            self._busy_since, self._updates = now, 0
        self._updates += 1
        sequencer.catch_up(now)
        if self._remembers and sequencer.state is State.FAULT:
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
            amps, final = self._supply_amps, supply.volts
            self._operate(now, volts)
            if amps == self._supply_amps:
                break
            if abs(supply.settle(now, self._supply_load()) - final) < 0.01:
                break
        due = min(sequencer.next_event(), self._voltage.flips_at, self._current.flips_at)
        if due < inf:
            self.wake_at(due)

    def _on_its_way(self, node: Node) -> bool:
        wave = node.wave
        if self._arrived.get(node.name) is wave:
            return False
        if isinstance(wave, Level) and self._updates < _CHATTER_UPDATES:
            left = wave.at(self.world.time + _SOON) - node.volts
            if abs(left) > _ARRIVED_VOLTS:
                return True
        self._arrived[node.name] = wave
        return False

    def follows(self, node: Node, *thresholds: float) -> float:
        """An analog input's voltage now. The model looks again when it has arrived."""
        final = node.volts
        if not self._on_its_way(node):
            return final
        self._in_transit = True
        return self.sees(node, final - _ARRIVED_VOLTS, final + _ARRIVED_VOLTS, *thresholds)

    def compares(self, node: Node, *thresholds: float) -> float:
        """A logic input's voltage now. The model looks again at each threshold still ahead."""
        final = node.volts
        if not self._on_its_way(node):
            return final
        volts = self.sees(node, *thresholds)
        self._in_transit |= any((volts > level) != (final > level) for level in thresholds)
        return volts

    def _supply_load(self) -> tuple[Branch, ...]:
        if not self.enabled:
            return self.asleep(self.pins["ENABLE"].volts)
        return ((0.0, self._supply_amps / _WORKING_VOLTS, 0.0, self._supply_amps),)

    def _power(self, now: float, supply: Node) -> float:
        p = self.p
        threshold = p["enable_shutdown_threshold" if self.enabled else "enable_run_threshold"]
        self.enabled = self.compares(self.pins["ENABLE"], threshold) > threshold
        supply.settle(now, self._supply_load())
        least = p["uvlo_stop" if self.awake else "uvlo_start"]
        volts = self.follows(supply, least) if self.enabled else 0.0
        self.awake = least < volts < p["breakdown_voltage"]
        return volts

    def _operate(self, now: float, volts: float) -> None:
        pins, sequencer, awake = self.pins, self.sequencer, self.awake
        if sequencer.state is not State.OFF and sequencer.state is not State.FAULT:
            self._stuck_in_fault = False
        self._hold_fault()
        sequencer.power(now, awake and not (self._stuck_in_fault and sequencer.state is State.OFF))
        faulted = self.faulted
        self.biased = biased = awake and not (faulted and self.p["fault_stops_analog"])
        if self._changed("power", (round(volts * 1e5), awake, biased), self.POWER_PINS):
            self._rail_amps = self.regulate_rails(now, volts)
            # So that the blocks on it are not worked out again for every millivolt.
            self.rail = round(self.rail, 2)
            self._hertz = self._oscillate(now, volts)
            self._hold_fault()
        dimmer = (awake, self.rail, faulted, self.follows(pins["BRITE_IN"]))
        if self._changed("dimming", dimmer, self.DIMMING_PINS):
            self._in_transit = False
            self._dimming = self.dim(now) if awake else self._dimmer_off(now)
            if self._in_transit:
                del self._known["dimming"]
        if not awake:
            self._voltage.reset()
            self._current.reset()
        overvoltage = self._voltage.look(now, pins["OV_SNS"], self.compares)
        overcurrent = self._current.look(now, pins["OC_SNS"], self.compares)
        sequencer.observe(
            now,
            self._hertz,
            pins["I_SNS"].signal,
            self.lamp_threshold(),
            self.freezes_sweep(overvoltage, overcurrent),
            clock_missing=self._dimming.clock_missing,
            overcurrent=overcurrent,
            overvoltage=overvoltage,
        )
        difference = self.amplifier_input(now)
        if self._changed("amplifier", (biased, self.rail, difference), ("EA_OUT",)):
            if biased:
                amplify(now, pins["EA_OUT"], self.p, self.rail, difference)
            else:
                pins["EA_OUT"].settle(now, DISCHARGED)
        drive = self._modulate(overvoltage, overcurrent)
        amps = self.p["static_current"] + self._rail_amps
        for stage in self._stages:
            own = self._disobey(overvoltage, overcurrent, stage.ignores) if stage.ignores else drive
            amps += stage.drive(now, pins[stage.name], self.drive_rail, own, faulted)
        self._supply_amps = amps if amps > 1e-6 else 1e-6

    def _hold_fault(self) -> None:
        """The latch is powered by the analog rail, which may take a while to fall."""
        if self._stuck_in_fault and "fault_never_clears" not in self.defects:
            rail = self.sees(self.pins[self.ANALOG_RAIL], _FORGETS_VOLTS)
            self._stuck_in_fault = rail > _FORGETS_VOLTS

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
        locked_out = not self.awake and volts > _WORKING_VOLTS
        if not (self.biased or (locked_out and self.p["bias_stays_on_in_lockout"])):
            self.pins["I_R"].settle(now, DISCHARGED)
            return self.p["run_frequency"]
        hertz = oscillate(now, self.pins["I_R"], self.p, self.FAST_I_R_OHMS)
        return max(hertz * (1 + self.frequency_pull(volts)), 1e3)

    def _dimmer_off(self, now: float) -> Dimming:
        for name in self.DIMMING_PINS:
            self.pins[name].settle(now, _UNPOWERED)
        return Dimming()

    def _modulate(
        self, overvoltage: bool, overcurrent: bool, ignores: frozenset[str] = frozenset()
    ) -> Drive | None:
        """EA_OUT against the ramp sets the pulse width; in run mode the dimmer gates the pulses."""
        p, state, dimming = self.p, self.sequencer.state, self._dimming
        if state is not State.RUN and state is not State.STRIKE:
            return None
        rise = self.follows(self.pins["EA_OUT"]) - p["ramp_valley"]
        share = min(rise / max(p["ramp_peak"] - p["ramp_valley"], 1e-3), 1.0)
        timing = self.sequencer.timing
        if "ea_out" in ignores:
            share = 1.0
        if overvoltage or overcurrent:
            # The pulse has begun by the time the comparator resets it.
            share = min(share, p["runt_width"] * timing.hertz / _USUAL_DUTY)
        if share <= 0:
            return None
        if state is State.STRIKE or dimming.duty >= 1 or dimming.kind in ignores:
            return share, timing, None
        if dimming.duty <= 0 or dimming.clock_missing:
            return None
        return share, timing, dimming

    def _disobey(
        self, overvoltage: bool, overcurrent: bool, ignores: frozenset[str]
    ) -> Drive | None:
        """What an output with a defect of its own does."""
        state = self.sequencer.state
        if (
            ("fault" in ignores and self.faulted and self.awake)
            or ("delay" in ignores and state is State.DELAY)
            or ("lockout" in ignores and self.enabled and not self.awake)
        ):
            return 1.0, self.sequencer.timing, None
        if "strike" in ignores and state is State.STRIKE:
            return None
        return self._modulate(
            overvoltage and "overvoltage" not in ignores,
            overcurrent and "overcurrent" not in ignores,
            ignores,
        )

    def rectified(self) -> float:
        """The mean output of the I_SNS rectifier."""
        node = self.pins["I_SNS"]
        volts = self.follows(node)
        if self._changed("rectifier", (self.biased, self.rail, volts, node.signal)):
            too_fast = getattr(node.signal, "hertz", 0) > self.p["highest_sense_frequency"]
            if too_fast or not self.biased:
                self._rectified = 0.0
            elif node.signal is None:
                self._rectified = self._rectify(volts)
            else:
                # As for a sine, whose rectified mean is 2 / π of its peak.
                peaks = self._rectify(node.signal.high) + self._rectify(node.signal.low)
                self._rectified = peaks / pi
        return self._rectified

    def _rectify(self, volts: float) -> float:
        if volts < 0 and "half_wave_rectifier" in self.defects:
            return 0.0
        side = "positive" if volts > 0 else "negative"
        small, large = self.p[f"rectifier_small_{side}"], self.p[f"rectifier_large_{side}"]
        beyond = abs(volts) - _SMALL_SIGNAL_VOLTS
        if beyond < 0:
            return small * abs(volts) / _SMALL_SIGNAL_VOLTS
        slope = (large - small) / (self.LARGE_SIGNAL_VOLTS - _SMALL_SIGNAL_VOLTS)
        return min(small + slope * beyond, self.rail)

    def brightness_input(self) -> float:
        volts = self.follows(self.pins["BRITE_IN"])
        if "no_brite_clip" not in self.defects:
            volts = min(max(volts, self.BRITE_RANGE[0]), self.BRITE_RANGE[1])
        if "nonmonotonic_dimming" in self.defects and 1.2 < volts < 1.5:
            return volts - 0.45
        return 1.3 if "stuck_dimming" in self.defects else volts

    def asleep(self, enable_volts: float) -> tuple[Branch, ...]:
        """The supply pin's curve while disabled."""
        raise NotImplementedError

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
