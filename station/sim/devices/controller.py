"""What the CCFL controllers share: supply, bias, sense inputs, error amplifier and outputs."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from math import inf, pi
from typing import ClassVar

from station.sim.circuit import Branch, Node, curve, drawn, resistor, solve, source
from station.sim.devices.device import Device, Unit
from station.sim.devices.oscillator import Burst, PulseTrain, Sweep
from station.sim.devices.sequencer import Counts, Sequencer, State

OUTPUTS = ("AOUT", "BOUT")
POLARITIES = ("positive", "negative")

NOMINAL_I_R_OHMS = 80.6e3
_DISCHARGED = (resistor(500),)
_PULL_DOWN = resistor(10e3)
_REGULATOR_OHMS = 0.6
_REGULATOR_LIMIT = 0.06
_DRIVER_OHMS = 10.0
_WORKING_VOLTS = 1.4
"""Below this supply the chip's current falls in proportion, and its logic is dead."""


class Mode(Enum):
    ANALOG = auto()
    INTERNAL_BURST = auto()
    EXTERNAL_BURST = auto()


@dataclass(slots=True)
class Dimming:
    """What the dimming inputs ask of the outputs."""

    duty: float = 1.0
    divider: float = 0.0
    """Lamp cycles to a burst, on the internal clock."""
    burst: Burst | None = None
    """The burst, where an external clock paces it."""
    clock_missing: bool = False


