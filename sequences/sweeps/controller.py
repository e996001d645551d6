"""Sweeps that the controllers share. Each takes its range from the rows of the limit file."""

from collections.abc import Iterator

import numpy as np

from station.characterize import Axis, Plot, spaced
from station.engine import Corner, Dut, NoResponse

from ..controller.dimming import analog_level, choose_internal_burst, measure_duty, set_brightness
from ..controller.states import disable, enable, known, power_up, powered, run, running
from ..pulses import frequency
from .corners import varied

_SUPPLY = Axis("Supply", "V")
_BRITE = Axis("BRITE_IN", "V")
_FREQUENCY = Axis("Frequency", "Hz")
_GATE_SECONDS = 0.002
_STRIKE_SECONDS = 0.3
_STRIKE_POINTS = 240


def _supplies(dut: Dut) -> list[float]:
    return [float(corner["v_batt"]) for corner in dut.spec.supply_corners]


def _at_supply(dut: Dut, at: Corner, volts: float | None = None) -> Corner:
    """By default the nominal one. Where ENABLE's rating hangs on the supply, it follows."""
    volts = float(dut.spec.conditions["v_batt"]) if volts is None else volts
    level = min(at.enable_on, volts + at.get("enable_above_supply", at.enable_on))
    return varied(at, v_batt=volts, enable_on=level)


def _brite_levels(dut: Dut) -> list[float]:
    """From nothing to a little past full brightness."""
    return spaced(0, 1.2 * float(dut.spec.conditions["brite_full"]), 42)


def analog_dimming(dut: Dut, celsius: float) -> Iterator[Plot]:
    plot = Plot("Analog dimming", _BRITE, Axis("BRITE_OUT", "V"))
    for row in ("brite_out_max", "reverse_brite_out_max"):
        at = dut.spec.rows[row].corners[0]
        for brite in _brite_levels(dut):
            plot.add(brite, analog_level(dut, at, brite), at.polarity)
    yield plot


def burst_dimming(dut: Dut, celsius: float) -> Iterator[Plot]:
    plot = Plot("Burst dimming", _BRITE, Axis("Burst duty", "%"))
    for row in ("burst_duty_min", "reverse_burst_duty_min"):
        at = dut.spec.rows[row].corners[0]
        with running(dut, at):
            choose_internal_burst(dut, at)
        with dut.pin("AOUT").edges() as edges:
            for brite in _brite_levels(dut):
                set_brightness(dut, at, brite)
                plot.add(brite, measure_duty(edges, at), at.polarity)
    yield plot


def frequency_against_bias(dut: Dut, celsius: float) -> Iterator[Plot]:
    """The SMU draws current beside the nominal resistor, up to what the fastest one would."""
    at, pin = dut.spec.rows["run_frequency"].corners[0], dut.pin("I_R")
    fastest = dut.spec.rows["max_run_frequency"].corners[0].r_ir
    bias = dut.spec.rows["ir_voltage"].typical or 1.0
    plot = Plot("Run frequency against I_R", Axis("Current out of I_R", "A"), _FREQUENCY)
    run(dut, _at_supply(dut, at))
    with dut.pin("AOUT").edges() as edges:
        for extra in spaced(0, bias * (1 / fastest - 1 / at.r_ir), 16):
            pin.load(extra)
            amps = pin.volts() / at.r_ir - (pin.amps() if extra else 0)
            plot.add(amps, frequency(edges, edges.watch(_GATE_SECONDS)))
    yield plot


def regulation(dut: Dut, celsius: float) -> Iterator[Plot]:
    """Against the supply and, where the row is specified under load, against that."""
    for row in (dut.spec.rows[name] for name in ("vdd_a", "vdd_p") if name in dut.spec.rows):
        at = row.corners[0]
        pin, output = dut.pin(at.pin), Axis(at.pin, "V")
        supplies = [corner.v_batt for corner in row.corners]
        line = Plot(f"{at.pin} against supply", _SUPPLY, output, row.low, row.high)
        for volts in spaced(min(supplies), max(supplies), 13):
            power_up(dut, _at_supply(dut, at, volts))
            line.add(volts, pin.volts())
        yield line

        if not (most := max(corner.load for corner in row.corners)):
            continue
        load = Plot(f"{at.pin} against load", Axis("Load", "A"), output, row.low, row.high)
        for amps in spaced(0, most, 11):
            with powered(dut, _at_supply(dut, at)):
                pin.load(amps)
            load.add(amps, pin.volts())
        yield load


def strike_sweep(dut: Dut, celsius: float) -> Iterator[Plot]:
    """With no lamp: the output's frequency from the start, for a few sweeps."""
    delay = dut.spec.rows["power_on_delay"]
    at = delay.corners[0]
    power_up(dut, at)
    disable(dut)
    with dut.pin("AOUT").edges(start_on=dut.pin("ENABLE")) as edges:
        enable(dut, at)
        dut.wait((delay.typical or 0) + _STRIKE_SECONDS)
        times = edges.so_far()
    if len(times) < 2 * _STRIKE_POINTS:
        raise NoResponse("AOUT does not switch")
    plot = Plot("Strike sweep", Axis("Time from ENABLE", "s"), _FREQUENCY)
    for block in np.array_split(times, _STRIKE_POINTS):
        plot.add(block.mean(), (len(block) - 1) / (block[-1] - block[0]))
    yield plot


def _shmoo_supplies(dut: Dut) -> list[float]:
    """Close together from under the lockout to the lowest specified supply, then far apart."""
    lowest, highest = min(_supplies(dut)), max(_supplies(dut))
    stopped = dut.spec.rows["uvlo_stop"].low or lowest / 2
    return [*spaced(stopped, lowest, 13), *spaced(lowest, highest, 5, log=True)[1:]]


def regulator_shmoo(dut: Dut, celsius: float) -> Iterator[Plot]:
    row = dut.spec.rows["vdd_a"]
    at = row.corners[0]
    pin, most = dut.pin(at.pin), max(corner.load for corner in row.corners)
    title = f"Shmoo of {at.pin}: supply against {'load' if most else 'temperature'}"
    plot = Plot(title, _SUPPLY, Axis(at.pin, "V"), row.low, row.high, shmoo=True)
    for amps in spaced(0, most, 3 if most else 1):
        for volts in _shmoo_supplies(dut):
            with powered(dut, _at_supply(dut, at, volts)):
                pin.load(amps)
            plot.add(volts, pin.volts(), f"{1000 * amps:g} mA" if most else "")
    yield plot


def frequency_shmoo(dut: Dut, celsius: float) -> Iterator[Plot]:
    """Each point starts from reset, so it shows where the unit starts as well as runs."""
    row = dut.spec.rows["run_frequency"]
    title = "Shmoo of start-up and run frequency: supply against temperature"
    plot = Plot(title, _SUPPLY, _FREQUENCY, row.low, row.high, shmoo=True)
    for volts in _shmoo_supplies(dut):
        at = _at_supply(dut, row.corners[0], volts)
        known(dut).lit = False
        try:
            run(dut, at)
            with dut.pin("AOUT").edges() as edges:
                plot.add(volts, frequency(edges, edges.watch(_GATE_SECONDS)))
        except NoResponse:
            plot.add(volts, None)
    yield plot


sweeps = [
    analog_dimming,
    burst_dimming,
    frequency_against_bias,
    strike_sweep,
    regulation,
    regulator_shmoo,
    frequency_shmoo,
]
