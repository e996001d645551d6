"""Sweeps that the inverter modules share. Each takes its range from the limit file."""

from collections.abc import Iterator

from station.characterize import Axis, Plot, spaced
from station.engine import Dut, NoResponse
from station.spec.model import RowSpec

from ..module.states import light, power_down, rating, stand_by, wake
from ..module.steady import average_currents, burst_rates, duties, lamp_cycles
from .corners import varied

_SUPPLY = Axis("V_IN", "V")
LAMP_CURRENT = Axis("RMS lamp current", "A")
_UNDERVOLTAGE = 0.7
"""The shmoo starts at this fraction of the lowest specified supply."""
_ENVELOPE_POLL = 0.01
_STRIKING_VOLTS = 100.0
_OVERRUN = 1.1
_ROOM_LIMITS = "These limits are printed for 25 °C; elsewhere they are only a yardstick."


def recommended(dut: Dut, name: str) -> tuple[float, float]:
    figure = next(figure for figure in dut.spec.recommended if figure.id == name)
    return figure.min or 0.0, figure.max or 0.0


def _full_brightness(dut: Dut) -> RowSpec:
    rows = dut.spec.rows
    return rows.get("lamp_current") or rows["lamp_current_no_boost"]


def dimming(dut: Dut, celsius: float) -> Iterator[Plot]:
    at = dut.spec.rows["burst_duty_min"].corners[0]
    plot = Plot("Burst dimming", Axis("BRITE", "V"), Axis("Burst duty", "%"))
    light(dut, at)
    with lamp_cycles(dut) as cycles:
        rates = burst_rates(dut, at, cycles)
        for brite in spaced(*recommended(dut, "brite"), 21):
            dut.pin("BRITE").drive(brite)
            plot.add(brite, duties(dut, at, cycles, rates)[dut.lamps[0]])
    yield plot


def line_regulation(dut: Dut, celsius: float) -> Iterator[Plot]:
    row = _full_brightness(dut)
    title, note = "Lamp current against supply", _ROOM_LIMITS * row.room_only
    output = Plot(title, _SUPPLY, LAMP_CURRENT, row.low, row.high, note=note)
    drawn = Plot("Input current against supply", _SUPPLY, Axis("Input current", "A"))
    for volts in spaced(*recommended(dut, "v_in"), 8):
        light(dut, varied(row.corners[0], v_in=volts))
        for lamp, amps in average_currents(dut, row.corners[0]).items():
            output.add(volts, amps, lamp.name * (len(dut.lamps) > 1))
        drawn.add(volts, dut.pin("V_IN").amps())
    yield from (output, drawn)


def strike_envelope(dut: Dut, celsius: float) -> Iterator[Plot]:
    """With the lamps open. The gates have just shown that the unit times out within its rating."""
    timeout, rated = dut.spec.rows["fault_timeout"], rating(dut, "output_voltage")
    at, seconds = timeout.corners[0], _OVERRUN * (timeout.high or timeout.typical or 0.0)
    note = "A spike at the end is the charge left at the last crest, on its way to the bleeder."
    axes = Axis("Time from the start of the strike", "s"), Axis("Open-lamp voltage, RMS", "V")
    plot = Plot("Strike envelope", *axes, note=note)
    stand_by(dut, at, None)
    volts = max(dut.rms(dut.lamps))
    plot.add(0.0, volts)
    wake(dut, at, lambda: max(dut.rms(dut.lamps)) > _STRIKING_VOLTS)
    woken = dut.now()
    while dut.now() < woken + seconds:
        dut.wait(_ENVELOPE_POLL)
        before, volts = volts, max(dut.rms(dut.lamps))
        # That spike may pass the rating, which is in RMS, but is gone by the next reading.
        if min(before, volts) > rated:
            power_down(dut)
            raise NoResponse(f"{volts:.0f} V is above the rating of {rated:g} V")
        plot.add(dut.now() - woken, volts)
    power_down(dut)
    yield plot


def supply_shmoo(dut: Dut, celsius: float) -> Iterator[Plot]:
    """Each point starts from sleep, so it shows where the module starts as well as regulates."""
    row, (lowest, highest) = _full_brightness(dut), recommended(dut, "v_in")
    title = "Shmoo of start-up and lamp current: supply against temperature"
    note = _ROOM_LIMITS * row.room_only
    plot = Plot(title, _SUPPLY, LAMP_CURRENT, row.low, row.high, shmoo=True, note=note)
    for volts in [*spaced(_UNDERVOLTAGE * lowest, lowest, 7), *spaced(lowest, highest, 5)[1:]]:
        at = varied(row.corners[0], v_in=volts)
        stand_by(dut, at, at.lamp_load)
        try:
            light(dut, at)
        except NoResponse:
            plot.add(volts, None)
        else:
            currents = average_currents(dut, at).values()
            plot.add(volts, max(currents, key=lambda amps: abs(amps - (row.typical or 0.0))))
    yield plot
