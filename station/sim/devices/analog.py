"""A controller's analog blocks: regulator, bias oscillator and error amplifier."""

from collections.abc import Callable, Mapping

from station.sim.circuit import Branch, Node, drawn, resistor, solve, source

Values = Mapping[str, float]
"""A unit's physical parameters."""
Sees = Callable[..., float]
"""Gives a node's voltage now, and wakes the model when it passes the thresholds that follow."""

DISCHARGED = (resistor(500),)
NOMINAL_I_R_OHMS = 80.6e3
_REGULATOR_OHMS = 0.6
_REGULATOR_LIMIT = 0.06
_OWN_LOAD_AMPS = 1e-3
"""The regulator cannot sink: only the chip's own circuits pull a rail down."""


def regulate(
    now: float, node: Node, volts: float, target: float, ohms: float, bleed_ohms: float = 500
) -> float:
    """A low-dropout regulator whose pass device has `ohms`; returns its load current."""
    if node.stale:
        node.refresh()
    if volts <= 0:
        node.settle(now, (resistor(bleed_ohms),))
        return 0.0
    branch = source(target, _REGULATOR_OHMS, _REGULATOR_LIMIT, _OWN_LOAD_AMPS)
    level = solve((*node.outside, branch))[0]
    if volts - ohms * drawn(node.outside, level) < level:
        branch = source(volts, ohms, _REGULATOR_LIMIT, _OWN_LOAD_AMPS)
    return -drawn((branch,), node.settle(now, (branch,)))


def oscillate(now: float, node: Node, p: Values, fast_ohms: float) -> float:
    """The frequency follows the current out of I_R, to `max_run_frequency` at `fast_ohms`."""
    branch = source(p["ir_voltage"], 10.0, p["ir_max_current"], 0.0)
    amps = -drawn((branch,), node.settle(now, (branch,)))
    current = min(amps * NOMINAL_I_R_OHMS / p["ir_voltage"], 12.0)
    fast = NOMINAL_I_R_OHMS / fast_ohms
    flattening = (p["run_frequency"] * fast / p["max_run_frequency"] - 1) / (fast - 1)
    return p["run_frequency"] * current / max(1 + flattening * (current - 1), 0.3)


def amplify(now: float, node: Node, p: Values, rail: float, difference: float) -> float:
    """A transconductance stage with limited current and swing; returns its output."""
    amps = p["ea_transconductance"] * (difference - p["ea_offset"])
    if amps > 0:
        ceiling = min(p["ea_output_high"], rail)
        return node.settle(now, (source(ceiling, 1e3, min(amps, p["ea_source_current"]), 0.0),))
    floor = source(p["ea_output_low"], 1e3, 1e-9, min(-amps, p["ea_sink_current"]) + 1e-12)
    return node.settle(now, (floor,))


def leak(amps: float) -> Branch:
    """A leakage current that flows whatever the pin's voltage, within the clamps."""
    return (-0.7, 1e-3, 0.0, amps) if amps > 0 else (6.0, 1e-3, amps, 0.0)
