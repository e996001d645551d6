"""Contact and short checks at low current, then the first light. Each failure ends the run."""

from station.engine import Corner, Dut, Reading, Row, step

from .results import amplitude, is_outside
from .states import fit_lamps, lamp_at, power_down, require_supply, rest_inputs, stand_by, wake

_SLEEP_RANGE_AMPS = 100e-6
"""The lowest range on which the SMU is stable with a bulk capacitor."""


@step("contact_pins", gate=True)
def pin_contact(dut: Dut, row: Row) -> None:
    for corner in row.corners:
        pin = dut.pin(corner.pin)
        with dut.setup():
            pin.force(corner.level, corner.max_current)
        row.record(pin.amps(), corner)


def _charged_current(dut: Dut, at: Corner) -> Reading:
    """Asleep on the SMU, once the bulk capacitor has charged."""
    supply = dut.pin("V_IN")
    dut.pin("SLEEP").drive(at.get("sleep", 0))
    with dut.setup(keep=("SLEEP",)):
        supply.force(at.v_in, at.max_check_current)
        rest_inputs(dut, brite=0)
        fit_lamps(dut, at.lamp_load)
    dut.wait_until(lambda: not supply.limiting(), at.charge_within)
    dut.wait(at.warm_up)
    return supply.amps()


@step("contact_supply", gate=True)
def supply_short(dut: Dut, row: Row) -> None:
    row.record(_charged_current(dut, row.at))


@step("contact_enabled", gate=True, needs=supply_short)
def supply_contact(dut: Dut, row: Row) -> None:
    dut.pin("V_IN").force(row.at.v_in, row.at.max_check_current)
    dut.pin("SLEEP").drive(row.at.sleep_on)
    dut.wait(row.at.settling)
    row.record(dut.pin("V_IN").amps())


@step("sleep_current")
def sleep_current(dut: Dut, row: Row) -> None:
    supply = dut.pin("V_IN")
    amps = _charged_current(dut, row.at)
    if amps < 0.9 * _SLEEP_RANGE_AMPS:
        supply.force(row.at.v_in, _SLEEP_RANGE_AMPS)
        dut.wait(row.at.warm_up)
        amps = supply.amps(nplc=1)
    row.record(amps)


@step("first_light", gate=True)
def first_light(dut: Dut, row: Row) -> None:
    stand_by(dut, row.at, row.at.lamp_load)
    wake(dut, row.at, row.at.sleep_on)
    currents = {corner: amplitude(lamp_at(dut, corner)) for corner in row.corners}
    require_supply(dut)
    if any(is_outside(row, amps) for amps in currents.values()):
        power_down(dut)
    for corner, amps in currents.items():
        row.record(amps, corner)
