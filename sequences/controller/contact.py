"""Contact and short checks, at low current, before full power.

They stay inside the ratings, so they use the pins' resistive paths and not their clamp diodes.
"""

from station.engine import Dut, Row, step

from .dimming import brite_out
from .inputs import record_ohms
from .states import power_up, powered, while_awake

_SLEEP_RANGE_AMPS = 100e-6


@step("contact_supply", gate=True)
def supply_contact(dut: Dut, row: Row) -> None:
    supply = dut.pin("supply")
    with dut.setup():
        supply.power(row.at.v_batt, row.at.max_supply_current)
        dut.pin("ENABLE").drive(0)
    amps = supply.amps()
    if amps < 0.9 * _SLEEP_RANGE_AMPS:
        # The first range cannot tell a sleeping unit from an empty socket.
        supply.power(row.at.v_batt, _SLEEP_RANGE_AMPS)
        amps = supply.amps()
    row.record(amps)


@step("contact_pins", "output_pull_down", gate=True)
def pin_contact(dut: Dut, row: Row, pull_down: Row) -> None:
    currents = {}
    for corner in row.corners:
        pin = dut.pin(corner.pin)
        pin.force(corner.level, corner.max_current, range_volts=5)
        row.record(amps := pin.amps(), corner)
        currents[corner.pin] = (pin.applied(), amps)
    for corner in pull_down.corners:
        record_ohms(pull_down, *currents[corner.pin], corner)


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


@step("contact_bias", "contact_dimmer")
def bias_and_dimmer_contact(dut: Dut, bias: Row, row: Row) -> None:
    power_up(dut, row.at)
    bias.record(while_awake(dut, bias.at, dut.pin("I_R").volts))
    row.record(while_awake(dut, row.at, lambda: brite_out(dut)))
