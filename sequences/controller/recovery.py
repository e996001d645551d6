"""Clearing a fault on a part that has no flag for it: the outputs must start again."""

from collections.abc import Generator

from station.engine import Corner, Dut, Reading, Row, step

from .protection import pulses_with_lamp_back
from .states import cycle_enable, lit, lower_supply, powered, starts_switching
from .strike import failed_strike, frozen_sweep_drift, ignition

_SUPPLY_LOW_SECONDS = 0.005


def _restarted_output(dut: Dut, at: Corner) -> Reading:
    starts_switching(dut, at)
    return dut.pin("AOUT").volts()


@step("fault_reset_enable", "overcurrent_freeze", needs=failed_strike)
def restart_by_enable(dut: Dut, reset: Row, freeze: Row) -> None:
    """The strike that follows serves to show that an overcurrent holds the sweep."""
    cycle_enable(dut, reset.at)
    with powered(dut, reset.at):
        dut.pin(freeze.at.pin).drive(0)
    with dut.pin("AOUT").edges() as edges:
        reset.record(_restarted_output(dut, reset.at))
        freeze.record(frozen_sweep_drift(dut, edges, freeze.at))


@step("restrike_pulses", "fault_reset_supply", needs=ignition)
def off_until_supply_is_cycled(dut: Dut, restrike: Row, reset: Row) -> Generator[None, None, None]:
    """The supply only dips into lockout: at 0 V, ENABLE would have to go low too."""
    at = reset.at
    restrike.record(pulses_with_lamp_back(dut, restrike.at))
    dut.pin("BRITE_IN").drive(0)
    lower_supply(dut, at, at.v_batt_low, at.v_batt)
    dut.wait(_SUPPLY_LOW_SECONDS)
    lower_supply(dut, at, at.v_batt, at.v_batt)
    yield
    with lit(dut, at):
        pass
    reset.record(_restarted_output(dut, at))
