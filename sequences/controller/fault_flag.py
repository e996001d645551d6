"""The LX1689's fault flag: BRITE_C goes to VDD_A."""

from station.engine import Dut, Reading, Row, step

from .dimming import choose_external_burst
from .states import restart, running, set_supply
from .strike import failed_strike, ignition

_FLAGGED_VOLTS = 1.6
_POLL_SECONDS = 0.003
_SUPPLY_OFF_SECONDS = 0.005


@step("fault_flag", "fault_reset_enable", needs=failed_strike)
def flag_and_reset_by_enable(dut: Dut, flag: Row, reset: Row) -> None:
    flag.record(dut.pin("BRITE_C").volts())
    restart(dut, reset.at)
    reset.record(dut.pin("BRITE_C").volts())


@step("fault_reset_supply", needs=ignition)
def reset_by_supply(dut: Dut, row: Row) -> None:
    dut.pin("supply").power(0, row.at.max_supply_current, range_volts=row.at.v_batt)
    dut.wait(_SUPPLY_OFF_SECONDS)
    set_supply(dut, row.at)
    row.record(dut.pin("BRITE_C").volts())


@step("clock_lost_timeout")
def lost_clock(dut: Dut, row: Row) -> None:
    at, flag = row.at, dut.pin("BRITE_C")
    with running(dut, at):
        choose_external_burst(dut, at)
    dut.pin("BRITE_IN").drive(at.brite)
    dut.settle()
    asked = dut.now()
    dut.pin("dim_clock").drive(0)
    stopped = clear = dut.now()
    patience = 1.5 * (row.high or 1.0)

    def flagged() -> bool:
        nonlocal clear
        looked = dut.now()
        if flag.volts() > _FLAGGED_VOLTS:
            return True
        clear = looked
        return False

    if dut.wait_until(flagged, patience, every=_POLL_SECONDS):
        earliest, latest = clear - stopped, dut.now() - asked
        row.record(Reading((earliest + latest) / 2, (latest - earliest) / 2, "daq"))
    else:
        row.fail(f"there was no fault {patience:g} s after the clock stopped")
    dut.pin("I_SNS").release()
