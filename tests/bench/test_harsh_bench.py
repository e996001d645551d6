"""Slow instruments, relays that bounce, late samples and the multiplexer, seen from a step."""

from functools import partial

import numpy as np
import pytest

from station.engine import step
from station.session import Session, Unit
from tests.bench.high_voltage import Enclosure, light, stand_by
from tests.support import MODULE, program, row, session_with

HARSH = [Unit(seed, harsh=True) for seed in range(12)]


def controller_bench(procedure):
    @step("a")
    def only(dut, result):
        procedure(dut)
        result.record(1.0)

    return session_with(only, rows=[row("a")])


def runs_of(procedure, *units):
    session = controller_bench(procedure)
    return [session.test("1", unit=unit) for unit in (Unit(), *units)]


def assert_all_pass(runs):
    assert [(run.verdict, run.message) for run in runs] == [("PASS", "")] * len(runs)


def test_no_step_goes_on_while_a_contact_moves_or_bounces():
    def switch(dut):
        for pin in ("DIM_MODE", "DIM_CLK", "OV_SNS", "DIM_MODE"):
            dut.pin(pin).drive(0.1)
            world.catch_up()
            contacts = world.contacts
            for _ in range(40):
                world.clock.sleep(0.001)
                world.catch_up()
                assert world.contacts == contacts

    session = controller_bench(switch)
    world = session.simulator.world
    assert_all_pass([session.test("1", unit=unit) for unit in HARSH])
    assert session.simulator.rack.instruments["switch"].bounce > 0


def test_a_window_of_edges_holds_only_its_own_time_however_slow_the_bench():
    def watch(dut):
        clock = dut.pin("DIM_CLK")
        dut.pin("supply").power(12, 0.05)
        clock.pulses(1e3, 3)
        with clock.edges() as edges:
            clock.pulses(20e3, 3)
            times = edges.watch(0.005)
            assert len(times) == pytest.approx(100, abs=1)
            assert np.diff(times) == pytest.approx(50e-6, rel=1e-3)
            assert edges.so_far()[-1] > times[-1]

    assert_all_pass(runs_of(watch, *HARSH))


def test_a_long_record_outlasts_the_buffer_and_the_counters_turn():
    def soak(dut):
        clock = dut.pin("DIM_CLK")
        dut.pin("supply").power(12, 0.05)
        clock.pulses(0.01, 3)
        with clock.edges() as edges:
            dut.wait(230)
            assert np.diff(edges.so_far()) == pytest.approx(100, rel=1e-3)
            clock.pulses(1e6, 3)
            dut.wait(7)
            assert len(edges.so_far()) > 7e6

    assert_all_pass(runs_of(soak))


def test_the_supplys_output_is_waited_for():
    def change(dut):
        stand_by(dut)
        for volts in (10.8, 13.2):
            dut.pin("V_IN").power(volts, 1.5)
            dut.settle()
            assert box.board.nodes["V_IN"].at(box.world.catch_up()) == pytest.approx(
                volts, abs=0.06
            )

    box = Enclosure(change)
    assert_all_pass([box.run(unit=unit) for unit in HARSH])


def test_a_supply_that_never_reaches_its_level_is_an_error(monkeypatch):
    box = Enclosure(light)
    monkeypatch.setattr(box.rack.instruments["supply"], "biased", lambda _, level, __: 0.9 * level)
    run = box.run()
    assert (run.verdict, run.message) == ("ERROR", "supply: channel 1 gives 10.80 V, not 12 V")


def test_no_long_action_starves_the_watchdog():
    def linger(dut):
        light(dut)
        dut.lamps[0].acquire(1.0, 100)
        dut.pin("BRITE").play(np.full(100, 2.25), 100)
        dut.pin("VSYNC").force(1, 1e-3)
        dut.pin("VSYNC").amps(nplc=10)

    box = Enclosure(linger)
    assert_all_pass([box.run(unit=unit) for unit in HARSH[:6]])


