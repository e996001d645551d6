"""One of a controller's two gate drivers."""

from math import inf

from station.sim.circuit import Branch, Node, drawn, resistor, solve, source
from station.sim.devices.analog import Values
from station.sim.devices.dimmer import Dimming
from station.sim.devices.oscillator import Burst, PulseTrain, Timing

OUTPUTS = ("AOUT", "BOUT")
_IGNORED = {
    "delay": "switches during the power-on delay",
    "strike": "stays low during a strike",
    "fault": "keeps switching in a fault",
    "lockout": "keeps switching in undervoltage lockout",
    "overvoltage": "is not held back by OV_SNS",
    "overcurrent": "is not held back by OC_SNS",
    "ea_out": "has its widest pulse whatever EA_OUT is",
    "bursts": "does not pause between bursts on the internal clock",
    "external_bursts": "does not pause between bursts on an external clock",
}
"""What one output alone may fail to obey."""
OUTPUT_DEFECTS = {
    name: f"{output} {what}"
    for output, pin in zip(OUTPUTS, map(str.lower, OUTPUTS), strict=True)
    for name, what in {
        f"dead_{pin}": "never switches",
        f"{pin}_low_swing": "reaches only 1.2 V",
        f"{pin}_high_in_fault": "rests high in a fault",
        **{f"{pin}_ignores_{kind}": what for kind, what in _IGNORED.items()},
    }.items()
}

_LOW_SWING_VOLTS = 1.2
_DRIVER_OHMS = 10.0
_UNLOADED_FARADS = 32e-12

Drive = tuple[float, Timing, Dimming | None]
"""The share of the widest pulse, the oscillator, and the dimming if it cuts pulses out."""


class OutputStage:
    def __init__(self, name: str, p: Values, defects: frozenset[str], *, offset: float) -> None:
        """Its pulse starts `offset` of the way into each cycle."""
        self.name = name
        self._offset = offset
        pin = name.lower()
        self._dead = not defects.isdisjoint({"dead_output", f"dead_{pin}"})
        self._ceiling = _LOW_SWING_VOLTS if f"{pin}_low_swing" in defects else inf
        self._reach = p[f"output_high.{name}"] / 100
        self._high_in_fault = f"{pin}_high_in_fault" in defects
        prefix = f"{pin}_ignores_"
        self.ignores = frozenset(d.removeprefix(prefix) for d in defects if d.startswith(prefix))
        self._pull_down = resistor(p[f"output_pull_down.{name}"])
        self._jitter = p["edge_jitter"]
        self._sink = source(0.0, _DRIVER_OHMS, 0.0, p[f"output_sink_current.{name}"])
        self._source_amps = p[f"output_source_current.{name}"]
        self._widest = p[f"max_duty.{name}"] / 100
        self._rise, self._fall = p[f"rise_time.{name}"], p[f"fall_time.{name}"]
        self._gate_amps = (p["dynamic_current"] - p["static_current"]) / 2
        self._known: tuple[Drive | None, float, bool] | None = None
        self._amps = 0.0

    def drive(
        self, now: float, node: Node, rail: float, drive: Drive | None, faulted: bool
    ) -> float:
        """Returns what the output adds to the supply current."""
        stuck = faulted and self._high_in_fault
        if node.stale or self._known != (drive, rail, stuck):
            self._known = (drive, rail, stuck)
            node.stale = True
            drive = None if self._dead else drive
            rest = self._push(rail) if stuck else self._sink
            inside = (self._pull_down, rest) if rail > 1 else (self._pull_down,)
            low = node.settle(now, inside, shown=not drive)
            self._amps = self._switch(now, node, low, rail, *drive) if drive else 0.0
        return self._amps

    def _push(self, rail: float) -> Branch:
        return source(min(rail * self._reach, self._ceiling), _DRIVER_OHMS, self._source_amps, 0.0)

    def _switch(
        self,
        now: float,
        node: Node,
        low: float,
        rail: float,
        share: float,
        timing: Timing,
        dimming: Dimming | None,
    ) -> float:
        high = solve((*node.outside, self._pull_down, self._push(rail)))[0]
        duty, burst = share * self._widest, None
        if dimming:
            burst = dimming.burst or Burst(
                timing.time(-0.5), timing.hertz / dimming.divider, dimming.duty
            )
        # The datasheets' edges are 10 to 90 %, into 1000 pF.
        load = max(node.farads - _UNLOADED_FARADS, 0.0) / 1e-9
        slowing = (0.1 + 0.9 * load) / 0.8
        rise, fall = slowing * self._rise, slowing * self._fall
        train = PulseTrain(timing, self._offset, duty, low, high, rise, fall, burst, self._jitter)
        node.show(now, train)
        on = duty * (dimming.duty if dimming else 1.0)
        node.extra_amps = on * (drawn(node.outside, high) - drawn(node.outside, low))
        return self._gate_amps * load + node.extra_amps
