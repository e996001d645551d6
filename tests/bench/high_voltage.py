"""A module's bench with small steps of its own, so that each barrier is tried alone."""

from station.engine import step
from tests.support import MODULE, program, row, session_with

SENSE_LINE = "port1/line5"


def fixture_with(**rules):
    fixture = program(MODULE).fixture
    rules = fixture.high_voltage.model_copy(update={"power_sense": SENSE_LINE} | rules)
    return fixture.model_copy(update={"high_voltage": rules})


def lamp_ohms():
    return max(wire.resistor or 0 for wire in program(MODULE).fixture.wires_by_pin["LAMP1"])


def stand_by(dut, loaded=True):
    dut.pin("SLEEP").drive(0)
    with dut.together():
        dut.pin("V_IN").power(12, 1.5)
        dut.pin("BRITE").drive(2.25)
        for lamp in dut.lamps:
            lamp.fit(ohms=lamp_ohms() if loaded else None)


def light(dut, loaded=True):
    stand_by(dut, loaded)
    dut.pin("SLEEP").drive(3.3)
    dut.wait(0.4)
    return dut.rms(dut.lamps)


class Enclosure:
    """Runs `procedure(dut)` as a plan, and keeps what really happened on the board."""

    def __init__(self, procedure, **rules):
        @step("done")
        def only(dut, result):
            try:
                procedure(dut)
            finally:
                self._step_ended = dut.now()
            result.record(1.0)

        self.session = session_with(
            only, rows=[row("done")], part=MODULE, fixture=fixture_with(**rules)
        )
        simulator = self.session.simulator
        self.world, self.board, self.rack = simulator.world, simulator.board, simulator.rack
        self.rig, self.rules = self.session.station.rig, self.session.program.fixture.high_voltage
        self.inject = self.rack.faults.inject
        self.coil_times = []
        """When the power relay's line was high, at each change of the circuit."""
        self.world.watchers.append(self._note_coil)

    def _note_coil(self):
        if self.world.lines.get(self.rules.power_relay):
            self.coil_times.append(self.world.time)

    def run(self, **options):
        return self.session.test("1", **options)

    def seconds_since_step(self):
        return self.world.clock.now() - self._step_ended

    def remove_bleeders(self):
        """The sensors still read, but only the module's own leakage discharges its outputs."""
        for lamp in self.session.program.fixture.floating:
            node = self.board.nodes[lamp]
            node.passives, node.stale = (), True
        self.world.changed()
