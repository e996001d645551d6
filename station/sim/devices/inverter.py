"""What the inverter modules share: asleep, start-up delay, strike, run and latched fault."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from math import expm1, inf, pi
from typing import ClassVar

from station.sim.circuit import Branch, Node, resistor, solve, source
from station.sim.devices.burst_control import DimmingRamp, InputFilter, SyncLock
from station.sim.devices.device import Device, Unit, switch
from station.sim.devices.device import Parameter as P
from station.sim.devices.lamp_output import Bursts, LampOutput
from station.sim.waves import Trapezoid
from station.sim.world import World

RATED_VOLTS = 12.0
_BIAS_VOLTS = 3.0
"""The controller draws its bias current, and remembers a fault, from here up."""
_LOCKOUT_VOLTS, _START_VOLTS = 7.0, 7.5
_DIODE_VOLTS, _DIODE_BYPASS_OHMS = 0.75, 1e6
_OPEN_SIEMENS = 1e-6
_SHORT_SIEMENS = 1e-3
_LIT_AMPS = 1.5e-3
"""With this much in its return, a lamp counts as lit, be it only the current of a capacitance."""
_UNPROTECTED_AMPS = 0.03
_SHORT_TRIP_SECONDS = 0.002
_RETRY_SECONDS, _LATE_RETRY_SECONDS = 0.15, 0.95
_RUNAWAY_VOLTS, _RUNAWAY_AFTER, _RUNAWAY_FOR_THE_LAST = 3000.0, 0.6, 0.1
_FOLDBACK_VOLTS = (-0.2, 5.2)
_TICK = 0.002
"""Seconds between updates while an amplitude or a duty is on the move."""
_SOFT_START_LENGTH = 8

_OF_A_LAMP = {
    "dead_output": "No voltage comes out",
    "stuck_dimming": "It stays at full brightness",
    "no_sync": "The burst ignores VSYNC",
    "never_sleeps": "It runs whatever is on SLEEP",
    "no_fault_timeout": "Start voltage stays on an open lamp for ever",
    "no_fault_latch": "It strikes again by itself after a fault",
    "late_restrike": "It strikes again by itself, almost a second after a fault",
    "no_fault_reset": "Neither SLEEP nor a power cycle clears a fault",
    "no_short_protection": "Nothing limits the current into a shorted lamp",
    "late_overvoltage": "The voltage rises to 3000 V, 0.6 s into a strike",
    "final_overvoltage": "The voltage rises to 3000 V for the last 0.1 s of a strike",
}


def defects_of_each(lamps: tuple[str, ...]) -> dict[str, str]:
    return {
        f"{defect}_{lamp.lower()}": f"{description}, on {lamp} alone"
        for defect, description in _OF_A_LAMP.items()
        for lamp in lamps
    }


def shared_parameters(lamps: tuple[str, ...]) -> dict[str, P]:
    return {
        "bias_current": P(6e-3, 0.4e-3, 1e-3),
        "run_current": P(None),
        "start_delay": P(0.02, 0.001, harsh=0.25),
        "line_regulation": P(0.03, 0.01, least=-10, most=10),
        "ramp_bow": P(0.0, 0.009, least=-1, most=1, far=(-0.2, 0.2)),
        "dimming_step": P(None, least=-40, most=40),
        "burst_amplitude": P(100.0, 0.5, each=lamps),
        "vsync_lock_ratio": P(2.0, most=100),
        "vsync_min_width": P(0.5e-6, 0.03e-6, harsh=9e-6),
        "burst_duty_min": P(None, least=0, most=100),
        "burst_duty_mid": P(None, least=0, most=100),
    }


def imperfections() -> dict[str, P]:
    """What the datasheets leave open. The two lags are time constants."""
    return {
        "soft_start": P(0.0, least=0, harsh=0.02),
        "control_lag": P(0.0, least=0, harsh=0.01),
        "vsync_lock_frames": P(2.0, harsh=8.0),
        "edge_jitter": P(0.0, least=0, harsh=50e-9),
        "stray_capacitance": P(0.0, least=0, harsh=1e-12),
        "bulk_capacitance": P(22e-6, harsh=47e-6),
        "sleep_diode": switch("SLEEP is a resistor and a diode, so it draws little under 0.75 V"),
        "frugal_lockout": switch(
            "Enabled but under its lockout voltage, it draws only 1 % of its bias"
        ),
        "short_shuts_down": switch("A shorted lamp is a fault as soon as the soft start is over"),
        "fault_outlasts_sleep": switch("Only a power cycle clears a fault"),
    }


@dataclass(slots=True)
class _Channel:
    """One lamp's state."""

    starts_at: float = inf
    trouble_since: float = inf
    """Since when it has driven an open or shorted lamp."""
    faulted_until: float = -inf
    ruined: bool = False


