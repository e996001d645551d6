"""What the plans do to a module, seen from the simulator's side."""

from dataclasses import replace

import pytest

from station.bench.dut import Dut
from station.errors import StationFault
from station.record import Status, Verdict
from station.session import Recipe, Session, Unit
from station.sim.clock import VirtualClock
from tests.parts.module_bench import DUAL, SINGLE, bench, failed, program, values

CHARACTERIZATION = Recipe(sequence="characterization")


def rating(part, name):
    return next(figure.max for figure in program(part).spec.ratings if figure.id == name)


def watched(part):
    """A fresh session, and each time at which its power relay closed."""
    session = Session.simulated(program(part), None)
    world, closings, was = session.simulator.world, [], [False]

    def watch():
        closed = world.lines.get(program(part).fixture.high_voltage.power_relay, False)
        if closed and not was[0]:
            closings.append(world.time)
        was[0] = closed

    world.watchers.append(watch)
    return session, closings


@pytest.mark.parametrize("part", [DUAL, SINGLE])
def test_no_lamp_relay_moves_under_voltage_and_the_run_ends_discharged(part):
    session = bench(part)
    assert session.test("1", recipe=CHARACTERIZATION).verdict is Verdict.PASS
    assert session.simulator.board.hot_switched == []
    assert session.simulator.board.lamp_volts() < program(part).fixture.high_voltage.safe_volts
    assert session.simulator.rack.live_outputs() == []


def test_without_the_discharge_wait_a_lamp_relay_would_move_under_voltage(monkeypatch):
    for waits in (True, False):
        session = Session.simulated(program(SINGLE), None)
        session.simulator.insert(Unit())
        rig = session.station.rig
        rig.get_ready()
        dut = Dut(rig, program(SINGLE).spec)
        dut.pin("V_IN").power(12, 1)
        dut.pin("SLEEP").drive(3.3)
        dut.wait(0.1)
        assert session.simulator.board.lamp_volts() == pytest.approx(1750)
        if not waits:
            monkeypatch.setattr(rig.interlock, "wait_for_discharge", lambda: None)
        dut.pin("SLEEP").drive(0)
        dut.pin("LAMP1").fit(ohms=140e3)
        assert bool(session.simulator.board.hot_switched) != waits


def test_a_lamp_load_is_not_changed_while_an_input_leans_on_the_supply():
    session = Session.simulated(program(DUAL), None)
    session.simulator.insert(Unit())
    session.station.rig.get_ready()
    dut = Dut(session.station.rig, program(DUAL).spec)
    dut.pin("V_IN").power(12, 1)
    dut.pin("SLEEP").drive(3.3)
    with pytest.raises(StationFault, match="lower the unit's inputs"):
        dut.pin("LAMP1").fit(ohms=96e3)


@pytest.mark.parametrize("recipe", [Recipe(), CHARACTERIZATION], ids=lambda r: r.sequence)
@pytest.mark.parametrize("part", [DUAL, SINGLE])
def test_a_module_that_never_times_out_is_switched_off_and_stays_off(part, recipe):
    session, closings = watched(part)
    run = session.test("1", recipe=recipe, unit=Unit(defects=("no_fault_timeout",)))
    assert (run.verdict, run.bin, failed(run)) == (Verdict.FAIL, "protection", {"fault_timeout"})
    board, longest = session.simulator.board, program(part).spec.rows["fault_timeout"].high
    assert longest < board.device.longest_strike < 1.1 * longest + 0.1
    assert closings[-1] < session.simulator.world.time - longest
    skipped = {r.row for r in run.results if r.status is Status.SKIPPED}
    assert skipped >= {"fault_timeout", "fault_latch", "fault_reset", "fault_recovery"}
    assert board.hot_switched == []


@pytest.mark.parametrize("celsius", [25, 70])
def test_a_start_voltage_above_the_rating_is_cut_at_once_even_where_the_row_is_not_judged(celsius):
    session = bench(DUAL, celsius)
    run = session.test("1", recipe=CHARACTERIZATION, unit=Unit(settings={"start_voltage": 2200}))
    assert failed(run) == {"start_voltage"}
    # The longest is then the shorted lamp's test, at under a volt.
    assert session.simulator.board.device.longest_strike < 0.15
    assert values(run, "fault_timeout") == [None, None]


