"""What the fixture's resistors and the meters' noise do to a reading."""

from station.engine import Dut, Reading


def by_resistors(dut: Dut, reading: Reading, *pins: str) -> Reading:
    """For a reading that scales with the fixture's resistors on these pins."""
    for pin in pins:
        reading = reading.widened(float(reading) * dut.pin(pin).passive_error)
    return reading


def zero_within_noise(reading: Reading) -> Reading:
    """For a row that allows zero: a reading that cannot be told from it is not negative."""
    if -reading.uncertainty <= reading < 0:
        return Reading(0.0, reading.uncertainty, reading.instrument)
    return reading
