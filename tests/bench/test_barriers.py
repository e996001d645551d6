"""The lid, the power relay, the lamp sensors and the time limit, each with its one fault."""

from contextlib import suppress

import pytest

from station.errors import Refused, StationFault
from station.session import Unit
from tests.bench.high_voltage import SENSE_LINE, Enclosure, light, stand_by

EITHER_FIXTURE = pytest.mark.parametrize("sense", [SENSE_LINE, None])


def test_the_lid_is_read_again_just_before_power():
    def open_then_power(dut):
        box.board.set_lid(False)
        stand_by(dut)

    box = Enclosure(open_then_power)
    run = box.run()
    assert (run.verdict, run.message) == ("ERROR", "interlock: the lid was opened during the test")
    assert box.coil_times == []


def test_the_lid_is_read_before_power_however_lately_it_was_last_read():
    def reconnect(dut):
        stand_by(dut)
        box.rig.interlock.cut_power()
        box.rig.interlock.watch(now=True)
        box.board.set_lid(False)
        box.coil_times.clear()
        box.rig.interlock.connect_power()

    box = Enclosure(reconnect)
    assert "lid was opened" in box.run().message
    assert box.coil_times == []


def test_closing_the_lid_again_does_not_bring_the_power_back():
    def carry_on(dut):
        light(dut)
        box.board.set_lid(False)
        with suppress(StationFault):
            dut.wait(0.1)
        box.board.set_lid(True)
        box.world.clock.sleep(0.3)
        volts.append(box.board.lamp_volts())

    box, volts = Enclosure(carry_on), []
    assert "lid was opened" in box.run().message
    assert volts[0] < 1


def test_an_open_lid_refuses_the_run():
    box = Enclosure(light)
    box.board.set_lid(False)
    with pytest.raises(Refused, match="lid is open"):
        box.run()
    assert box.coil_times == []


@EITHER_FIXTURE
@pytest.mark.parametrize("unit", [Unit(), Unit(3, harsh=True), Unit(defects=("empty_socket",))])
def test_a_welded_power_relay_is_found_before_every_unit(sense, unit):
    started = []
    box = Enclosure(lambda dut: started.append(light(dut)), power_sense=sense)
    assert box.run(unit=unit).verdict == "PASS"
    box.inject("welded_power_relay")
    run = box.run(unit=unit)
    assert (run.verdict, len(started)) == ("ERROR", 1)
    assert "power relay does not open" in run.message
    assert box.rack.live_outputs() == []
    box.rack.faults.clear()
    assert box.run(unit=unit).verdict == "PASS"


def test_a_relay_that_welds_in_a_run_keeps_the_lamp_relays_still():
    def change_load(dut):
        light(dut)
        box.inject("welded_power_relay")
        stand_by(dut, loaded=False)

    box = Enclosure(change_load)
    assert "power relay does not open" in box.run().message
    assert box.board.hot_switched == []


def test_a_power_relay_that_does_not_close_is_not_the_units_fault():
    box = Enclosure(light)
    box.inject("open_power_relay")
    run = box.run()
    assert (run.verdict, "power relay does not close" in run.message) == ("ERROR", True)


@pytest.mark.parametrize(
    "switch_off", [lambda dut: dut.pin("V_IN").release(), lambda dut: dut.lamps[0].fit()]
)
def test_a_power_relay_that_drops_out_is_noticed_though_the_step_then_switches_off(switch_off):
    def lose_power(dut):
        light(dut)
        box.inject("open_power_relay")
        dut.pin("SLEEP").drive(0)
        dut.wait(0.01)
        switch_off(dut)

    box = Enclosure(lose_power)
    assert "the power relay opened by itself" in box.run().message


@EITHER_FIXTURE
def test_a_dead_lamp_sensor_is_danger_and_the_stations_fault(sense):
    box = Enclosure(light, power_sense=sense, worst_discharge=3.0)
    box.inject("dead_lamp_sensor")
    run = box.run()
    assert run.verdict == "ERROR"
    assert "voltage sensor of LAMP1" in run.message
    assert "DANGER" in run.message
    assert box.seconds_since_step() >= 3.0
    assert box.world.contacts, "the loads stay on"
    assert box.rig.make_safe()
    box.rack.faults.clear()
    assert (box.run().verdict, box.rig.hazards) == ("PASS", [])


