"""Regulators, supply currents, the bias pin, and the thresholds that turn the chip on."""

from station.engine import Dut, NoResponse, Reading, Row, step

from ..search import record_point, switching_point
from .states import lit, lower_supply, power_up, powered, running, set_supply, starts_switching

SLEEP_RANGE_AMPS = 100e-6
_RAIL_UP_VOLTS = 1.2
_BIAS_UP_VOLTS = 0.4
_RUNAWAY_VOLTS = 9.8
"""The fixture's buffers saturate just above this."""


@step("vdd_a")
def regulators(dut: Dut, *rows: Row) -> None:
    for row in rows:
        pin = dut.pin(row.at.pin)
        # By load first: the supply changes faster than the load does.
        for corner in sorted(row.corners, key=lambda corner: corner.load):
            with powered(dut, corner):
                pin.load(corner.load)
            if (volts := pin.volts()) > _RUNAWAY_VOLTS:
                row.fail(f"{pin.name} is above {_RUNAWAY_VOLTS:g} V", corner)
                raise NoResponse(f"{pin.name} is not regulated", final=True)
            row.record(volts, corner)


@step("vdd_a_dropout")
def dropout(dut: Dut, *rows: Row) -> None:
    for row in rows:
        if row.corners:
            record_point(row, _dropout(dut, row))


def _dropout(dut: Dut, row: Row) -> Reading | None:
    at, pin = row.at, dut.pin(row.at.pin)
    with powered(dut, at):
        set_supply(dut, at, at.search_from)
        pin.load(at.load)
    sagged = pin.volts() * (1 - at.sag / 100)
    supply = switching_point(
        dut,
        dut.pin("supply"),
        lambda volts: set_supply(dut, at, volts),
        lambda: pin.volts() < sagged,
        at.search_from,
        at.search_to,
        at.resolution,
        hysteresis=False,
    )
    return None if supply is None else supply - sagged


@step("sleep_current")
def sleep_current(dut: Dut, *rows: Row) -> None:
    supply = dut.pin("supply")
    for row in rows:
        at = row.at
        with powered(dut, at):
            dut.pin("ENABLE").drive(at.enable)
        # The supply capacitor charges first, under the normal limit.
        dut.settle()
        supply.power(at.v_batt, SLEEP_RANGE_AMPS)
        row.record(supply.amps(nplc=1))


@step("dynamic_current")
def supply_current(dut: Dut, *rows: Row) -> None:
    for row in rows:
        for corner in row.corners:
            with running(dut, corner):
                for output in ("AOUT", "BOUT"):
                    dut.pin(output).fit(farads=corner.get("c_load"))
            row.record(dut.pin("supply").amps(), corner)


@step("supply_range")
def supply_range(dut: Dut, row: Row) -> None:
    for corner in row.corners:
        with lit(dut, corner):
            pass
        runs = starts_switching(dut, corner)
        row.confirm(runs, dut.pin("supply").applied(), "the outputs do not switch", corner)


@step("enable_run_threshold", "enable_shutdown_threshold")
def enable_thresholds(dut: Dut, run: Row, shutdown: Row) -> None:
    at, pin, rail = run.at, dut.pin("ENABLE"), dut.pin("analog_rail")
    power_up(dut, at)
    low, high = at.search_from, at.search_to

    def is_on() -> bool:
        return rail.volts() > _RAIL_UP_VOLTS

    record_point(run, switching_point(dut, pin, pin.drive, is_on, low, high, at.resolution))
    falling = switching_point(dut, pin, pin.drive, lambda: not is_on(), high, low, at.resolution)
    record_point(shutdown, falling)


@step("uvlo_start", "uvlo_stop", "uvlo_hysteresis")
def undervoltage_lockout(dut: Dut, start: Row, stop: Row, hysteresis: Row) -> None:
    """The bias on I_R shows the lockout at once; the outputs would wait out the power-on delay."""
    at, pin = start.at, dut.pin("supply")
    low, high = at.search_from, at.search_to
    with powered(dut, at):
        dut.pin("BRITE_IN").drive(0)

    def apply(volts: float) -> None:
        lower_supply(dut, at, volts, high)

    def is_on() -> bool:
        return dut.pin("I_R").volts() > _BIAS_UP_VOLTS

    rising = switching_point(dut, pin, apply, is_on, low, high, at.resolution)
    falling = switching_point(dut, pin, apply, lambda: not is_on(), high, low, at.resolution)
    record_point(start, rising)
    record_point(stop, falling)
    record_point(hysteresis, None if rising is None or falling is None else rising - falling)


@step("ir_voltage")
def bias_voltage(dut: Dut, voltage: Row) -> None:
    pin = dut.pin("I_R")
    for corner in sorted(voltage.corners, key=lambda corner: corner.get("load", 0)):
        with powered(dut, corner):
            if corner.get("load") is not None:
                pin.fit()
                pin.load(corner.load)
        voltage.record(pin.volts(), corner)


@step("ir_max_current")
def bias_current(dut: Dut, current: Row) -> None:
    pin = dut.pin("I_R")
    with powered(dut, current.at):
        pin.fit()
        pin.force(current.at.level, current.at.max_current)
    current.record(-pin.amps())
