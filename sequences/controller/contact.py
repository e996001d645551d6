"""Contact and short checks, at low current, before full power.

They stay inside the ratings, so they use the pins' resistive paths and not their clamp diodes.
"""

from station.engine import Dut, Row, step

from .dimming import brite_out
from .power import SLEEP_RANGE_AMPS
from .states import power_up, powered


@step("contact_supply", gate=True)
def supply_contact(dut: Dut, row: Row) -> None:
    supply = dut.pin("supply")
    with dut.setup():
        supply.power(row.at.v_batt, row.at.max_supply_current)
        dut.pin("ENABLE").drive(0)
    amps = supply.amps()
    if amps < 0.9 * SLEEP_RANGE_AMPS:
        # The first range cannot tell a sleeping unit from an empty socket.
        supply.power(row.at.v_batt, SLEEP_RANGE_AMPS)
        amps = supply.amps()
    row.record(amps)


@step("contact_pins", gate=True)
def pin_contact(dut: Dut, row: Row) -> None:
    for corner in row.corners:
        pin = dut.pin(corner.pin)
        pin.force(corner.level, corner.max_current)
        row.record(pin.amps(), corner)


@step("contact_inputs")
def input_contact(dut: Dut, row: Row) -> None:
    """Too small a level to disturb a strike."""
    for corner in row.corners:
        with powered(dut, corner):
            dut.pin(corner.pin).force(corner.level, corner.max_current, range_volts=5)
        row.record(dut.pin(corner.pin).amps(), corner)


@step("contact_enabled", "contact_rails", gate=True)
def first_power(dut: Dut, current: Row, rails: Row) -> None:
    with powered(dut, current.at):
        dut.pin("BRITE_IN").drive(0)
    current.record(dut.pin("supply").amps())
    for corner in rails.corners:
        rails.record(dut.pin(corner.pin).volts(), corner)


@step("contact_dimmer")
def dimmer_contact(dut: Dut, row: Row) -> None:
    power_up(dut, row.at)
    row.record(brite_out(dut))
