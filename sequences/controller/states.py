"""The states that steps start from. Each step asks for its own, so any step can run alone."""

from collections.abc import Iterator
from contextlib import contextmanager

from station.engine import Corner, Dut, NoResponse

_SWITCHING_MEAN_VOLTS = 0.25
_RESET_SECONDS = 0.002
_POLL_SECONDS = 0.008


@contextmanager
def powered(dut: Dut, at: Corner) -> Iterator[None]:
    """Enabled, at full brightness, with no lamp and every other pin free. The block adds to it."""
    with dut.setup():
        dut.pin("supply").power(at.v_batt, at.max_supply_current)
        dut.pin("ENABLE").drive(at.enable_on)
        dut.pin("BRITE_IN").drive(at.brite_full)
        dut.pin("I_R").fit(ohms=at.r_ir)
        yield


@contextmanager
def lit(dut: Dut, at: Corner) -> Iterator[None]:
    """Powered, with lamp current on I_SNS and no fault. The outputs may not have started yet."""
    had_lamp = dut.pin("I_SNS").source == "generator"
    with powered(dut, at):
        light_lamp(dut, at)
        if not had_lamp:
            # Without a lamp it may have latched a fault.
            dut.pin("ENABLE").drive(0)
        yield
    if not had_lamp:
        dut.wait(_RESET_SECONDS)
        dut.pin("ENABLE").drive(at.enable_on)


@contextmanager
def running(dut: Dut, at: Corner) -> Iterator[None]:
    """Lit, and in run mode once the block has been applied."""
    with lit(dut, at):
        yield
    wait_for_outputs(dut, at)


def power_up(dut: Dut, at: Corner) -> None:
    with powered(dut, at):
        pass


def run(dut: Dut, at: Corner) -> None:
    with running(dut, at):
        pass


def set_supply(dut: Dut, at: Corner, volts: float | None = None) -> None:
    dut.pin("supply").power(at.v_batt if volts is None else volts, at.max_supply_current)


def lower_supply(dut: Dut, at: Corner, volts: float, range_volts: float) -> None:
    """Where ENABLE's rating hangs on the supply, it follows the supply down."""
    with dut.together():
        dut.pin("supply").power(volts, at.max_supply_current, range_volts=range_volts)
        if (above := at.get("enable_above_supply")) is not None:
            dut.pin("ENABLE").drive(min(at.enable_on, volts + above))


def light_lamp(dut: Dut, at: Corner) -> None:
    dut.pin("I_SNS").sine(at.lamp_frequency, at.lamp_peak)


def hold_in_reset(dut: Dut, at: Corner) -> None:
    """Powered but disabled, with no lamp: the next enable starts from the beginning."""
    with powered(dut, at):
        dut.pin("ENABLE").drive(0)
    dut.wait(_RESET_SECONDS)


def cycle_enable(dut: Dut, at: Corner) -> None:
    """Start from the beginning, with every other pin as it is."""
    dut.pin("ENABLE").drive(0)
    dut.wait(_RESET_SECONDS)
    dut.pin("ENABLE").drive(at.enable_on)


def is_switching(dut: Dut) -> bool:
    return dut.pin("AOUT").volts() > _SWITCHING_MEAN_VOLTS


def starts_switching(dut: Dut, at: Corner) -> bool:
    return dut.wait_until(lambda: is_switching(dut), at.start_within, every=_POLL_SECONDS)


def stops_switching(dut: Dut, within: float, every: float = _POLL_SECONDS) -> bool:
    return dut.wait_until(lambda: not is_switching(dut), within, every)


def wait_for_outputs(dut: Dut, at: Corner) -> None:
    if not starts_switching(dut, at):
        raise NoResponse("AOUT does not switch", final=True)