def test_a_sensor_that_dies_under_a_lit_lamp_is_found_before_the_load_comes_off():
    def open_the_lamp(dut):
        light(dut)
        box.inject("dead_lamp_sensor")
        dut.wait(0.3)
        stand_by(dut, loaded=False)

    box = Enclosure(open_the_lamp)
    assert "voltage sensor of LAMP1" in box.run().message


def test_a_sensor_that_responded_for_the_last_unit_does_not_count_for_this_one():
    loaded = [True]
    box = Enclosure(lambda dut: light(dut, loaded[0]), worst_discharge=3.0)
    box.run()
    assert box.seconds_since_step() < 0.2
    loaded[0] = False
    box.inject("dead_lamp_sensor")
    box.run()
    assert box.seconds_since_step() >= 3.0
    assert box.board.lamp_volts() < box.rules.safe_volts
    assert box.board.hot_switched == []


@pytest.mark.parametrize("ends_in_a_fault", [False, True])
@pytest.mark.parametrize("exchanges", [1, 30])
def test_a_sensor_that_dies_under_an_open_lamp_leaves_no_charge(ends_in_a_fault, exchanges):
    def strike(dut):
        light(dut, loaded=False)
        box.inject("dead_lamp_sensor", after=exchanges)
        if ends_in_a_fault:
            raise StationFault("something else")

    box = Enclosure(strike)
    box.run()
    assert box.rig.hazards == []
    assert box.board.lamp_volts() < box.rules.safe_volts


def test_a_dead_unit_is_waited_out_but_is_no_danger():
    box = Enclosure(light)
    run = box.run(unit=Unit(defects=("dead_output",)))
    assert (run.verdict, box.rig.hazards) == ("PASS", [])
    assert box.seconds_since_step() >= box.rules.discharge_within


def test_voltage_with_no_current_is_the_stations_fault():
    def lose_the_sensor(dut):
        stand_by(dut)
        terminal = box.world.terminal("daq.ai1")
        terminal.wave = terminal.node
        dut.pin("SLEEP").drive(3.3)
        dut.wait(0.4)
        dut.lamps[0].rms("amps")

    box = Enclosure(lose_the_sensor)
    run = box.run()
    assert (run.verdict, box.rig.hazards) == ("ERROR", [])
    assert "current sensor (daq.ai1) is open" in run.message


def test_bursts_do_not_make_the_sensors_disagree():
    def dim(dut):
        light(dut)
        dut.pin("BRITE").drive(1.0)
        for _ in range(300):
            box.rig.interlock.sensors.cross_check()

    box = Enclosure(dim)
    assert box.run().verdict == "PASS"


@pytest.mark.parametrize(("rules", "seconds"), [({}, 60), ({"longest_on": 3.0}, 3)])
def test_high_voltage_has_a_time_limit_that_no_step_can_catch(rules, seconds):
    def stubborn(dut):
        light(dut)
        with suppress(StationFault):
            dut.wait(seconds + 5)
        volts.append(box.world.lines[box.rules.power_relay])

    box, volts = Enclosure(stubborn, **rules), []
    run = box.run()
    assert (run.verdict, volts, box.rig.hazards) == ("ERROR", [False], [])
    assert f"high voltage was on for {seconds} s" in run.message
    assert seconds < run.bench_seconds < seconds + 1
    assert box.rack.live_outputs() == []


def test_the_time_limit_starts_again_once_the_power_has_been_off():
    def twice(dut):
        for _ in range(2):
            light(dut)
            dut.wait(2)
            dut.pin("SLEEP").drive(0)
            dut.pin("V_IN").release()
            dut.wait(4)

    assert Enclosure(twice, longest_on=3.0).run().verdict == "PASS"


def test_a_brief_break_does_not_start_the_time_limit_again():
    def flicker(dut):
        for _ in range(5):
            light(dut)
            dut.pin("SLEEP").drive(0)
            dut.pin("V_IN").release()

    assert "high voltage was on" in Enclosure(flicker, longest_on=2.0).run().message


def test_a_step_that_blocks_loses_its_power_to_the_watchdog():
    def block(dut):
        light(dut)
        box.world.clock.sleep(box.rules.watchdog + 0.1)
        volts.append(box.board.lamp_volts())

    box, volts = Enclosure(block), []
    assert "watchdog" in box.run().message
    assert volts[0] < 1
