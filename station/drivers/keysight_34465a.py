"""Keysight 34465A digital multimeter."""

from collections.abc import Sequence
from datetime import date
from math import sqrt

from station.drivers.base import TIMEOUT, operation
from station.drivers.scpi import ScpiDriver
from station.reading import Reading

# Range: fraction of the reading, fraction of the range. One year.
_DC_ACCURACY = {
    0.1: (0.0050e-2, 0.0035e-2),
    1.0: (0.0035e-2, 0.0004e-2),
    10.0: (0.0030e-2, 0.0004e-2),
    100.0: (0.0040e-2, 0.0006e-2),
    1000.0: (0.0040e-2, 0.0006e-2),
}
_AC_RANGES = (0.1, 1.0, 10.0, 100.0, 750.0)
_AC_ACCURACY = (0.15e-2, 0.05e-2)
"""Up to 100 kHz, which covers the lamp frequency."""
_NPLC = (0.02, 0.06, 0.2, 1.0, 10.0, 100.0)
_NOISE = 3e-6
"""Allowance below 1 PLC, as a fraction of the range, to be divided by the root of the PLC."""


class Keysight34465A(ScpiDriver):
    kind = "dmm"
    title = "Keysight 34465A"
    identity_pattern = r"(Keysight|Agilent) Technologies,34465A,"

    @operation
    def dc_volts(self, max_volts: float, nplc: float = 0.2) -> Reading:
        self.require("voltage", abs(max_volts), 0, 1000, "V")
        self.require("NPLC", nplc, 0, 100)
        span = next(span for span in _DC_ACCURACY if abs(max_volts) <= span)
        nplc = next(step for step in _NPLC if nplc <= step)
        commands = self.changes(
            (":SENS:FUNC", '"VOLT"'), (":SENS:VOLT:DC:RANG", span), (":SENS:VOLT:NPLC", nplc)
        )
        # Autozero doubles the integration time.
        value = self._read(commands, span, TIMEOUT + 2 * nplc / 50)
        gain, offset = _DC_ACCURACY[span]
        noise = _NOISE / sqrt(nplc) if nplc < 1 else 0.0
        return Reading(value, gain * abs(value) + (offset + noise) * span, self.role)

    @operation
    def ac_volts(self, max_volts: float) -> Reading:
        self.require("AC voltage", max_volts, 0, 750, "V")
        span = next(span for span in _AC_RANGES if max_volts <= span)
        commands = self.changes((":SENS:FUNC", '"VOLT:AC"'), (":SENS:VOLT:AC:RANG", span))
        value = self._read(commands, span, 2 * TIMEOUT)
        gain, offset = _AC_ACCURACY
        return Reading(value, gain * abs(value) + offset * span, self.role)

    def calibration_date(self) -> date | None:
        """The day of the last calibration."""
        return self.ask_date(":CAL:DATE?")

    def make_safe(self) -> None:
        """A meter has no output."""

    def _read(self, commands: list[str], span: float, timeout: float) -> float:
        (answer,) = self.send(*commands, ":READ?", timeout=timeout)
        return self.number(answer, f":READ? on the {span:g} V range")

    def _standing_settings(self) -> Sequence[str]:
        # The default input is 10 MΩ, which would load a high-impedance pin.
        return (":SENS:VOLT:IMP:AUTO ON",)

    def _standing_queries(self) -> Sequence[str]:
        return (":SENS:VOLT:IMP:AUTO?", ":SENS:VOLT:ZERO:AUTO?", ":TRIG:SOUR?", ":SAMP:COUN?")
