"""Supply channels that stand in for a signal source, which a shorted unit can overpower."""

from station.bench.bench import Bench
from station.errors import InstrumentFault, NoResponse

_PATIENCE, _POLL = 3.0, 0.02
_PLAINLY_ON_VOLTS = 1.0


class LightChannels:
    """A supply cannot take current in, so a unit that feeds the pin holds the channel up.

    The unit is blamed only if the channel has been seen to work in this run.
    """

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self.pins: dict[int, str] = {}
        """By channel, the pin that each has been set to drive."""
        self._proven: set[int] = set()

    def wait(self, moving: dict[int, float]) -> None:
        """Take these channels off the driver's list of those that are on their way."""
        for channel in sorted(self.pins.keys() & moving.keys()):
            self._wait_for(channel, moving.pop(channel))

    def _wait_for(self, channel: int, wanted: float) -> None:
        supply, clock = self._bench.supply, self._bench.clock
        deadline = clock.now() + _PATIENCE
        while True:
            late, volts = clock.now() > deadline, supply.volts(channel)
            if abs(volts - wanted) <= volts.uncertainty + supply.volts_error(wanted):
                self._proven |= {channel} if wanted > _PLAINLY_ON_VOLTS else set()
                return
            if supply.limiting(channel):
                return
            if late:
                break
            clock.sleep(_POLL)
        if channel in self._proven:
            cause = f"{self.pins[channel]} holds its source at {volts:.2f} V, not {wanted:.3g} V"
            raise NoResponse(cause, final=True)
        raise InstrumentFault("supply", f"channel {channel} gives {volts:.2f} V, not {wanted:g} V")
