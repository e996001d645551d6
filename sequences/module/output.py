"""The lamps at full brightness, and what that draws."""

from station.engine import Dut, Row, step

from ..pulses import frequency
from .results import average_current, record
from .states import dim, lamp_at, light

_FREQUENCY_SECONDS = 0.01


@step("lamp_current")
def lamp_current(dut: Dut, row: Row) -> None:
    for corner in row.corners:
        light(dut, corner)
        dim(dut, corner, corner.brite)
        record(dut, row, average_current(lamp_at(dut, corner)), corner)


@step("run_frequency")
def run_frequency(dut: Dut, row: Row) -> None:
    # Downwards, which spares the plans one slow change of the supply.
    for corner in sorted(row.corners, key=lambda corner: -corner.v_in):
        light(dut, corner)
        dim(dut, corner, corner.brite)
        with lamp_at(dut, corner).edges("amps") as edges:
            row.record(frequency(edges, edges.watch(_FREQUENCY_SECONDS)), corner)


@step("run_current")
def run_current(dut: Dut, row: Row) -> None:
    for corner in row.corners:
        light(dut, corner)
        dim(dut, corner, corner.brite)
        row.record(dut.pin("V_IN").amps(), corner)