class Controller(Device):
    """Subclasses give the pins and parameters, and the methods that raise here."""

    RAIL: ClassVar[str]
    """The analog regulator's pin."""
    FAST_I_R_OHMS: ClassVar[float]
    """The resistor at which the oscillator runs at `max_run_frequency`."""
    DEFECTS: ClassVar[dict[str, str]] = {
        "dead_output": "Neither output ever switches",
        "dead_bout": "BOUT never switches",
        "stuck_dimming": "BRITE_IN has no effect",
        "no_fault_timeout": "A failed strike never times out",
        "no_fault_latch": "A fault clears when lamp current returns",
        "fault_never_clears": "A fault survives cycling ENABLE and the supply",
        "restrike": "A lost lamp starts another strike",
        "no_sweep_freeze": "Overvoltage does not stop the sweep",
        "no_clock_fault": "A stopped external clock is not noticed",
        "overlapping_outputs": "AOUT and BOUT are high together",
        "nonmonotonic_dimming": "Brightness dips in the middle of the range",
    }

    sleeping: tuple[Branch, ...]
    """The supply pin's curve while disabled."""
    fixed_loads: dict[str, tuple[Branch, ...]]
    """The curves of the pins that look the same in every state."""

    def __init__(self, unit: Unit, ambient: float) -> None:
        self.sequencer: Sequencer
        super().__init__(unit, ambient)
        self.enabled = self.awake = False
        self.rail = self.drive_rail = 0.0
        self._supply_amps = self._rail_amps = 0.0
        self._hertz = 1.0
        self._switching_amps = dict.fromkeys(OUTPUTS, 0.0)
        self._tripped = dict.fromkeys(("OV_SNS", "OC_SNS"), False)
        self._ever_faulted = False
        self._known: dict[str, object] = {}

    def derive(self) -> None:
        p = self.p
        self.keep_in_order("enable_shutdown_threshold", "enable_run_threshold")
        self.keep_in_order("uvlo_stop", "uvlo_start")
        self.keep_in_order("clock_low_threshold", "clock_high_threshold")
        for sense in ("ov", "oc"):
            for side in POLARITIES:
                self.keep_in_order(
                    f"{sense}_low_threshold.{side}", f"{sense}_high_threshold.{side}"
                )
        hertz, steps, pulses = p["run_frequency"], p["sweep_steps"], p["pulses_per_step"]
        sweep = Sweep(0.0, hertz, max(round(steps), 1), max(round(pulses), 1), p["strike_ratio"])
        strike = float(round(p["strike_sweeps"]) * sweep.steps * sweep.pulses)
        if "fault_timeout" in p:
            strike = round(sweep.phase(p["fault_timeout"]))
        check = p["check_cycles"]
        if "lamp_lost_timeout" in p:
            check = p["lamp_lost_timeout"] * hertz / 2
        counts = Counts(
            delay=p["power_on_delay"] * hertz if "power_on_delay" in p else p["delay_cycles"],
            strike=inf if "no_fault_timeout" in self.defects else strike,
            steps=sweep.steps,
            pulses_per_step=sweep.pulses,
            ratio=sweep.ratio,
            check=max(check, 16),
            lamp_cycles=round(p["ignite_cycles"]),
            clock_lost=inf
            if "no_clock_fault" in self.defects
            else p.get("clock_lost_timeout", p["check_cycles"] / hertz) * hertz,
            latches="no_fault_latch" not in self.defects,
            restrikes="restrike" in self.defects,
            freezes="no_sweep_freeze" not in self.defects,
        )
        if hasattr(self, "sequencer"):
            self.sequencer.counts = counts
        else:
            self.sequencer = Sequencer(counts)
        enable = curve((2, p["enable_current_2v"]), (5, p["enable_current_5v"]))
        self.fixed_loads = {
            "ENABLE": (*enable, leak(p["enable_current_low"])),
            "BRITE_IN": (leak(p["brite_in_current"]), resistor(1e9)),
        }
        self._known = {}

    @property
    def faulted(self) -> bool:
        return self.sequencer.state is State.FAULT or (
            self._ever_faulted and "fault_never_clears" in self.defects
        )

    def respond(self, now: float) -> None:
        pins, sequencer = self.pins, self.sequencer
        sequencer.catch_up(now)
        self._ever_faulted |= sequencer.state is State.FAULT
        for name, branches in self.fixed_loads.items():
            if pins[name].stale or pins[name].inside is not branches:
                pins[name].settle(now, branches)
                pins[name].inside = branches
        supply = pins[self.SUPPLY]
        # A current limit can pull the supply down, and the chip then draws less.
        for _ in range(3):
            volts = self._power(now, supply)
            self._operate(now, volts)
            if abs(supply.settle(now, self._supply_load()) - volts) < 0.01:
                break
        if (due := sequencer.next_event()) < inf:
            self.wake_at(due)

    def _supply_load(self) -> tuple[Branch, ...]:
        if not self.enabled:
            return self.sleeping
        return ((0.0, self._supply_amps / _WORKING_VOLTS, 0.0, self._supply_amps),)

    def _power(self, now: float, supply: Node) -> float:
        p = self.p
        threshold = "enable_shutdown_threshold" if self.enabled else "enable_run_threshold"
        self.enabled = self.pins["ENABLE"].volts > p[threshold]
        self._supply_amps = self._supply_amps or p["static_current"]
        volts = supply.settle(now, self._supply_load())
        self.awake = self.enabled and volts > p["uvlo_stop" if self.awake else "uvlo_start"]
        return volts

    def _operate(self, now: float, volts: float) -> None:
        p, pins = self.p, self.pins
        powered = (volts, self.enabled, self.awake)
        if self._changed("power", powered, *(pins[name] for name in self.power_pins())):
            self._rail_amps = self.regulate_rails(now, volts if self.enabled else 0.0)
            self._hertz = self._oscillate(now, volts)
        self.sequencer.power(now, self.awake)
        dimming = self.dim(now)
        over = [self._sense(name) for name in self._tripped]
        lamp = pins["I_SNS"]
        self.sequencer.observe(
            now,
            self._hertz,
            lamp.signal,
            self.lamp_threshold(),
            self.freezes_sweep(*over),
            dimming.clock_missing,
        )
        control = self._amplify(now, *self.amplifier_inputs(now))
        share = (control - p["ramp_valley"]) / max(p["ramp_peak"] - p["ramp_valley"], 1e-3)
        active = self.sequencer.state in (State.STRIKE, State.RUN) and not self.faulted
        share = min(max(share, 0.0), 1.0) if active and not any(over) else 0.0
        switching = sum(self._drive(now, name, share, dimming) for name in OUTPUTS)
        self._supply_amps = max(p["static_current"] + self._rail_amps + switching, 1e-6)

    def _changed(self, block: str, inputs: object, *nodes: Node) -> bool:
        """Whether a block must be worked out again. Most changes touch only one."""
        if self._known.get(block) == inputs:
            for node in nodes:
                if node.stale:
                    break
            else:
                return False
        self._known[block] = inputs
        return True

    def regulate(self, now: float, pin: str, volts: float, target: float, ohms: float) -> float:
        """A low-dropout regulator whose pass device has `ohms`; returns its load current."""
        node = self.pins[pin]
        if node.stale:
            node.refresh()
        if volts <= 0:
            node.settle(now, _DISCHARGED)
            return 0.0
        branch = source(target, _REGULATOR_OHMS, _REGULATOR_LIMIT, 0.0)
        level = solve((*node.outside, branch))[0]
        if volts - ohms * drawn(node.outside, level) < level:
            branch = source(volts, ohms, _REGULATOR_LIMIT, 0.0)
        return -drawn((branch,), node.settle(now, (branch,)))

    def _oscillate(self, now: float, volts: float) -> float:
        """The frequency follows the current out of I_R, and flattens as it rises."""
        p, node = self.p, self.pins["I_R"]
        if not self.awake:
            node.settle(now, _DISCHARGED)
            return p["run_frequency"]
        branch = source(p["ir_voltage"], 10.0, p["ir_max_current"], 0.0)
        amps = -drawn((branch,), node.settle(now, (branch,)))
        current = min(amps * NOMINAL_I_R_OHMS / p["ir_voltage"], 12.0)
        fast = NOMINAL_I_R_OHMS / self.FAST_I_R_OHMS
        flattening = (p["run_frequency"] * fast / p["max_run_frequency"] - 1) / (fast - 1)
        hertz = p["run_frequency"] * current / max(1 + flattening * (current - 1), 0.3)
        return max(hertz * (1 + self.frequency_pull(volts)), 1e3)

    def _sense(self, name: str) -> bool:
        node = self.pins[name]
        if self._changed(name, (node.volts, node.signal)):
            kind = f"{name[:2].lower()}_{'low' if self._tripped[name] else 'high'}_threshold"
            wave = node.signal
            low, high = (wave.low, wave.high) if wave else (node.volts, node.volts)
            self._tripped[name] = high > self.p[f"{kind}.positive"] or (
                -low > self.p[f"{kind}.negative"]
            )
        return self._tripped[name]

    def rectified(self) -> float:
        """The mean output of the I_SNS rectifier."""
        node = self.pins["I_SNS"]
        if not self.awake:
            return 0.0
        if node.signal is None:
            return self.rectify(node.volts)
        # As for a sine, whose rectified mean is 2 / π of its peak.
        return (self.rectify(node.signal.high) + self.rectify(node.signal.low)) / pi

    def brightness_input(self) -> float:
        volts = self.pins["BRITE_IN"].volts
        if "nonmonotonic_dimming" in self.defects and 1.2 < volts < 1.5:
            return volts - 0.45
        return 1.3 if "stuck_dimming" in self.defects else volts

    def clock_hertz(self, clock: Node) -> float:
        """The frequency on the dimming clock pin, or 0 if nothing crosses both thresholds."""
        signal, p = clock.signal, self.p
        if signal is None or signal.low > p["clock_low_threshold"]:
            return 0.0
        rises = signal.first_crossings(self.world.time, p["clock_high_threshold"], 9)
        return float((len(rises) - 1) / (rises[-1] - rises[0])) if len(rises) > 1 else 0.0

    def _amplify(self, now: float, plus: float, minus: float) -> float:
        """A transconductance stage with limited current and swing."""
        p, node = self.p, self.pins["EA_OUT"]
        if not self.awake:
            return node.settle(now, _DISCHARGED)
        amps = p["ea_transconductance"] * (plus - minus - p["ea_offset"])
        if amps > 0:
            ceiling = min(p["ea_output_high"], self.rail)
            return node.settle(now, (source(ceiling, 1e3, min(amps, p["ea_source_current"]), 0.0),))
        floor = source(p["ea_output_low"], 1e3, 1e-9, min(-amps, p["ea_sink_current"]) + 1e-12)
        return node.settle(now, (floor,))

    def _drive(self, now: float, name: str, share: float, dimming: Dimming) -> float:
        """One output; returns what it adds to the supply current."""
        p, node, sequencer = self.p, self.pins[name], self.sequencer
        if "dead_output" in self.defects or (name == "BOUT" and "dead_bout" in self.defects):
            share = 0.0
        dimmed = sequencer.state is State.RUN and dimming.duty < 1
        if dimmed and (dimming.duty <= 0 or dimming.clock_missing):
            share = 0.0
        shape = (share, sequencer.timing, dimming if dimmed else None) if share else None
        if not self._changed(name, (shape, self.drive_rail), node):
            return self._switching_amps[name]
        node.stale = True
        sink = source(0.0, _DRIVER_OHMS, 0.0, p[f"output_sink_current.{name}"])
        low = node.settle(now, (_PULL_DOWN, sink) if self.drive_rail > 1 else (_PULL_DOWN,))
        self._switching_amps[name] = 0.0
        if not share:
            return 0.0
        push = source(self.drive_rail, _DRIVER_OHMS, p[f"output_source_current.{name}"], 0.0)
        high = solve((*node.outside, _PULL_DOWN, push))[0]
        duty = share * p[f"max_duty.{name}"] / 100
        burst = None
        if dimmed:
            timing = sequencer.timing
            burst = dimming.burst or Burst(
                timing.time(-0.5), timing.hertz / dimming.divider, dimming.duty
            )
        # The datasheets' edges are 10 to 90 %, into 1000 pF.
        load = (node.farads - 32e-12) / 1e-9
        slowness = (0.1 + 0.9 * max(load, 0.0)) / 0.8
        late = 0.3 if "overlapping_outputs" in self.defects else 0.5
        rise, fall = slowness * p[f"rise_time.{name}"], slowness * p[f"fall_time.{name}"]
        offset = late * (name == "BOUT")
        node.show(now, PulseTrain(sequencer.timing, offset, duty, low, high, rise, fall, burst))
        on = duty * (dimming.duty if dimmed else 1.0)
        node.extra_amps = on * (drawn(node.outside, high) - drawn(node.outside, low))
        gate_drive = (p["dynamic_current"] - p["static_current"]) / 2 * max(load, 0.0)
        self._switching_amps[name] = gate_drive + node.extra_amps
        return self._switching_amps[name]

    def power_pins(self) -> tuple[str, ...]:
        """The regulators' pins, and I_R."""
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

    def rectify(self, volts: float) -> float:
        raise NotImplementedError

    def amplifier_inputs(self, now: float) -> tuple[float, float]:
        raise NotImplementedError

    def lamp_threshold(self) -> float:
        raise NotImplementedError

    def freezes_sweep(self, overvoltage: bool, overcurrent: bool) -> bool:
        raise NotImplementedError


def leak(amps: float) -> Branch:
    """A leakage current that flows whatever the pin's voltage, within the clamps."""
    return (-0.7, 1e-3, 0.0, amps) if amps > 0 else (6.0, 1e-3, amps, 0.0)


def biased_input(rest: float, amps_at_0: float, amps_at_5: float) -> tuple[Branch, ...]:
    """An input that floats to `rest`, and takes these currents at 0 V and 5 V."""
    rest = min(rest, 4.9)
    return ((rest, -amps_at_0 / rest, -inf, 0.0), (rest, amps_at_5 / (5 - rest), 0.0, inf))
