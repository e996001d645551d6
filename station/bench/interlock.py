"""The software barrier around high voltage: lid, watchdog, power relay and discharge."""

from station.bench.bench import Bench
from station.display import quantity
from station.errors import InstrumentFault
from station.fixture.loader import discharge_meter
from station.fixture.model import Fixture, HighVoltage

WATCH_INTERVAL = 0.05
_POWER_RELAY_SETTLING = 0.010
_DISCHARGE_POLL = 0.005


class Interlock:
    def __init__(self, bench: Bench, fixture: Fixture, rules: HighVoltage) -> None:
        self._bench = bench
        self._rules = rules
        self._meters = [w for pin in fixture.floating if (w := discharge_meter(fixture, pin))]
        self.powers = rules.powers
        self.power_on = False
        self.live = False
        """True from just before the power relay closes until the discharge has been seen."""
        self.lid_was_closed: bool | None = None
        self._armed = False
        self._watched_at = 0.0

    def lid_closed(self) -> bool:
        self.lid_was_closed = self._bench.daq.read_lines(self._rules.lid)[0]
        return self.lid_was_closed

    def watch(self, *, now: bool = False) -> None:
        """Called all through a run. If the calls stop, the DAQ drops the power relay."""
        clock = self._bench.clock
        if not self._armed or (not now and clock.now() - self._watched_at < WATCH_INTERVAL):
            return
        self._watched_at = clock.now()
        if not self.lid_closed():
            raise InstrumentFault("interlock", "the lid was opened during the test")
        self._bench.daq.feed_watchdog()

    def connect_power(self) -> None:
        if not self._armed:
            self._bench.daq.start_watchdog(self._rules.power_relay, self._rules.watchdog)
            self._armed = True
        self.watch(now=True)
        self.live = self.power_on = True
        self._bench.daq.write_line(self._rules.power_relay, True)
        self._bench.clock.settles_in(_POWER_RELAY_SETTLING)

    def cut_power(self) -> None:
        self._bench.daq.write_line(self._rules.power_relay, False)
        self._bench.clock.settles_in(_POWER_RELAY_SETTLING)
        self.power_on = False

    def stand_down(self) -> None:
        """After every source is off."""
        self._armed = self.power_on = False
        self._bench.daq.stop_watchdog()

    def wait_for_discharge(self) -> None:
        clock, daq = self._bench.clock, self._bench.daq
        deadline = clock.now() + self._rules.discharge_within
        for wire in self._meters:
            while (volts := daq.read_volts(wire.port) / wire.gain) > self._rules.safe_volts:
                self.live = True
                if clock.now() > deadline:
                    raise InstrumentFault(
                        "interlock", f"{wire.pin} is still at {quantity(volts, 'V', 3)}"
                    )
                clock.sleep(_DISCHARGE_POLL)
                self.watch()
        self.live = False
