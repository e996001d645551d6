"""The states that steps start from. Each step asks for its own, so any step can run alone."""

from collections.abc import Callable, Mapping
from typing import NoReturn

from station.engine import Corner, Dut, NoResponse, Pin, StationFault, need

LIT_AMPS = 0.4e-3
POLL = 0.002

# What each state uses of the bench, for a step's `uses`. The SMU empties the bulk capacitor.
RESTING = need("drive", "SLEEP", "BRITE", "VSYNC")
LIT = RESTING + need("power", "V_IN", level="v_in") + need("force", "V_IN") + need("rms", "LAMP1")
COUNTED = LIT + need("edge_record", "LAMP1")

Loads = float | Mapping[Pin, float | None] | None
"""Ohms for every lamp, or for each. None is an open lamp."""


def lamp_at(dut: Dut, at: Corner) -> Pin:
    return dut.pin(f"LAMP{at.get('lamp', 1)}")


def rating(dut: Dut, name: str) -> float:
    for figure in dut.spec.ratings:
        if figure.id == name and figure.max is not None:
            return figure.max
    raise StationFault(f"the limit file has no rating with the id {name!r} and a max")


def rest_inputs(dut: Dut, *, brite: float, boost: float = 0.0) -> None:
    """No sync. The generator is quicker to switch off than to set to 0 V."""
    vsync = dut.pin("VSYNC")
    if vsync.source == "generator":
        vsync.release()
    else:
        vsync.drive(0)
    dut.pin("BRITE").drive(brite)
    if "BOOST" in dut.spec.pin_ratings:
        dut.pin("BOOST").drive(boost)


def fit_lamps(dut: Dut, loads: Loads) -> None:
    """The bench cuts the power and sees the outputs discharge before it moves a lamp relay."""
    for lamp in dut.lamps:
        lamp.fit(ohms=loads[lamp] if isinstance(loads, Mapping) else loads)


def alone(dut: Dut, at: Corner, ohms: float | None) -> Loads:
    """This load on the corner's lamp, and a sound one on any other."""
    return {lamp: ohms if lamp is lamp_at(dut, at) else at.lamp_load for lamp in dut.lamps}


def _powered(dut: Dut, at: Corner, loads: Loads, sleep: float, boost: float) -> None:
    with dut.setup():
        dut.pin("V_IN").power(at.v_in, at.max_supply_current)
        dut.pin("SLEEP").drive(sleep)
        rest_inputs(dut, brite=at.get("brite_at_start", at.brite_full), boost=boost)
        fit_lamps(dut, loads)


def stand_by(dut: Dut, at: Corner, loads: Loads, boost: float = 0.0) -> None:
    """Powered but asleep, and set for full brightness."""
    dut.pin("SLEEP").drive(0)
    _powered(dut, at, loads, 0, boost)
    dut.settle()


def is_lit(dut: Dut) -> bool:
    return min(dut.rms(dut.lamps, "amps")) > LIT_AMPS


def wake(dut: Dut, at: Corner, started: Callable[[], bool] | None = None) -> bool:
    """From stand-by; returns whether it starts, which by default is that the lamps light.

    The datasheets do not say that SLEEP clears a fault, so the second try follows a power cycle.
    """
    for second_try in (False, True):
        if second_try:
            cycle_power(dut, at)
        dut.pin("SLEEP").drive(at.sleep_on)
        if dut.wait_until(started or (lambda: is_lit(dut)), at.start_within, POLL):
            return True
    return False


def cycle_power(dut: Dut, at: Corner) -> None:
    empty_supply(dut, at)
    dut.pin("V_IN").power(at.v_in, at.max_supply_current)
    dut.settle()


def empty_supply(dut: Dut, at: Corner) -> None:
    """The SMU empties the bulk capacitor, which a sleeping module would take minutes to do."""
    supply = dut.pin("V_IN")
    dut.pin("SLEEP").drive(0)
    supply.force(0, at.max_check_current)
    dut.wait_until(lambda: not supply.limiting(), at.charge_within)
    dut.wait(at.off_time)


def light(dut: Dut, at: Corner, load: float | None = None, boost: float = 0.0) -> None:
    """Running at full brightness into the row's lamp load, unless another is given."""
    load = load or at.lamp_load
    if any(lamp.ohms != load for lamp in dut.lamps) or dut.pin("V_IN").source != "supply":
        stand_by(dut, at, load, boost)
    else:
        _powered(dut, at, load, at.sleep_on, boost)
    if not wake(dut, at):
        give_up(dut, "the lamps do not light")


def require_supply(dut: Dut) -> None:
    """A starved module gives less current, which could pass for regulation."""
    if dut.pin("V_IN").limiting():
        give_up(dut, "it holds the supply at its current limit")


def give_up(dut: Dut, why: str) -> NoReturn:
    power_down(dut)
    raise NoResponse(why, final=True)


def power_down(dut: Dut) -> None:
    """For a unit that cannot be trusted to obey SLEEP."""
    dut.pin("SLEEP").drive(0)
    dut.pin("V_IN").release()