class Inverter(Device):
    SUPPLY = "V_IN"
    LAMPS: ClassVar[tuple[str, ...]]
    PIN_FARADS: Mapping[str, float] = {"V_IN": 22e-6}
    ANALOG_SPAN: ClassVar[tuple[float, float]]
    """The design's linear range for BRITE and any other analog input, in volts."""
    LAMP_OHMS: ClassVar[float]
    """The load at which `run_current` is stated, unless there is a `LAMP_VOLTS`."""
    LAMP_VOLTS: ClassVar[float | None] = None
    DEFECTS: ClassVar[Mapping[str, str]] = {
        **_OF_A_LAMP,
        "timeout_once": "Only its first fault times out",
        "latch_once": "Only its first fault stays latched",
        "voltage_limit_once": "After its first fault, a strike goes to 3000 V",
        "no_negative_sync": "The burst ignores negative VSYNC pulses",
        "narrow_range": "The analog inputs do nothing in the outer tenths of their range",
        "early_dimming": "The duty starts to rise from 0 V on BRITE",
        "brite_foldback": "BRITE at either end of its range reads as mid-range",
        "logic_foldback": "SLEEP and VSYNC misread a level below −0.2 V or above 5.2 V",
    }

    def __init__(self, unit: Unit, ambient: float) -> None:
        self._harsh = unit.harsh
        super().__init__(unit, ambient)

    def _draw(self, seed: int | None) -> dict[str, float]:
        """A model whose table lacks the imperfections has none."""
        return {name: p.typical or 0.0 for name, p in imperfections().items()} | super()._draw(seed)

    def _shifted(self, offsets: Mapping[str, float], ambient: float) -> dict[str, float]:
        """A lot's drift in a duty starts from the duty that the unit would have had."""
        ramp = DimmingRamp(self._at_25, self.ANALOG_SPAN, early=False)
        for name, brite in (("burst_duty_min", 0.0), ("burst_duty_mid", sum(self.ANALOG_SPAN) / 2)):
            if name in offsets:
                self._at_25[name] = 100 * ramp.duty(brite, self._at_25["burst_frequency"])
        return super()._shifted(offsets, ambient)

    def plug_into(self, world: World, nodes: Mapping[str, Node]) -> None:
        super().plug_into(world, nodes)
        self.PIN_FARADS = {"V_IN": self.p["bulk_capacitance"]}
        self.outputs = {lamp: LampOutput(self.pins[lamp]) for lamp in self.LAMPS}
        self.peak_watts = 0.0
        """The most that the lamps have been given, averaged over a burst period."""
        self.longest_strike = 0.0
        """The longest unbroken time for which it has driven an open or shorted lamp."""
        self._channels = {lamp: _Channel() for lamp in self.LAMPS}
        self._filters: dict[str, InputFilter] = defaultdict(InputFilter)
        self._sync = SyncLock()
        self._powered = self._has_faulted = False

    @property
    def faulted(self) -> bool:
        return any(each.faulted_until > self.world.time for each in self._channels.values())

    def input_loads(self, awake: bool) -> Mapping[str, tuple[Branch, ...]]:
        """The branches on BRITE and any other analog input."""
        raise NotImplementedError

    def sleep_load(self) -> tuple[Branch, ...]:
        raise NotImplementedError

    def sleep_input(self, at_5v: float, at_0v: float = 0.0) -> tuple[Branch, ...]:
        """The branches that draw these currents."""
        rise = max(at_5v - at_0v, 1e-9)
        if not self.p["sleep_diode"] or rise <= 5 / _DIODE_BYPASS_OHMS:
            return (resistor(5 / rise, -at_0v * 5 / rise),)
        ohms = (5 - _DIODE_VOLTS) / (rise - 5 / _DIODE_BYPASS_OHMS)
        bypass = resistor(_DIODE_BYPASS_OHMS, -at_0v * _DIODE_BYPASS_OHMS)
        return (bypass, source(_DIODE_VOLTS, ohms, gives=0.0))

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
            currents = map(self.rated_amps, self.LAMPS)
            watts = sum(amps * (self.LAMP_VOLTS or amps * self.LAMP_OHMS) for amps in currents)
            self._efficiency = watts / RATED_VOLTS / max(p["run_current"] - p["bias_current"], 1e-6)
        self._ramp = DimmingRamp(p, self.ANALOG_SPAN, early="early_dimming" in self.defects)

    def has(self, defect: str, lamp: str) -> bool:
        defects = self.defects
        return bool(defects) and (defect in defects or f"{defect}_{lamp.lower()}" in defects)

    def respond(self, now: float) -> None:
        p, pins, supply = self.p, self.pins, self.pins["V_IN"]
        pins["SLEEP"].settle(now, self.sleep_load())
        sleep = self.sees(pins["SLEEP"], p["sleep_threshold"], *_FOLDBACK_VOLTS)
        enabled = self._is_high(sleep, p["sleep_threshold"]) or "never_sleeps" in self.defects
        enabled = enabled or ("runs_with_sleep_open" in self.defects and not pins["SLEEP"].outside)
        supply.settle(now, supply.inside)
        volts = self._supply_volts()
        self._powered = volts > (_LOCKOUT_VOLTS if self._powered else _START_VOLTS)
        self._clear_faults(volts, enabled and self._powered)
        moving = self._read_inputs(now, enabled and self._powered)
        for lamp in self.LAMPS:
            self._move_on(now, lamp, self._powered and (enabled or self.has("never_sleeps", lamp)))
        running = [lamp for lamp, each in self._channels.items() if each.starts_at <= now]
        for lamp, output in self.outputs.items():
            output.give(now, self._bursts(now, lamp, running) if lamp in running else None)
        if moving and running:
            self.wake_at(now + _TICK)
        self._load_supply(now, enabled)

    def _supply_volts(self) -> float:
        return self.sees(self.pins["V_IN"], _BIAS_VOLTS, _LOCKOUT_VOLTS, _START_VOLTS)

    def _load_supply(self, now: float, enabled: bool) -> None:
        """A source at its limit sags. The bulk capacitor feeds the lamps down to the lockout."""
        p, supply = self.p, self.pins["V_IN"]
        load: tuple[Branch, ...] = (resistor(RATED_VOLTS / max(p["sleep_current"], 1e-12)),)
        if enabled:
            share = 0.01 if p["frugal_lockout"] and not self._powered else 1.0
            load = (_sink(share * p["bias_current"], _BIAS_VOLTS),)
        if watts := sum(output.watts for output in self.outputs.values()):
            self.peak_watts = max(self.peak_watts, watts)
            load += (_sink(watts / self._efficiency / self._source_volts(), _LOCKOUT_VOLTS),)
        supply.settle(now, load)
        if (
            self._supply_volts() > (_LOCKOUT_VOLTS if self._powered else _START_VOLTS)
        ) != self._powered:
            self.wake_at(now + 1e-6)

    def _source_volts(self) -> float:
        return max(solve(self.pins["V_IN"].outside)[0], _LOCKOUT_VOLTS)

    def _is_high(self, volts: float, threshold: float) -> bool:
        least, most = _FOLDBACK_VOLTS
        misread = "logic_foldback" in self.defects and not least < volts < most
        return (volts > threshold) != misread

    def _read_inputs(self, now: float, awake: bool) -> bool:
        """Returns whether an analog input is still on its way through its filter."""
        p, vsync, moving = self.p, self.pins["VSYNC"], False
        for pin, branches in self.input_loads(awake).items():
            self.pins[pin].settle(now, branches)
            moving |= self._filters[pin].follow(now, self.level_on(pin), p["control_lag"])
        vsync.settle(now, (resistor(p["vsync_impedance"]),))
        signal = vsync.signal
        negative = isinstance(signal, Trapezoid) and signal.width * signal.hertz > 0.5
        deaf = negative and "no_negative_sync" in self.defects
        self._sync.follow(now, None if deaf else signal, p, self._is_high)
        for output in self.outputs.values():
            output.sense_load()
            # Fixtures made before `returns_to` must still pass on a bench that is not harsh.
            farads = p["stray_capacitance"] + output.lamp_return.sensor_farads * self._harsh
            output.lamp_return.siemens = 2 * pi * p["run_frequency"] * farads
        return moving

    def level_on(self, pin: str) -> float:
        return self.sees(self.pins[pin])

    def analog_input(self, pin: str) -> float:
        """The level on the pin, as the controller takes it."""
        volts, (low, high) = self._filters[pin].volts, self.ANALOG_SPAN
        middle = (low + high) / 2
        folds = pin == "BRITE" and "brite_foldback" in self.defects
        if folds and not low / 2 < volts < high + low / 2:
            return middle
        if "narrow_range" in self.defects:
            return middle + (volts - middle) / 0.8
        return volts

    def _clear_faults(self, supply: float, awake: bool) -> None:
        if supply < _BIAS_VOLTS or not (awake or self.p["fault_outlasts_sleep"]):
            for channel in self._channels.values():
                channel.faulted_until = inf if channel.ruined else -inf

    def is_dead(self, lamp: str) -> bool:
        return self.has("dead_output", lamp)

    def is_shorted(self, lamp: str) -> bool:
        return self.outputs[lamp].siemens >= _SHORT_SIEMENS

    def _is_open(self, lamp: str) -> bool:
        output = self.outputs[lamp]
        stray_amps = self.p[f"start_voltage.{lamp}"] * output.lamp_return.siemens
        return output.siemens <= _OPEN_SIEMENS and stray_amps < _LIT_AMPS

    def _move_on(self, now: float, lamp: str, awake: bool) -> None:
        channel = self._channels[lamp]
        self.longest_strike = max(self.longest_strike, now - channel.trouble_since)
        if not awake or channel.faulted_until == inf:
            channel.starts_at = channel.trouble_since = inf
            return
        if channel.starts_at == inf:
            channel.starts_at = now + self.p["start_delay"]
        if now < channel.starts_at:
            self.wake_at(channel.starts_at)
            return
        if not (self._is_open(lamp) or self.is_shorted(lamp)):
            channel.trouble_since = inf
            return
        channel.trouble_since = min(channel.trouble_since, now)
        if now >= (deadline := channel.trouble_since + self._patience(lamp)):
            self._fault(now, lamp)
        elif deadline < inf:
            self.wake_at(deadline)

    def _patience(self, lamp: str) -> float:
        trips = self.p["short_shuts_down"] and not self.has("no_short_protection", lamp)
        if trips and self.is_shorted(lamp):
            return _SOFT_START_LENGTH * self.p["soft_start"] + _SHORT_TRIP_SECONDS
        if self.has("no_fault_timeout", lamp) or self._has_lost("timeout_once"):
            return inf
        return self.p["fault_timeout"]

    def _has_lost(self, defect: str) -> bool:
        return self._has_faulted and defect in self.defects

    def _fault(self, now: float, lamp: str) -> None:
        until = now + _LATE_RETRY_SECONDS if self.has("late_restrike", lamp) else inf
        if self.has("no_fault_latch", lamp) or self._has_lost("latch_once"):
            until = now + _RETRY_SECONDS
        for name in (lamp,) if self.p.get("lamps_fault_alone") else self.LAMPS:
            ruined = self.has("no_fault_reset", lamp)
            self._channels[name] = _Channel(until, inf, until, ruined)
        self._has_faulted = True
        if until < inf:
            self.wake_at(until)

    def _bursts(self, now: float, lamp: str, running: list[str]) -> Bursts:
        """The current loop rules until the voltage loop takes over."""
        p, channel, bridged = self.p, self._channels[lamp], self.pins[lamp].bridged
        burst_hertz, duty = self._burst_hertz(now, lamp), 1.0
        # A strike is never dimmed.
        if channel.trouble_since == inf and not self.has("stuck_dimming", lamp):
            duty = self._ramp.duty(self.analog_input("BRITE"), burst_hertz)
        feeding = [each for each in running if each == lamp or self.pins[each] is bridged]
        amps = sum(self._amps(each, duty) for each in feeding)
        if (age := now - channel.starts_at) < _SOFT_START_LENGTH * p["soft_start"]:
            amps *= -expm1(-(age + _TICK) / p["soft_start"])
            self.wake_at(now + _TICK)
        rms = min(amps / self.outputs[lamp].admittance, self._most_volts(now, lamp))
        hertz, jitter = p["run_frequency"], p["edge_jitter"]
        return Bursts(rms, hertz, burst_hertz, duty, channel.starts_at, jitter)

    def _amps(self, lamp: str, duty: float) -> float:
        p = self.p
        if self.is_dead(lamp):
            return 0.0
        if self.outputs[lamp].siemens >= _SHORT_SIEMENS:
            unlimited = self.has("no_short_protection", lamp)
            return _UNPROTECTED_AMPS if unlimited else p[f"short_circuit_current.{lamp}"]
        line = 1 + p["line_regulation"] / 100 * (self._source_volts() - RATED_VOLTS)
        dimmed = p[f"burst_amplitude.{lamp}"] / 100 if duty < 0.9 else 1.0
        return self.lamp_amps(lamp) * line * dimmed

    def _most_volts(self, now: float, lamp: str) -> float:
        runs_away = 0.0 if self._has_lost("voltage_limit_once") else inf
        if self.has("late_overvoltage", lamp):
            runs_away = _RUNAWAY_AFTER
        elif self.has("final_overvoltage", lamp):
            runs_away = self.p["fault_timeout"] - _RUNAWAY_FOR_THE_LAST
        if now >= (due := self._channels[lamp].trouble_since + runs_away):
            return _RUNAWAY_VOLTS
        if due < inf:
            self.wake_at(due)
        return self.p[f"start_voltage.{lamp}"]

    def _burst_hertz(self, now: float, lamp: str) -> float:
        if now >= self._sync.locks_at and not self.has("no_sync", lamp):
            return self._sync.hertz * self.p["vsync_lock_ratio"]
        if now < self._sync.locks_at < inf:
            self.wake_at(self._sync.locks_at)
        return self.p["burst_frequency"]


def _sink(amps: float, from_volts: float) -> Branch:
    """Draws `amps` at any voltage above `from_volts`, and in proportion below."""
    return source(0.0, from_volts / max(amps, 1e-12), 0.0, amps)
