"""The states that steps start from. Each step asks for its own, so any step can run alone."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from math import inf
from typing import TypeVar
from weakref import WeakKeyDictionary

from station.engine import Corner, Dut, NoResponse, StationFault, need

OUTPUTS = ("AOUT", "BOUT")
SWITCHING_MEAN_VOLTS = 0.25
TRIES = 5
"""Of anything that races one of the unit's timers."""
_RAIL_DOWN_VOLTS = 0.5
_RAIL_FALLS_WITHIN = 0.5
_POLL_SECONDS = 0.004

T = TypeVar("T")

# What each state uses of the bench, for a step's `uses`.
POWERED = (
    need("power", "supply", level="v_batt")
    + need("drive", "ENABLE", level="enable_on")
    + need("drive", "BRITE_IN", level="brite_full")
    + need("resistor", "I_R", level="r_ir")
    + need("volts", "analog_rail")
)
SWITCHING = POWERED + need("mean", *OUTPUTS)
RUNNING = SWITCHING + need("sine", "I_SNS")
ON_GENERATOR = RUNNING + need("pulses", "I_SNS")
"""Where the lamp's level is judged, or the analog outputs have other samples to play."""
TIMED_START = need("quick_drive", "ENABLE")
ANALOG_MODE = need("open", "DIM_MODE")
WHILE_AWAKE = POWERED + TIMED_START


@dataclass(slots=True)
class _Known:
    """What the steps have done to the unit. No pin shows it, and a restart would hide a fault."""

    lit: bool = False
    """It has had lamp current ever since it was enabled, and no cause for a fault."""
    resting: bool = False
    """It is in a fault that must be left as it is, and that its analog blocks work in."""
    enabled_at: float = -inf


_KNOWN: WeakKeyDictionary[Dut, _Known] = WeakKeyDictionary()


def known(dut: Dut) -> _Known:
    if dut not in _KNOWN:
        _KNOWN[dut] = _Known()
    return _KNOWN[dut]


@contextmanager
def powered(dut: Dut, at: Corner) -> Iterator[None]:
    """Enabled, at full brightness, with no lamp and every other pin free. The block adds to it."""
    known(dut).lit = False
    with dut.setup():
        set_supply(dut, at)
        dut.pin("ENABLE").drive(at.enable_on)
        dut.pin("BRITE_IN").drive(at.brite_full)
        dut.pin("I_R").fit(ohms=at.r_ir)
        yield


@contextmanager
def _lit(dut: Dut, at: Corner) -> Iterator[None]:
    if not (known(dut).lit and dut.pin("I_SNS").alternating):
        restart(dut, at)
        wait_for_outputs(dut, at)
    with powered(dut, at):
        light_lamp(dut, at)
        yield
    known(dut).lit = True


@contextmanager
def running(dut: Dut, at: Corner) -> Iterator[None]:
    """Powered, with lamp current on I_SNS, and in run mode once the block has been applied."""
    with _lit(dut, at):
        yield
    wait_for_outputs(dut, at)


def awake(dut: Dut, at: Corner) -> AbstractContextManager[None]:
    """Powered, with the analog blocks working for as long as it takes: resting, or else lit."""
    return powered(dut, at) if known(dut).resting else _lit(dut, at)


def power_up(dut: Dut, at: Corner) -> None:
    with powered(dut, at):
        pass


def run(dut: Dut, at: Corner) -> None:
    with running(dut, at):
        pass


def restart(dut: Dut, at: Corner) -> None:
    """Start from the beginning with a lamp. The fast resistor shortens the power-on delay."""
    with powered(dut, at):
        light_lamp(dut, at)
        hurry(dut, at)
        dut.pin("ENABLE").drive(0)
    cycle_enable(dut, at)
    known(dut).lit = True


def hurry(dut: Dut, at: Corner) -> None:
    """Every counted delay is several times shorter on this resistor."""
    dut.pin("I_R").fit(ohms=fastest_ohms(dut, at))