@pytest.mark.parametrize("harsh", [False, True])
@pytest.mark.parametrize(
    ("part", "defect"),
    [
        (DUAL, "late_overvoltage_lamp2"),
        (SINGLE, "late_overvoltage"),
        (SINGLE, "voltage_limit_once"),
    ],
)
def test_a_voltage_that_runs_away_at_any_time_is_cut_promptly(part, defect, harsh):
    session, over = Session.simulated(program(part), None), []
    simulator = session.simulator

    def watch():
        waves = [output.bursts for output in simulator.board.device.outputs.values()]
        is_over = any(wave and wave.rms > rating(part, "output_voltage") for wave in waves)
        if is_over != len(over) % 2:
            over.append(simulator.world.time)

    simulator.insert(Unit())
    simulator.world.watchers.append(watch)
    run = session.test("1", unit=Unit(defects=(defect,), harsh=harsh))
    assert failed(run) == {"start_voltage"}
    assert max(filter(None, values(run, "start_voltage"))) > rating(part, "output_voltage")
    rose, fell = over
    assert fell - rose < (0.15 if harsh else 0.025)
    assert simulator.board.hot_switched == []


def test_a_strike_that_the_bench_is_too_slow_to_watch_is_an_error(monkeypatch):
    rms = Dut.rms

    def slow(dut, pins, senses="volts"):
        dut.wait(0.4 * (senses == "volts"))
        return rms(dut, pins, senses)

    monkeypatch.setattr(Dut, "rms", slow)
    run = Session.simulated(program(SINGLE), None).test("1")
    assert run.verdict is Verdict.ERROR
    assert "went unwatched" in run.message


@pytest.mark.parametrize("defect", ["supply_short", "empty_socket", "brite_short", "v_in_open"])
def test_a_unit_that_fails_a_contact_check_never_meets_the_supply(defect):
    session = Session.simulated(program(DUAL), None)
    supply, live = session.simulator.rack.instruments["supply"], []
    session.simulator.world.watchers.append(lambda: live.extend(supply.live_outputs()))
    run = session.test("1", recipe=CHARACTERIZATION, unit=Unit(defects=(defect,)))
    assert (run.bin, live) == ("contact", [])


@pytest.mark.parametrize("celsius", [-40, 25, 30, 85])
@pytest.mark.parametrize(
    "unit",
    [
        Unit(),
        Unit(settings={"lamp_current_full_boost": 9.39e-3, "lamp_current_nominal_boost": 6.39e-3}),
        Unit(defects=("stuck_boost",)),
    ],
    ids=["typical", "strongest", "stuck"],
)
def test_boost_stays_within_the_rated_power_and_time(unit, celsius):
    session = bench(SINGLE, celsius)
    session.test("1", recipe=CHARACTERIZATION, unit=unit)
    device = session.simulator.board.device
    assert 2 < device.peak_watts <= rating(SINGLE, "output_power")
    assert 0 < device.boosted_seconds < rating(SINGLE, "full_boost_time") / 20


def test_too_much_boost_is_switched_off_at_the_first_reading():
    run = bench(SINGLE).test("1", unit=Unit(settings={"lamp_current_full_boost": 11e-3}))
    assert failed(run) == {"lamp_current_full_boost"}
    assert values(run, "boost_step") == [None]
    assert bench(SINGLE).simulator.board.device.boosted_seconds < 0.05


@pytest.mark.parametrize(
    ("name", "most", "cause"),
    [("output_power", 4, "would let a good unit give"), ("full_boost_time", 1, "rated time")],
)
def test_the_boost_ratings_come_from_the_limit_file(name, most, cause):
    spec = program(SINGLE).spec
    ratings = tuple(replace(f, max=most) if f.id == name else f for f in spec.ratings)
    session = Session.simulated(replace(program(SINGLE), spec=replace(spec, ratings=ratings)), None)
    run = session.test("1")
    assert run.verdict is Verdict.ERROR
    assert cause in run.message


@pytest.mark.parametrize(
    ("part", "settings", "rows"),
    [
        (DUAL, {"fault_timeout": 1.21, "burst_frequency": 191}, set()),
        (DUAL, {"fault_timeout": 2.01}, {"fault_timeout"}),
        (SINGLE, {"fault_timeout": 0.76}, set()),
        (SINGLE, {"fault_timeout": 1.24}, set()),
        (SINGLE, {"fault_timeout": 9}, {"fault_timeout"}),
    ],
)
def test_a_bench_three_times_slower_gives_the_same_verdict(monkeypatch, part, settings, rows):
    """An ERROR here would be the watchdog, left unfed by one long call."""
    sleep = VirtualClock.sleep
    monkeypatch.setattr(VirtualClock, "sleep", lambda clock, seconds: sleep(clock, 3 * seconds))
    run = Session.simulated(program(part), None).test("1", unit=Unit(settings=settings))
    assert (run.verdict, failed(run)) == (Verdict.FAIL if rows else Verdict.PASS, rows), run.message
    assert run.bench_seconds > 4
