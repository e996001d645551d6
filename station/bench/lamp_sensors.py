"""What the sensors say of the lamp outputs, and whether they can be believed."""

from station.bench.bench import Bench
from station.bench.relays import Relays
from station.display import quantity
from station.errors import InstrumentFault
from station.fixture.loader import rms_meter
from station.fixture.model import Fixture, Wire

_PLAINLY_LIVE = 4
"""Times the safe voltage: no tolerance explains that on one sensor and nothing on the other."""
_SCANS_TO_DISAGREE = 5
"""One scan may straddle the edge of a burst."""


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

    def siemens(self, pin: str) -> float:
        """Of the loads that are on this lamp now."""
        on = [w for w in self.loads[pin] if w.relay is None or w.relay in self._relays.closed]
        return sum(1 / wire.resistor for wire in on if wire.resistor)

    def volts(self) -> dict[str, float]:
        levels = dict(zip(self._volts, self._read([*self._volts.values()]), strict=True))
        self._note(levels)
        return levels

    def cross_check(self) -> None:
        """Raise if a loaded lamp shows current without voltage, or voltage without current."""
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
        readings = self._read([*self._volts.values(), *self._amps.values()])
        levels = dict(zip(self._volts, readings, strict=False))
        self._note(levels)
        for pin, amps in zip(self._amps, readings[len(levels) :], strict=True):
            if siemens := self.siemens(pin):
                least, most = sorted((levels[pin], amps / siemens))
                if least < self._safe_volts and most > _PLAINLY_LIVE * self._safe_volts:
                    return pin, levels[pin], amps / siemens
        return None

    def _note(self, levels: dict[str, float]) -> None:
        self.unproven -= {pin for pin, volts in levels.items() if volts > self._safe_volts}

    def _read(self, wires: list[Wire]) -> list[float]:
        readings = self._bench.read_inputs([wire.port for wire in wires]) if wires else []
        return [float(volts) / wire.gain for volts, wire in zip(readings, wires, strict=True)]