def fastest_ohms(dut: Dut, at: Corner) -> float:
    """A fixture with the usual resistor soldered in has no other."""
    return float(at.r_ir_fast if dut.pin("I_R").can("resistor", at.r_ir_fast) else at.r_ir)


def set_supply(dut: Dut, at: Corner, volts: float | None = None) -> None:
    """A row that names a `supply_span` keeps one source range through its corners."""
    volts, span = at.v_batt if volts is None else volts, at.get("supply_span", 0.0)
    dut.pin("supply").power(volts, at.max_supply_current, range_volts=span)


def lower_supply(dut: Dut, at: Corner, volts: float, range_volts: float) -> None:
    """Where ENABLE's rating hangs on the supply, it follows the supply down."""
    supply, pin = dut.pin("supply"), dut.pin("ENABLE")
    with dut.together():
        supply.power(volts, at.max_supply_current, range_volts=range_volts)
        if (above := at.get("enable_above_supply")) is not None:
            if pin.source == "supply":
                # The errors of two supply channels can use up the rest of the rating.
                above -= pin.source_error(volts)
            pin.drive(min(at.enable_on, volts + above))


def light_lamp(dut: Dut, at: Corner) -> None:
    dut.pin("I_SNS").sine(at.lamp_frequency, at.lamp_peak)


def wait_for_rail_to_fall(dut: Dut) -> None:
    """The logic remembers for as long as its rail is up."""
    rail = dut.pin("analog_rail")
    dut.wait_until(lambda: rail.volts() < _RAIL_DOWN_VOLTS, _RAIL_FALLS_WITHIN, _POLL_SECONDS)


def disable(dut: Dut) -> None:
    """The next enable starts from the beginning."""
    dut.pin("ENABLE").drive(0)
    wait_for_rail_to_fall(dut)


def enable(dut: Dut, at: Corner) -> None:
    known(dut).enabled_at = dut.now()
    dut.pin("ENABLE").drive(at.enable_on)


def since_enable(dut: Dut) -> float:
    """At the most."""
    return dut.now() - known(dut).enabled_at


def cycle_enable(dut: Dut, at: Corner) -> None:
    """Start from the beginning, with every other pin as it is."""
    disable(dut)
    enable(dut, at)


def while_awake(dut: Dut, at: Corner, measure: Callable[[], T]) -> T:
    """Measure an analog block with no lamp: soon after an enable, before a fault can stop it."""
    if known(dut).resting or known(dut).lit:
        return measure()
    for _ in range(TRIES):
        dut.settle()
        if since_enable(dut) > at.awake_for:
            cycle_enable(dut, at)
        value = measure()
        if since_enable(dut) <= at.awake_for:
            return value
    raise StationFault(f"the bench is too slow to take a reading within {at.awake_for:g} s")


def switching(dut: Dut) -> list[bool]:
    """For each output. Its mean shows real pulses, where a counter would also count runts."""
    return [volts > SWITCHING_MEAN_VOLTS for volts in dut.volts(*OUTPUTS)]


def is_switching(dut: Dut) -> bool:
    """Whether either output is."""
    return any(switching(dut))


def starts_switching(dut: Dut, within: float) -> bool:
    """Whether both outputs do."""
    return dut.wait_until(lambda: all(switching(dut)), within, _POLL_SECONDS)


def stops_switching(dut: Dut, within: float, every: float = _POLL_SECONDS) -> bool:
    """Whether both outputs do."""
    return dut.wait_until(lambda: not is_switching(dut), within, every)


def wait_for_outputs(dut: Dut, at: Corner, every: float = _POLL_SECONDS) -> None:
    """One is enough, so that a weak one fails in a row of its own."""
    if not dut.wait_until(lambda: is_switching(dut), at.start_within, every):
        raise NoResponse("the outputs do not switch", final=True)
