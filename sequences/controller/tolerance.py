"""What the fixture's resistors add to a reading's uncertainty."""

from station.engine import Dut, Reading


def by_resistors(dut: Dut, reading: Reading, *pins: str) -> Reading:
    """For a reading that scales with the fixture's resistors on these pins."""
    for pin in pins:
        reading = reading.widened(float(reading) * dut.pin(pin).passive_error)
    return reading
