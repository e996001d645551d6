"""One of a controller's two gate drivers."""

from station.sim.circuit import Node, drawn, resistor, solve, source
from station.sim.devices.analog import Values
from station.sim.devices.dimmer import Dimming
from station.sim.devices.oscillator import Burst, PulseTrain, Timing

OUTPUTS = ("AOUT", "BOUT")

_PULL_DOWN = resistor(10e3)
_DRIVER_OHMS = 10.0
_UNLOADED_FARADS = 32e-12

Drive = tuple[float, Timing, Dimming | None]
"""The share of the widest pulse, the oscillator, and the dimming if it cuts pulses out."""


class OutputStage:
    def __init__(self, name: str, p: Values, *, offset: float, dead: bool) -> None:
        """Its pulse starts `offset` of the way into each cycle."""
        self.name = name
        self._offset = offset
        self._dead = dead
        self._sink = source(0.0, _DRIVER_OHMS, 0.0, p[f"output_sink_current.{name}"])
        self._source_amps = p[f"output_source_current.{name}"]
        self._widest = p[f"max_duty.{name}"] / 100
        self._rise, self._fall = p[f"rise_time.{name}"], p[f"fall_time.{name}"]
        self._gate_amps = (p["dynamic_current"] - p["static_current"]) / 2
        self._known: tuple[Drive | None, float] | None = None
        self._amps = 0.0

    def drive(self, now: float, node: Node, rail: float, drive: Drive | None) -> float:
        """Returns what the output adds to the supply current."""
        if node.stale or self._known != (drive, rail):
            self._known = (drive, rail)
            node.stale = True
            drive = None if self._dead else drive
            inside = (_PULL_DOWN, self._sink) if rail > 1 else (_PULL_DOWN,)
            low = node.settle(now, inside, shown=not drive)
            self._amps = self._switch(now, node, low, rail, *drive) if drive else 0.0
        return self._amps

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
        push = source(rail, _DRIVER_OHMS, self._source_amps, 0.0)
        high = solve((*node.outside, _PULL_DOWN, push))[0]
        duty, burst = share * self._widest, None
        if dimming:
            burst = dimming.burst or Burst(
                timing.time(-0.5), timing.hertz / dimming.divider, dimming.duty
            )
        # The datasheets' edges are 10 to 90 %, into 1000 pF.
        load = max(node.farads - _UNLOADED_FARADS, 0.0) / 1e-9
        slowing = (0.1 + 0.9 * load) / 0.8
        rise, fall = slowing * self._rise, slowing * self._fall
        node.show(now, PulseTrain(timing, self._offset, duty, low, high, rise, fall, burst))
        on = duty * (dimming.duty if dimming else 1.0)
        node.extra_amps = on * (drawn(node.outside, high) - drawn(node.outside, low))
        return self._gate_amps * load + node.extra_amps
