"""What the sensors say of the lamp outputs, and whether they can be believed."""

from collections.abc import Iterable

from station.bench.bench import Bench
from station.bench.relays import Relays
from station.errors import InstrumentFault
from station.fixture.loader import rms_meter
from station.fixture.model import Fixture
from station.text.display import quantity

_PLAINLY_LIVE = 4
"""Times the safe voltage: no tolerance explains that on one sensor and nothing on the other."""
_SCANS_TO_DISAGREE = 5
"""One scan may straddle the edge of a burst."""
_CHECK_INTERVAL = 0.25
_DRIVEN_AMPS = 0.3e-3
_ZERO_VOLTS = 0.02
"""The most that a sensor gives the DAQ when there is nothing to sense."""


class LampSensors:
    """A lamp's load turns its current into a second measure of its voltage."""

    def __init__(self, bench: Bench, fixture: Fixture, relays: Relays, safe_volts: float) -> None:
        self._bench, self._relays, self._safe_volts = bench, relays, safe_volts
        self._volts = {pin: w for pin in fixture.floating if (w := rms_meter(fixture, pin))}
        self._amps = {pin: w for pin in self._volts if (w := rms_meter(fixture, pin, "amps"))}
        self.loads = {
            pin: [wire for wire in fixture.wires_by_pin[pin] if wire.resistor]
            for pin in self._volts
        }
        self.start_run()

    def start_run(self) -> None:
        self.unproven = set(self._volts)
        """The lamps whose voltage sensors have not responded in this run."""
        self.dead: InstrumentFault | None = None
        """The fault of a voltage sensor that has been shown not to respond."""
        self._checked_at = float("-inf")

    def siemens(self, pin: str) -> float:
        """Of the loads that are on this lamp now."""
        on = [w for w in self.loads[pin] if w.relay is None or w.relay in self._relays.closed]
        return sum(1 / wire.resistor for wire in on if wire.resistor)

    def read(self) -> tuple[dict[str, float], dict[str, float]]:
        """The volts and the amps of each lamp, from one scan."""
        wires = [*self._volts.values(), *self._amps.values()]
        readings = self._bench.read_inputs([wire.port for wire in wires]) if wires else []
        values = [float(each) / wire.gain for each, wire in zip(readings, wires, strict=True)]
        volts = dict(zip(self._volts, values, strict=False))
        self.unproven -= {pin for pin, level in volts.items() if level > self._safe_volts}
        return volts, dict(zip(self._amps, values[len(volts) :], strict=True))

    def flowing(self, amps: dict[str, float]) -> list[str]:
        """The lamps that are still driven, which into a short shows no voltage."""
        return [
            pin
            for pin, current in amps.items()
            if current > max(_DRIVEN_AMPS, _ZERO_VOLTS / self._amps[pin].gain)
        ]

    def is_due(self, pins: Iterable[str] = ()) -> bool:
        """Whether a cross-check is worth its time, before these pins are measured."""
        stale = self._bench.clock.now() > self._checked_at + _CHECK_INTERVAL
        return not self.unproven.isdisjoint(pins) or (stale and any(map(self.siemens, self._amps)))

    def cross_check(self) -> None:
        """Raise if a loaded lamp shows current without voltage, or voltage without current."""
        self._checked_at = self._bench.clock.now()
        found = self._disagreement()
        for _ in range(_SCANS_TO_DISAGREE - 1):
            found = found and self._disagreement()
        if not found:
            return
        pin, volts, expected = found
        if volts < expected:
            self.unproven.add(pin)
            self.dead = InstrumentFault(
                "interlock",
                f"the voltage sensor of {pin} ({self._volts[pin].terminal}) does not respond: it "
                f"reads {abs(volts):.0f} V while its load has {quantity(expected, 'V', 3)}",
            )
            raise self.dead
        raise InstrumentFault(
            "interlock",
            f"{pin} is at {quantity(volts, 'V', 3)} with no current: its load resistor or its "
            f"current sensor ({self._amps[pin].terminal}) is open",
        )

    def _disagreement(self) -> tuple[str, float, float] | None:
        levels, currents = self.read()
        for pin, amps in currents.items():
            if siemens := self.siemens(pin):
                least, most = sorted((levels[pin], amps / siemens))
                if least < self._safe_volts and most > _PLAINLY_LIVE * self._safe_volts:
                    return pin, levels[pin], amps / siemens
        return None