def test_a_harsh_units_results_do_not_depend_on_the_units_before_it():
    fresh, used = (Session.simulated(program(MODULE), None) for _ in range(2))
    used.test("0", unit=Unit(1, harsh=True))
    first, second = (session.test("1", unit=Unit(2, harsh=True)) for session in (fresh, used))
    assert [r.value for r in second.results] == pytest.approx([r.value for r in first.results])


def test_instruments_that_work_at_once_do_not_add_up_to_more_than_the_bench_time():
    session = Session.simulated(program(), None)
    run = session.test("1", unit=Unit(defects=("empty_socket",)))
    busy = sum(session.station.profile.by_instrument.values())
    assert 0.7 * run.bench_seconds < busy <= run.bench_seconds


def test_the_second_smu_goes_on_once_for_each_unit():
    session = Session.simulated(program(), None)
    assert session.test("1").verdict == "PASS"
    assert session.simulator.rack.instruments["smu2"].relay_closures == 1


def test_a_parked_smu_gives_the_next_pin_nothing_of_the_last():
    def hop(dut):
        dut.pin("OC_SNS").force(10, 0.1)
        dut.pin("OC_SNS").release()
        ((volts, _, gives, takes),) = session.simulator.world.terminal("smu2").branches
        assert abs(volts) < 0.01
        assert max(-gives, takes) <= 20e-6

    session = controller_bench(hop)
    assert_all_pass([session.test("1")])


def test_a_ramp_is_sampled_in_step_and_a_play_can_run_meanwhile():
    def ramp(dut):
        pin, levels = dut.pin("DIM_MODE"), np.linspace(0, 3, 31)
        dut.pin("supply").power(12, 0.05)
        traces = pin.ramp(levels, 2e3, watch=["DIM_MODE", "analog_rail"])
        assert traces["DIM_MODE"].volts == pytest.approx(levels, abs=0.01)
        with pin.playing(np.repeat([1.0, 2.0], 50), 100):
            assert dut.volts(pin, "DIV_248")[0] == pytest.approx(1, abs=0.01)
        assert pin.volts() == pytest.approx(2, abs=0.01)

    assert_all_pass(runs_of(ramp, HARSH[1]))


def test_a_prepared_capture_is_quicker():
    def capture(dut, prepared):
        settings = {"trigger": "AOUT", "level": 1, "before": 1e-6, "after": 1e-5}
        if prepared:
            dut.prepare_capture({"AOUT": (-1, 6)}, **settings)
        dut.wait(0.2)
        began = dut.now()
        assert dut.capture({"AOUT": (-1, 6)}, patience=0, **settings) is None
        seconds.append(dut.now() - began)

    seconds = []
    for prepared in (False, True):
        assert_all_pass(runs_of(partial(capture, prepared=prepared)))
    assert seconds[1] < seconds[0] - 0.08


def test_a_generator_that_is_set_up_ahead_stays_off_and_is_then_quicker():
    def light_lamp(dut):
        with dut.ahead():
            dut.pin("I_SNS").sine(65e3, 1)
        dut.wait(0.1)
        assert session.simulator.rack.live_outputs() == []
        began = dut.now()
        dut.pin("I_SNS").sine(65e3, 1)
        assert dut.now() - began < 0.025

    session = controller_bench(light_lamp)
    assert_all_pass([session.test("1")])


def test_a_clipped_acquisition_is_an_error():
    def overload(dut):
        stand_by(dut)
        terminal = box.world.terminal("daq.ai0")
        sensed, terminal.wave = terminal.wave, box.board.nodes["V_IN"]
        box.rig.interlock.sensors.is_due = lambda pins: False
        try:
            dut.lamps[0].acquire(0.01, 1e3)
        finally:
            terminal.wave = sensed

    box = Enclosure(overload)
    run = box.run()
    assert (run.verdict, "trace of LAMP1 is clipped" in run.message) == ("ERROR", True)
