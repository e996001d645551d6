"""A bench with no physics: each reading is what the test says, and each command is logged."""

from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace

from station.bench.bench import Bench
from station.bench.rig import Rig
from station.errors import InstrumentFault
from station.fixture.loader import load_fixture
from station.fixture.model import Fixture
from station.ports import Ports, Timing
from station.sim.clock import VirtualClock

FIXTURES = Path(__file__).with_name("scripted_fixtures")
SUPPLY, SMU, SLEEP_BY_DAQ, SLEEP_BY_GENERATOR, BRITE_BY_GENERATOR = range(5)
SHORT1, LOAD1, LOAD2, PROBE2 = range(10, 14)
ROLES = ("daq", "switch", "supply", "smu", "smu2", "generator", "scope")


@cache
def enclosure():
    return load_fixture(FIXTURES / "enclosure.yaml")


def changed(fixture=None, **fields):
    fixture = fixture or enclosure()
    return Fixture.model_construct(
        **{n: getattr(fixture, n) for n in Fixture.model_fields} | fields
    )


def with_rules(**rules):
    return changed(high_voltage=enclosure().high_voltage.model_copy(update=rules))


def without_wires(unwanted, fixture=None):
    return changed(fixture, wires=[wire for wire in enclosure().wires if not unwanted(wire)])


def low_voltage():
    return without_wires(lambda w: "LAMP" in w.pin, changed(high_voltage=None, floating=[]))


class Scripted:
    """Commands are named like `supply.make_safe`; the power relay's are `power on`, `power off`."""

    def __init__(self, fixture=None, roles=ROLES, timing=None):
        self.fixture, self.clock = fixture or enclosure(), VirtualClock()
        self.clock.sleep(100)
        self.log, self.times, self.arguments = [], {}, {}
        self.broken, self.slow = {}, {}
        """By command: what it raises, and how long it takes."""
        self.lid, self.id, self.coil, self.relays = True, self.fixture.id.code, False, frozenset()
        self.stuck = {}
        """By relay, or `power`: where its contacts are, whatever was sent."""
        self.volts, self.amps, self.smu_amps = {}, {}, 0.0
        self.bench = Bench(Ports(self.clock, None, None, None), {})
        for role in roles:
            self.bench.instruments[role] = self._instrument(role)
            self.bench.timings[role] = timing or Timing()
        self.rig = Rig(self.bench, self.fixture)
        self.interlock = self.rig.interlock

    def fail(self, command, error=None):
        self.broken[command] = error or InstrumentFault(command.partition(".")[0], "broken")

    def powered(self, *relays):
        """Ready, with these relays closed and the power on, and with nothing in the log."""
        self.rig.get_ready()
        self.rig.relays.move(frozenset(relays))
        self.rig.relays.confirm()
        self.interlock.connect_power()
        self.rig.settle()
        self.log.clear()
        return self

    def prove(self, *lamps):
        """Have these voltage sensors respond, and then read nothing again."""
        self.volts = dict.fromkeys(lamps, 600)
        self.interlock.sensors.read()
        self.volts = {}
        return self

    def for_a_while(self, seconds, value, then=0):
        """Anything that is read may be a function, like this one."""
        end = self.clock.now() + seconds
        return lambda: value if self.clock.now() < end else then

    def seconds(self, action):
        began = self.clock.now()
        action()
        return self.clock.now() - began

    def order_of(self, *commands):
        return [command for command in self.log if command in commands]

    def command(self, command, *arguments, **keywords):
        self.log.append(command)
        self.times[command], self.arguments[command] = self.clock.now(), arguments
        self.clock.sleep(self.slow.get(command, 0))
        if command in self.broken:
            raise self.broken[command]

    def _instrument(self, role):
        names = ["make_safe", "prepare", "verify", "forget", "off", "source", "source_volts"]
        names += ["start_watchdog", "feed_watchdog", "stop_watchdog", "write_volts", "dc", "pulses"]
        methods = {name: partial(self.command, f"{role}.{name}") for name in names}
        if role == "daq":
            methods |= {"read_lines": self._lines, "write_line": self._coil}
            methods |= {"read_volts": self._input}
        if role == "switch":
            methods |= {"set_closed": self._set_closed, "make_safe": self._open_all}
        methods["read"] = lambda: self.command(f"{role}.read") or _now(self.smu_amps)
        return SimpleNamespace(**methods, volts_error=lambda volts: 0.0)

    def _set_closed(self, relays):
        self.command(f"relays {sorted(relays)}")
        self.relays = relays

    def _open_all(self):
        self.command("switch.make_safe")
        self.relays = frozenset()

    def _coil(self, line, level):
        assert (line, type(level)) == (self.fixture.high_voltage.power_relay, bool)
        self.command("power on" if level else "power off")
        self.coil = level

    def _lines(self, lines):
        if lines == self.fixture.id.lines:
            self.command("id")
            return [bool(self.id >> bit & 1) for bit in range(8)]
        if lines == self.fixture.relay_sense:
            self.command("contacts")
            return [_now(self.stuck.get(relay, relay in self.relays)) for relay in range(32)]
        if lines == self.fixture.high_voltage.lid:
            self.command("lid")
            return [_now(self.lid)]
        assert lines and lines == self.fixture.high_voltage.power_sense
        self.command("power contacts")
        return [_now(self.stuck.get("power", self.coil and _now(self.lid)))]

    def _input(self, port):
        (wire,) = self.fixture.wires_by_terminal[f"daq.{port}"]
        self.command("sensors")
        return _now(getattr(self, wire.through.senses).get(wire.pin, 0)) * wire.gain


def _now(value):
    return value() if callable(value) else value
