"""The way to the safe state: its order, what it waits for, and what it will not call safe."""

import pytest

from station.engine import step
from station.errors import Refused, StationFault
from station.roles import SOURCES
from station.session import Session
from tests.bench.high_voltage import Enclosure, light, stand_by
from tests.support import MODULE, program, session_with


def strike(dut):
    light(dut, loaded=False)


def one_lamp_open(dut):
    light(dut)
    dut.pin("SLEEP").drive(0)
    dut.lamps[0].fit()
    dut.pin("SLEEP").drive(3.3)
    dut.wait(0.4)


def test_no_relay_opens_until_the_lamps_have_discharged():
    box, volts_at_moves = Enclosure(one_lamp_open), []
    seen = [frozenset()]

    def note():
        if box.world.contacts != seen[-1]:
            seen.append(box.world.contacts)
            now = box.world.time
            volts_at_moves.append(box.board.nodes["LAMP1"].mean_square(now - 1e-4, now) ** 0.5)

    box.world.watchers.append(note)
    assert box.run().verdict == "PASS"
    box.world.clock.sleep(0.1)
    assert box.rack.live_outputs() == []
    assert seen[-1] == frozenset()
    assert max(volts_at_moves) < box.rules.safe_volts


def test_a_load_changes_only_once_the_lamp_has_discharged():
    def load_it(dut):
        strike(dut)
        stand_by(dut)

    box = Enclosure(load_it)
    assert (box.run().verdict, box.board.hot_switched) == ("PASS", [])


def test_a_discharge_that_takes_too_long_is_danger_and_no_relay_opens():
    def keep_the_charge(dut):
        strike(dut)
        box.remove_bleeders()

    box = Enclosure(keep_the_charge, discharge_within=0.02)
    run = box.run()
    assert run.verdict == "ERROR"
    assert "DANGER" in run.message
    assert "LAMP1 is still at" in run.message
    assert box.rig.interlock.live
    assert box.board.lamp_volts() > box.rules.safe_volts
    assert box.world.contacts
    with pytest.raises(Refused, match="DANGER"):
        box.rig.get_ready()
    box.world.clock.sleep(5)
    assert box.rig.make_safe() == []


def test_a_discharge_that_takes_too_long_stops_a_load_from_changing():
    def load_it(dut):
        strike(dut)
        box.remove_bleeders()
        stand_by(dut)

    box = Enclosure(load_it, discharge_within=0.05)
    assert "still at" in box.run().message
    assert box.board.hot_switched == []


def test_a_lamp_that_is_still_driven_into_a_short_is_not_discharged():
    def short_it(dut):
        stand_by(dut)
        with dut.together():
            for lamp in dut.lamps:
                lamp.fit(ohms=100)
        dut.pin("SLEEP").drive(3.3)
        dut.wait(0.3)
        assert dut.lamps[0].rms() < box.rules.safe_volts
        with pytest.raises(StationFault, match="LAMP1 still carries"):
            box.rig.interlock.wait_for_discharge()

    box = Enclosure(short_it, discharge_within=0.02, worst_discharge=0.2)
    assert box.run().message == ""


@pytest.mark.parametrize("role", ["supply", "smu", "smu2", "generator"])
def test_a_silent_source_is_danger_and_holds_up_no_other(role):
    def lose_it(dut):
        light(dut)
        dut.pin("VSYNC").pulses(60, 3)
        dut.pin("BRITE").force(2.25, 1e-3)
        box.inject("silent_instrument", role)
        box.world.at(box.world.clock.now() + 0.15, lambda: live.extend(outputs()))
        raise StationFault("something else")

    def outputs():
        return [name for each in box.rack.instruments.values() for name in each.live_outputs()]

    box, live = Enclosure(lose_it), []
    run = box.run()
    assert [hazard.partition(":")[0] for hazard in box.rig.hazards] == [role]
    assert "DANGER" in run.message
    assert {name.partition(".")[0] for name in live} <= {role}
    assert box.world.contacts, "a relay might still carry current"


def test_without_the_daq_the_watchdog_cuts_the_power_and_nothing_is_called_safe():
    def lose_it(dut):
        light(dut)
        box.inject("stalled_daq")
        dut.wait(0.1)

    box = Enclosure(lose_it)
    assert "DANGER" in box.run().message
    assert not box.world.lines[box.rules.power_relay]
    assert box.world.contacts


def test_a_fixture_that_loses_its_id_under_power_is_not_called_safe():
    def unplug(dut):
        light(dut)
        box.world.lines["port2/line0"] ^= True

    box = Enclosure(unplug)
    assert "no longer shows its id" in box.run().message


@pytest.mark.parametrize("role", [*sorted(set(SOURCES) - {"daq"}), "switch"])
def test_an_instrument_that_takes_a_fifth_of_a_second_is_no_danger(role):
    box = Enclosure(light)
    box.inject("slow_instrument", role)
    assert box.rig.make_safe() == []
    run = box.run()
    assert (run.verdict, run.message, box.rig.hazards) == ("PASS", "", [])


def test_after_a_sound_run_a_signal_is_off_before_its_supply_however_slow_it_is():
    @step("a")
    def clocked(dut, row):
        with dut.together():
            dut.pin("supply").power(5, 0.05)
            dut.pin("dim_clock").pulses(1e3, 3)
        rack.faults.inject("slow_instrument", "generator")
        world.watchers.append(note)
        row.record(1.0)

    def note():
        states.append([bool(rack.instruments[r].live_outputs()) for r in ("generator", "smu")])

    session, states = session_with(clocked, part="LX1691IPW"), []
    rack, world = session.simulator.rack, session.simulator.world
    assert session.test("1").verdict == "PASS"
    assert [True, False] not in states
    assert states[-1] == [False, False]


def test_a_daq_that_is_disturbed_on_the_way_to_the_safe_state_is_switched_off_again():
    with Session.simulated(program(MODULE), None) as session:
        rack, rig = session.simulator.rack, session.station.rig
        read_id = rig.has_its_fixture
        rig.has_its_fixture = lambda: rack.faults.inject("odd_state", "daq") and read_id()
        assert (session.make_safe(), len(rack.faults.fired)) == ("", 1)
        assert rack.live_outputs() == []
