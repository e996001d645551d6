"""The states that steps start from. Each step asks for its own, so any step can run alone."""

from station.engine import Corner, Dut, NoResponse, Pin, StationFault

_LIT_AMPS = 0.4e-3


def lamp_at(dut: Dut, at: Corner) -> Pin:
    return dut.pin(f"LAMP{at.get('lamp', 1)}")


def rating(dut: Dut, name: str) -> float:
    for figure in dut.spec.ratings:
        if figure.id == name and figure.max is not None:
            return figure.max
    raise StationFault(f"the limit file has no rating with the id {name!r} and a max")


def rest_inputs(dut: Dut, *, brite: float) -> None:
    """No boost and no sync."""
    dut.pin("BRITE").drive(brite)
    dut.pin("VSYNC").drive(0)
    if "BOOST" in dut.spec.pin_ratings:
        dut.pin("BOOST").drive(0)


def fit_lamps(dut: Dut, ohms: float | None) -> None:
    """The bench cuts the power and sees the outputs discharge before it moves a lamp relay."""
    for lamp in dut.lamps:
        lamp.fit(ohms=ohms)


def _powered(dut: Dut, at: Corner, load: float | None, sleep: float) -> None:
    with dut.setup():
        dut.pin("V_IN").power(at.v_in, at.max_supply_current)
        dut.pin("SLEEP").drive(sleep)
        rest_inputs(dut, brite=at.brite_full)
        fit_lamps(dut, load)


def stand_by(dut: Dut, at: Corner, load: float | None) -> None:
    """Powered but asleep, with no fault, and set for full brightness. No load is an open lamp."""
    dut.pin("SLEEP").drive(0)
    _powered(dut, at, load, sleep=0)
    dut.wait(at.settling)


def is_lit(dut: Dut) -> bool:
    return all(lamp.rms("amps") > _LIT_AMPS for lamp in dut.lamps)


def wake(dut: Dut, at: Corner, level: float) -> bool:
    """Put this level on SLEEP; returns whether the lamps light."""
    dut.pin("SLEEP").drive(level)
    lit = dut.wait_until(lambda: is_lit(dut), at.start_within)
    dut.wait(at.warm_up)
    return lit


def light(dut: Dut, at: Corner) -> None:
    """Running at full brightness into the row's lamp load."""
    if dut.lamps[0].ohms != at.lamp_load or dut.pin("V_IN").source != "supply":
        stand_by(dut, at, at.lamp_load)
    _powered(dut, at, at.lamp_load, at.sleep_on)
    dut.wait(at.settling)
    if not is_lit(dut) and not wake(dut, at, at.sleep_on):
        power_down(dut)
        raise NoResponse("the lamps do not light", final=True)


def dim(dut: Dut, at: Corner, brite: float) -> None:
    dut.pin("BRITE").drive(brite)
    dut.wait(at.settling)


def require_supply(dut: Dut) -> None:
    """A starved module gives less current, which could pass for regulation."""
    if dut.pin("V_IN").limiting():
        power_down(dut)
        raise NoResponse("it holds the supply at its current limit", final=True)


def power_down(dut: Dut) -> None:
    """For a unit that cannot be trusted to obey SLEEP."""
    dut.pin("SLEEP").drive(0)
    dut.pin("V_IN").release()
