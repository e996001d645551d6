"""The safety rules on a bench with no relay sense, no relay board or no DAQ."""

from dataclasses import replace

import pytest

from station.bench.rig import Rig
from station.engine import step
from station.errors import InstrumentFault, Refused
from station.fixture.model import Fixture
from station.session import Session, Workspace, load_program
from station.spec.catalog import load_part
from tests.bench.high_voltage import Enclosure, light
from tests.support import IC, program, session_with


def test_contacts_that_nothing_senses_are_given_their_time_before_others_close():
    fixture = program().fixture.model_copy(update={"relay_sense": None})
    with session_with(step("a")(lambda dut, row: None)) as session:
        bench, times = session.station.bench, []
        relays = Rig(bench, fixture).relays
        set_closed = bench.switch.set_closed
        bench.switch.set_closed = lambda closed: (
            set_closed(closed),
            times.append(bench.clock.now()),
        )
        bench.switch.prepare()
        bench.clock.sleep(100)
        relays.move(frozenset({0}))
        assert relays.stuck() == []
        assert 0.010 <= bench.clock.now() - times[0] <= 0.1
        relays.confirm()
        relays.move(frozenset({1}))
        assert 0.015 <= times[2] - times[1] <= 0.1


def test_a_bench_that_is_refused_for_its_models_is_switched_off_first():
    with Session.simulated(program(), None) as session:
        bench = session.station.bench
        bench.smu("smu").prepare()
        bench.smu("smu").source_volts(1, 1e-3)
        wire = program().fixture.wires_by_relay[0].model_copy(update={"relay": 99})
        fields = {name: getattr(program().fixture, name) for name in Fixture.model_fields}
        fixture = Fixture(**fields | {"wires": [wire]})
        with pytest.raises(Refused, match="99"):
            Rig(bench, fixture).check_instruments()
        assert session.simulator.rack.live_outputs() == []


def test_the_starter_bench_passes_a_good_unit_and_ends_safe():
    spec = replace(load_part(Workspace.shipped(), IC), fixture="lx1689-starter")
    with Session.simulated(load_program(Workspace.shipped(), spec), None) as session:
        assert (session.test("1").verdict, session.simulator.rack.live_outputs()) == ("PASS", [])


def test_an_open_lid_and_not_the_relay_is_blamed_when_a_step_switches_off():
    def open_lid(dut):
        light(dut)
        box.rig.interlock.watch(now=True)
        box.board.set_lid(False)
        with pytest.raises(InstrumentFault) as caught:
            box.rig.interlock.end_power()
        causes.append(caught.value.cause)

    box, causes = Enclosure(open_lid), []
    box.run()
    assert causes == ["the lid was opened during the test"]


def test_switching_off_twice_is_no_fault():
    def twice(dut):
        light(dut)
        box.rig.interlock.end_power()
        dut.settle()
        box.rig.interlock.end_power()

    box = Enclosure(twice)
    assert box.run().verdict == "PASS"
