"""The software barrier around high voltage: lid, watchdog, power relay and discharge."""

from contextlib import suppress
from typing import NoReturn

from station.bench.bench import Bench
from station.bench.lamp_sensors import LampSensors
from station.bench.relays import USUAL_SETTLING, Relays, wait_for_contacts
from station.errors import InstrumentFault
from station.fixture.loader import weld_probe
from station.fixture.model import Fixture, HighVoltage
from station.text.display import quantity

WATCH_INTERVAL = 0.05
_DISCHARGE_POLL = 0.005
_PROBE_VOLTS = 0.2
"""Inside every rating of an unpowered part."""
_PROBE_AMPS = 200e-9
"""A cable charges in milliseconds, and the smallest capacitor that will do takes a second."""
_WELDED = "the power relay does not open: its contacts are welded, or its driver is shorted"


class Interlock:
    def __init__(
        self, bench: Bench, fixture: Fixture, rules: HighVoltage, relays: Relays | None = None
    ) -> None:
        self._bench, self._fixture, self._rules = bench, fixture, rules
        self._relays = relays or Relays(bench, fixture)
        self.sensors = LampSensors(bench, fixture, self._relays, rules.safe_volts)
        self.powers = rules.powers
        self.power_on = False
        self.live = False
        """True from just before the power relay closes until the discharge has been seen."""
        self.lid_was_closed: bool | None = None
        self.armed = False
        self.confirmed = True
        """Whether the power relay has been seen where it was last sent."""
        self._settling = bench.settling("daq", USUAL_SETTLING)
        self._tripped = ""
        self._watched_at = self._on_since = self._moved_at = float("-inf")

    def lid_closed(self) -> bool:
        self.lid_was_closed = self._bench.daq.read_lines(self._rules.lid)[0]
        return self.lid_was_closed

    def watch(self, *, now: bool = False) -> None:
        """Called all through a run. If the calls stop, the DAQ drops the power relay."""
        if not self.armed:
            return
        if self._tripped:
            self._trip(self._tripped)
        time, longest = self._bench.clock.now(), self._rules.longest_on
        if not now and time - self._watched_at < WATCH_INTERVAL:
            return
        self._watched_at = time
        if not self.lid_closed():
            self._trip("the lid was opened during the test")
        if self.power_on and time - self._on_since > longest:
            self._trip(
                f"high voltage was on for {longest:g} s on end, the most that the fixture allows "
                "(high_voltage.longest_on)"
            )
        self._bench.daq.feed_watchdog()

    def _trip(self, cause: str) -> NoReturn:
        """A step that catches the fault gains nothing: the power is off, and it comes again."""
        self._tripped = cause
        with suppress(InstrumentFault):
            self.cut_power()
        raise InstrumentFault("interlock", cause)

    def connect_power(self) -> None:
        if not self.armed:
            self._bench.daq.start_watchdog(self._rules.power_relay, self._rules.watchdog)
            self.armed = True
        self.watch(now=True)
        now = self._bench.clock.now()
        if not self.live or now - self._moved_at > self._rules.discharge_within:
            self._on_since = now
        self.live = self.power_on = True
        self._bench.daq.write_line(self._rules.power_relay, True)
        self._note_move()

    def cut_power(self) -> None:
        self._bench.daq.write_line(self._rules.power_relay, False)
        if self.power_on:
            self._note_move()
        self.power_on = False

    def end_power(self) -> None:
        """At a step's request, after which nothing could show that the relay had dropped out."""
        line = self._rules.power_sense if self.power_on and self.confirmed else None
        try:
            dropped = line and not self._bench.daq.read_lines(line)[0]
        finally:
            self.cut_power()
        if dropped:
            self.watch(now=True)  # The lid or the watchdog may explain it.
            raise InstrumentFault("interlock", f"the power relay opened by itself, by {line}")

    def _note_move(self) -> None:
        self._moved_at, self.confirmed = self._bench.clock.now(), False
        self._bench.clock.settles_in(self._settling)

    def confirm(self, *, again: bool = False) -> None:
        """Where the fixture senses the power relay, wait until it is where it was sent."""
        if (line := self._rules.power_sense) and (again or not self.confirmed):
            self.confirmed = False
            cause = f"the power relay does not close, by {line}" if self.power_on else _WELDED

            def misplaced() -> list[str]:
                return [cause] * (self._bench.daq.read_lines(line)[0] != self.power_on)

            if wait_for_contacts(self._bench.clock, self._moved_at, self._settling, misplaced):
                self.watch(now=True)  # The lid or the watchdog may explain it.
                raise InstrumentFault("interlock", cause)
        self.confirmed = True

    def prove_relay_opens(self) -> None:
        """With every source off. Without a sense line, an SMU feels for the capacitor beyond it."""
        self.confirm(again=True)
        if self._rules.power_sense or not (wire := weld_probe(self._fixture)):
            return
        smu, clock = self._bench.smu(wire.role), self._bench.clock
        self._relays.move(frozenset({wire.relay} if wire.relay is not None else ()))
        self._relays.confirm()
        smu.source_volts(_PROBE_VOLTS, _PROBE_AMPS)
        clock.settles_in(USUAL_SETTLING)
        clock.wait_settled()
        amps = smu.read()
        smu.off()
        self._relays.move(frozenset())
        if abs(amps) > _PROBE_AMPS / 3:
            raise InstrumentFault("interlock", _WELDED)

    def stand_down(self) -> None:
        """After every source is off."""
        if self.power_on:
            self._note_move()
        self.armed = self.power_on = False
        self._tripped = ""
        self._bench.daq.stop_watchdog()

    def assume_live(self) -> None:
        """For a process that cannot know what the one before it left."""
        self.live, self._moved_at = True, self._bench.clock.now()

    def wait_for_discharge(self, *, to_open: bool = False) -> None:
        """A sensor that has not responded in this run proves nothing, so its lamp is waited out.

        A lamp with a load on it needs no witness before a relay moves. `to_open` is for the last
        time, on which a person relies: then neither a load nor a sensor is trusted alone.
        """
        rules, sensors = self._rules, self.sensors
        was_live = self.live
        self._watch_discharge()
        if was_live:
            unloaded = {pin for pin in sensors.loads if not sensors.siemens(pin)}
            if (
                sensors.dead
                or sensors.unproven & unloaded
                or (to_open and not self._drain(unloaded))
            ):
                self._wait_since_cut(rules.blind_discharge)
            elif to_open and sensors.unproven:
                self._wait_since_cut(rules.discharge_within)
        self.live = False
        if sensors.dead:
            raise sensors.dead

    def _watch_discharge(self) -> None:
        clock, rules = self._bench.clock, self._rules
        began = driven_at = clock.now()
        while True:
            now, (volts, amps) = clock.now(), self.sensors.read()
            high = [pin for pin, level in volts.items() if level > rules.safe_volts]
            # A unit that ignores SLEEP runs on for a while from its own capacitor.
            driven = self.sensors.flowing(amps)
            if not (high or driven):
                return
            self.live = True
            driven_at = now if driven else driven_at
            if high and now > min(
                driven_at + rules.discharge_within, began + rules.blind_discharge
            ):
                cause = f"{high[0]} is still at {quantity(volts[high[0]], 'V', 3)}"
                raise InstrumentFault("interlock", cause)
            if driven and now > began + rules.blind_discharge:
                cause = f"{driven[0]} still carries {quantity(amps[driven[0]], 'A', 3)}"
                raise InstrumentFault("interlock", cause)
            clock.sleep(_DISCHARGE_POLL)
            self.watch()

    def _drain(self, lamps: set[str]) -> bool:
        """Put a load on each, in case its sensor has failed since it last responded."""
        loads = [self.sensors.loads[pin] for pin in lamps]
        relays = {max(each, key=lambda wire: wire.resistor or 0).relay for each in loads if each}
        if not all(loads) or "switch" not in self._bench.instruments:
            return not lamps
        try:
            if relays:
                self._relays.move(self._relays.closed | {n for n in relays if n is not None})
                self._relays.confirm()
        except InstrumentFault:
            return False
        return True

    def _wait_since_cut(self, seconds: float) -> None:
        clock = self._bench.clock
        while (left := self._moved_at + seconds - clock.now()) > 1e-9:
            clock.sleep(min(left, WATCH_INTERVAL))
            self.watch()
