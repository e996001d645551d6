"""The LX1689's fault flag: BRITE_C goes to VDD_A until the fault is cleared."""

from station.engine import Dut, Row, step

from .protection import pulses_with_lamp_back
from .states import hold_in_reset, set_supply
from .strike import failed_strike, ignition

_SUPPLY_OFF_SECONDS = 0.005


@step("fault_flag", "fault_reset_enable", needs=failed_strike)
def flag_and_reset_by_enable(dut: Dut, flag: Row, reset: Row) -> None:
    flag.record(dut.pin("BRITE_C").volts())
    hold_in_reset(dut, reset.at)
    dut.pin("ENABLE").drive(reset.at.enable_on)
    reset.record(dut.pin("BRITE_C").volts())


@step("restrike_pulses", "fault_reset_supply", needs=ignition)
def off_until_supply_is_cycled(dut: Dut, restrike: Row, reset: Row) -> None:
    at = reset.at
    restrike.record(pulses_with_lamp_back(dut, restrike.at))
    dut.pin("supply").power(0, at.max_supply_current, range_volts=at.v_batt)
    dut.wait(_SUPPLY_OFF_SECONDS)
    set_supply(dut, at)
    reset.record(dut.pin("BRITE_C").volts())
