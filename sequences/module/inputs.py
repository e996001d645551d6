"""Input currents, and the levels on SLEEP."""

from station.engine import Dut, Row, step

from .results import bound_for, level_on
from .states import dim, light, stand_by, wake

_DARK_AMPS = 0.1e-3


@step("sleep_input_current")
def pin_currents(dut: Dut, *rows: Row) -> None:
    for row in rows:
        for corner in row.corners:
            pin = dut.pin(corner.pin)
            if pin.source != "smu":
                light(dut, corner)
                dim(dut, corner, corner.get("brite", corner.brite_full))
            pin.force(corner.level, corner.max_current)
            dut.wait(corner.settling)
            row.record(pin.amps(nplc=1), corner)


@step("vsync_impedance")
def input_impedance(dut: Dut, row: Row) -> None:
    at, pin = row.at, dut.pin(row.at.pin)
    light(dut, at)
    points = []
    for level in (at.level_low, at.level_high):
        pin.force(level, at.max_current)
        points.append((pin.applied(), pin.amps(nplc=1)))
    (low, least), (high, most) = points
    if most > least:
        row.record((high - low) / (most - least))
    else:
        row.fail("its current does not rise with its voltage")


@step("sleep_run_level")
def sleep_run_level(dut: Dut, row: Row) -> None:
    pin = dut.pin("SLEEP")
    for corner in row.corners:
        stand_by(dut, corner, corner.lamp_load)
        level = bound_for(dut, pin, corner.sleep, by="ao")
        lit = wake(dut, corner, level)
        row.confirm(lit, level_on(pin, level), "the lamps do not light", corner)


@step("sleep_off_level")
def sleep_off_level(dut: Dut, row: Row) -> None:
    pin = dut.pin("SLEEP")

    def is_dark() -> bool:
        return all(lamp.rms("amps") < _DARK_AMPS for lamp in dut.lamps)

    for corner in row.corners:
        light(dut, corner)
        level = bound_for(dut, pin, corner.sleep, by="ao")
        pin.drive(level)
        dut.wait_until(is_dark, corner.start_within)
        # One dark reading could be the gap between two bursts.
        with dut.lamps[0].edges("amps") as edges:
            dark = not len(edges.watch(corner.watch)) and is_dark()
        row.confirm(dark, level_on(pin, level), "the lamps stay lit", corner)
