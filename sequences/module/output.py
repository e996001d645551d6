"""The lamps at full brightness, and what that draws."""

from station.engine import Corner, Dut, Edges, Row, step

from ..pulses import frequency
from .results import record
from .states import give_up, lamp_at, light
from .steady import average_currents

_FREQUENCY_SECONDS = 0.005
_FAR_OUT = 1.25


def _at_brightness(dut: Dut, at: Corner) -> None:
    light(dut, at)
    dut.pin("BRITE").drive(at.brite)


def _downwards(*rows: Row) -> list[float]:
    """Each supply level once, since a change is slow. The plans arrive at the highest."""
    return sorted({corner.v_in for row in rows for corner in row.corners}, reverse=True)


def _record_frequency(dut: Dut, row: Row, edges: Edges, v_in: float) -> None:
    for corner in row.corners:
        if corner.v_in == v_in:
            _at_brightness(dut, corner)
            row.record(frequency(edges, edges.watch(_FREQUENCY_SECONDS)), corner)


@step("run_frequency")
def run_frequency(dut: Dut, row: Row) -> None:
    with dut.lamps[0].edges("amps") as edges:
        for v_in in _downwards(row):
            _record_frequency(dut, row, edges, v_in)


@step("lamp_current", "run_frequency")
def lamp_current(dut: Dut, row: Row, run_frequency: Row) -> None:
    with dut.lamps[0].edges("amps") as edges:
        for v_in in _downwards(row, run_frequency):
            brite = None
            for corner in (corner for corner in row.corners if corner.v_in == v_in):
                if corner.brite != brite:
                    _at_brightness(dut, corner)
                    brite, currents = corner.brite, average_currents(dut, corner)
                record(dut, row, currents[lamp_at(dut, corner)], corner)
            _record_frequency(dut, run_frequency, edges, v_in)


@step("run_current")
def run_current(dut: Dut, row: Row) -> None:
    """A lamp keeps its voltage and a resistor does not, so this is scaled to any `lamp_voltage`."""
    for corner in row.corners:
        _at_brightness(dut, corner)
        currents = [float(amps) for amps in average_currents(dut, corner).values()]
        amps = dut.pin("V_IN").amps()
        watts = sum(each**2 for each in currents) * corner.lamp_load
        if (volts := corner.get("lamp_voltage")) and watts:
            amps *= volts * sum(currents) / watts
            amps = amps.widened(amps * dut.lamps[0].passive_error)
        row.record(amps, corner)
        if not (row.low or 0.0) / _FAR_OUT <= amps <= (row.high or amps) * _FAR_OUT:
            give_up(dut, "it would overheat, or it keeps collapsing the supply")
