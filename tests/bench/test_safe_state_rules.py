"""Each rule of the checks before a unit and of the way to the safe state, tried alone."""

import shutil
import tempfile
from pathlib import Path

import pytest
from pytest import approx

from station.bench import safe, sources
from station.bench.bench import Bench
from station.bench.benchfile import holding, write_bench_file
from station.bench.locks import address_lock
from station.bench.rig import Rig
from station.errors import Aborted, InstrumentFault, Refused, StationFault
from station.ports import Placement, Timing
from station.sim.clock import VirtualClock
from station.sim.rack import Rack
from station.sim.world import World
from tests.bench.scripted import (
    FIXTURES,
    LOAD1,
    LOAD2,
    ROLES,
    Scripted,
    low_voltage,
    without_wires,
)

OFF = [f"{role}.make_safe" for role in ("daq", "generator", "smu", "supply", "smu2")]
OPEN = "switch.make_safe"


def lit():
    return Scripted().powered(LOAD1, LOAD2).prove("LAMP1", "LAMP2")


# During a run


def test_a_run_that_may_not_go_on_does_not_feed_the_watchdog():
    box = Scripted().powered()
    box.clock.sleep(0.1)
    with pytest.raises(Aborted, match="is over"):
        box.rig.tick(box.rig.run_number + 1)
    box.rig.deadline = (box.clock.now() - 0.01, "too late")
    with pytest.raises(StationFault, match="too late"):
        box.rig.tick()
    box.rig.stop_reason = "stop"
    with pytest.raises(Aborted, match="stop"):
        box.rig.settle()
    assert box.log == []


def test_a_wait_that_outlives_its_run_ends():
    box = lit()

    def end_the_run():
        box.rig.run_number += 1

    box.rig.keep_draining(end_the_run)
    with pytest.raises(Aborted, match="is over"):
        box.rig.wait(3)


def test_records_are_drained_every_two_seconds():
    box, times = Scripted(), []
    began = box.clock.now()
    box.rig.keep_draining(lambda: times.append(box.clock.now() - began))
    box.rig.wait(1)
    box.rig.keep_draining(list)
    box.rig.wait(4)
    assert times == approx([2.05, 4.1], abs=0.11)


@pytest.mark.parametrize("delay", ["instrument", "settling", "supply", "read-back"])
def test_the_lid_is_watched_through_every_delay(delay):
    box = lit()
    box.lid = box.for_a_while(0.1, True, then=False)
    supply, opened = box.bench.supply, box.clock.now() + 0.1
    supply.moving, supply.wait_for_outputs = delay == "supply", lambda: box.clock.sleep(0.7)
    box.clock.settles_in(0.7 * (delay == "settling"))
    box.slow["smu.verify"] = 0.7
    wait = {"instrument": lambda: box.rig.ask(supply.wait_for_outputs), "read-back": box.rig.vouch}
    with pytest.raises(InstrumentFault, match="lid was opened"):
        wait.get(delay, box.rig.settle)()
    assert box.times["power off"] - opened < 0.11


def test_an_instruments_answer_comes_back():
    assert lit().rig.ask(lambda: 7) == 7


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda box: setattr(box, "lid", False) or box.stuck.update(power=True), "lid was opened"),
        (lambda box: box.stuck.update({LOAD1: False}), "stuck open"),
        (lambda box: box.stuck.update(power=False), "does not close"),
        (lambda box: box.amps.update(LAMP1=6e-3), "does not respond"),
        (lambda box: box.fail("supply.verify"), "supply: broken"),
        (lambda box: box.fail("daq.verify"), "daq: broken"),
    ],
)
def test_no_result_counts_unless_the_bench_is_as_it_was_set(spoil, cause):
    box = lit()
    del box.bench.generator.verify  # A user's driver need not have one.
    box.rig.vouch()
    spoil(box)
    with pytest.raises(InstrumentFault, match=cause):
        box.rig.vouch()


def test_after_a_fault_every_instrument_is_distrusted_though_one_objects():
    box = Scripted()
    box.fail("daq.forget", OSError())
    box.rig.distrust()
    assert box.log == [f"{role}.forget" for role in ROLES]


# Before a unit


def test_a_new_rig_is_not_taken_for_safe():
    box = Scripted()
    assert box.rig.hazards
    box.rig.get_ready()
    assert box.order_of(*OFF, OPEN, "daq.prepare") == [*OFF, OPEN, "daq.prepare"]


def test_each_instrument_in_use_is_prepared_once_and_each_check_made():
    box, inputs = Scripted(), []
    box.rig.make_safe()
    box.log.clear()
    box.bench.before_unit.append(lambda: box.log.append("guardian"))
    box.bench.daq.use_inputs = inputs.extend
    box.rig.get_ready()
    prepared = [f"{role}.prepare" for role in ROLES if role != "smu2"]
    assert set(box.log) == {*prepared, "guardian", "id", "lid", "contacts", "power contacts"}
    assert sorted(box.order_of(*prepared)) == sorted(prepared)
    assert inputs == ["ai0", "ai1", "ai2", "ai3"]


@pytest.mark.parametrize(
    ("spoil", "error", "cause"),
    [
        (lambda box: setattr(box, "lid", False), Refused, "lid is open"),
        (lambda box: setattr(box, "id", 6), Refused, "needs id 5 .* has id 6"),
        (lambda box: setattr(box, "id", 0), Refused, "shows no id"),
        (lambda box: box.stuck.update({LOAD1: True}), InstrumentFault, "stuck closed"),
        (lambda box: box.stuck.update(power=True), InstrumentFault, "welded"),
    ],
)
def test_the_checks_are_made_again_for_every_unit(spoil, error, cause):
    box = Scripted()
    box.rig.get_ready()
    spoil(box)
    with pytest.raises(error, match=cause):
        box.rig.get_ready()


def test_a_hazard_refuses_every_unit_until_it_has_gone():
    box = Scripted(low_voltage())
    box.fail("smu.make_safe")
    for _ in range(2):
        with pytest.raises(Refused, match=r"DANGER.*\(smu: broken\)"):
            box.rig.get_ready()
    box.broken.clear()
    box.rig.get_ready()


def test_relays_left_closed_on_another_fixture_are_opened_before_a_unit():
    box = Scripted()
    box.id, box.relays = 6, frozenset({LOAD1})
    assert (box.rig.make_safe(), box.relays) == ([], {LOAD1})
    box.id = 5
    box.rig.get_ready()
    assert box.relays == set()


def test_no_sensor_counts_as_proven_for_the_next_unit():
    box = lit()
    box.rig.make_safe()
    box.rig.get_ready()
    assert box.interlock.sensors.unproven == {"LAMP1", "LAMP2"}


# The safe state


def test_power_goes_first_then_every_source_then_the_discharge_and_the_relays_last():
    box = lit()
    box.volts["LAMP2"], began = box.for_a_while(0.3, 900), box.clock.now()
    assert box.rig.make_safe() == box.rig.hazards == []
    order = ["power off", *OFF, "daq.stop_watchdog", OPEN]
    assert box.order_of(*order) == order
    assert box.times[OPEN] >= began + 0.3


def test_the_safe_state_trusts_no_load_alone():
    box = Scripted().powered(LOAD1, LOAD2)
    assert box.seconds(box.rig.make_safe) == approx(0.5)


def test_a_lamp_that_stays_charged_is_a_hazard_and_keeps_its_load():
    box = lit()
    box.volts["LAMP1"] = 490
    assert box.rig.make_safe() == ["interlock: LAMP1 is still at 490 V"]
    assert box.relays == {LOAD1, LOAD2}


@pytest.mark.parametrize("error", [None, OSError("unplugged")])
@pytest.mark.parametrize("command", ["power off", *OFF, "daq.stop_watchdog", "sensors", OPEN])
def test_whichever_command_fails_the_rest_go_off_and_the_loads_stay_on(command, error):
    box = lit()
    box.fail(command, error)
    (hazard,) = box.rig.make_safe()
    assert hazard.endswith("OSError: unplugged" if error else ": broken")
    assert (box.order_of(*OFF), box.relays) == (OFF, {LOAD1, LOAD2})


def test_one_hazard_does_not_hide_another():
    box = lit()
    for command in ("supply.make_safe", "daq.stop_watchdog"):
        box.fail(command)
    box.volts["LAMP1"] = 490
    assert len(box.rig.make_safe()) == 3
    assert all(hazard in box.rig.alarm for hazard in box.rig.hazards)


def test_the_watchdog_stays_armed_while_the_power_relay_is_in_doubt():
    box = lit()
    box.fail("power off")
    box.rig.make_safe()
    assert "daq.stop_watchdog" not in box.log


def test_an_id_that_cannot_be_read_does_not_stop_the_discharge():
    box = lit()
    box.fail("id")
    assert (box.rig.make_safe(), box.relays) == ([], set())


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("lost", ["daq", "id"])
def test_where_the_discharge_cannot_be_seen_no_relay_opens(lost, live):
    box = lit() if live else Scripted()
    if lost == "daq":
        del box.bench.instruments["daq"]
    box.id = 0
    hazards = box.rig.make_safe()
    assert ["discharge" in hazard for hazard in hazards] == [True] * live
    assert OPEN not in box.log


def test_on_a_low_voltage_fixture_the_relays_cut_off_a_source_that_stays_on():
    box = Scripted(low_voltage())
    box.fail("daq.make_safe")
    assert box.rig.make_safe() == ["daq: broken"]
    assert box.log == [*OFF[1:4], OFF[0], OFF[4], OPEN]


def test_a_bench_that_lacks_instruments_is_made_safe_as_far_as_it_goes():
    for roles in (["smu"], []):
        box = Scripted(without_wires(lambda wire: "LAMP" in wire.pin, low_voltage()), roles)
        assert (box.rig.make_safe(), box.log) == ([], [f"{role}.make_safe" for role in roles])


@pytest.mark.parametrize(("timeout", "seconds"), [(0.1, 4), (3, 12)])
def test_a_source_that_hangs_is_a_hazard_and_holds_up_no_other(timeout, seconds):
    box = Scripted(timing=Timing(timeout=0.1))
    box.bench.timings["generator"] = Timing(timeout=timeout)
    box.slow["generator.make_safe"], began = 99, box.clock.now()
    problems = sources.switch_off(box.bench)
    assert [box.times[command] for command in OFF] == [began] * len(OFF)
    assert box.clock.now() - began == approx(seconds)
    box.clock.sleep(99)
    assert problems == {"generator": "generator: no answer"}


@pytest.mark.parametrize(
    ("end", "head_start"),
    [
        (lambda rig: None, 0.5),
        (Rig.distrust, 0.02),
        (lambda rig: setattr(rig, "stop_reason", "stop"), 0.02),
    ],
)
def test_a_source_in_use_gets_a_head_start_which_is_brief_unless_all_is_well(end, head_start):
    box = lit()
    box.rig.in_use = {"generator", "smu", "supply"}
    box.slow, began = dict.fromkeys(OFF, 1.0), box.clock.now()
    end(box.rig)
    box.rig.make_safe()
    expected = [turn * head_start for turn in (0, 0, 1, 2, 2)]
    assert [box.times[command] - began for command in OFF] == approx(expected)
    assert (box.rig.in_use, box.rig.drains) == (set(), [])


# With no part chosen


@pytest.mark.parametrize(("options", "seconds"), [({}, 0), ({"to_open": True}, 2)])
def test_the_fixture_is_found_by_its_id_among_files_that_are_broken(options, seconds, tmp_path):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "a.yaml").write_text("pins: [")
    box = Scripted()
    began = box.clock.now()
    assert safe.make_safe_by_id(box.bench, tmp_path, **options).fixture.id.code == 5
    assert box.order_of("power off", *OFF, OPEN) == ["power off", *OFF, OPEN]
    assert box.times[OPEN] - began == approx(seconds)


@pytest.mark.parametrize("trouble", ["another id", "unreadable id", "no daq"])
def test_on_an_unknown_fixture_only_the_sources_go_off(trouble):
    box = Scripted(roles=ROLES[trouble == "no daq" :])
    box.id = 6
    if trouble == "unreadable id":
        box.fail("id")
    assert safe.make_safe_by_id(box.bench, FIXTURES, to_open=True) is None
    assert set(box.order_of(*OFF, OPEN)) == set(OFF[trouble == "no daq" :])


@pytest.mark.parametrize("code", [5, 6])
def test_a_source_that_stays_on_raises_the_alarm_on_any_fixture(code):
    box = Scripted()
    box.id = code
    box.fail("smu.make_safe")
    with pytest.raises(Refused, match=r"DANGER.*smu: broken"):
        safe.make_safe_by_id(box.bench, FIXTURES)


@pytest.fixture
def rack(tmp_path, monkeypatch):
    """Simulated instruments in this process, behind `bench.yaml`, with an SMU left on."""
    rack = Rack(World(VirtualClock()))
    rack.file, ports = tmp_path / "bench.yaml", rack.ports()
    write_bench_file(rack.file, rack.placements, name="", ambient=25)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(safe, "real_ports", {"@py": ports}.__getitem__)
    smu = Bench(ports, {"smu": rack.placements["smu"]}).smu("smu")
    smu.prepare()
    smu.source_volts(5, 0.01)
    assert rack.live_outputs()
    return rack


def test_a_source_left_on_is_switched_off_and_named(rack):
    assert safe.make_safe_first(rack.file) == ["smu had been left on, and is now off"]
    assert (rack.live_outputs(), safe.make_safe_first(rack.file)) == ([], [])


@pytest.mark.parametrize("kind", ["refused_connection", "silent_instrument"])
def test_a_source_out_of_reach_is_danger_and_delays_no_other(rack, kind):
    rack.faults.inject(kind, "generator", after=0)
    live = []
    rack.world.at(
        rack.world.clock.now() + 0.5, lambda: live.extend(rack.instruments["smu"].live_outputs())
    )
    news, alarm = safe.make_safe_first(rack.file)
    assert (news.startswith("smu had"), live) == (True, [])
    assert "DANGER" in alarm and "(generator: " in alarm and "KeyError" not in alarm


@pytest.mark.parametrize(
    ("command", "seconds", "was_on", "hazards"),
    [
        ("smu.is_on", 0, [], []),
        ("smu.make_safe", 0, [], ["smu: broken"]),
        ("smu.is_on", 99, [], ["smu: no answer"]),
    ],
)
def test_a_source_is_called_off_only_once_it_has_obeyed(
    command, seconds, was_on, hazards, monkeypatch
):
    box = Scripted(roles=["smu"])
    box.bench.smu("smu").is_on = lambda: box.command("smu.is_on") or True
    box.bench.close = list
    box.fail(command)
    box.slow[command] = seconds
    monkeypatch.setattr(sources, "Bench", lambda *_: box.bench)
    outcome = sources.connect_and_switch_off(box, {"smu": Placement("any", "nowhere")})
    assert outcome == (was_on, hazards)
    assert ("smu.make_safe" in box.log) == (not seconds)


def test_a_bench_that_another_process_holds_is_left_alone(rack):
    with holding(rack.placements):
        assert safe.make_safe_first(rack.file) == []
    assert rack.live_outputs()


def test_a_lock_that_cannot_be_made_does_not_keep_a_source_on(rack):
    Path(address_lock(rack.placements["generator"].address).lock_file).mkdir()
    assert safe.make_safe_first(rack.file) == ["smu had been left on, and is now off"]


def test_a_bench_file_that_cannot_be_read_is_said_to_have_left_the_sources_alone(rack):
    rack.file.write_text("instruments: [")
    (news,) = safe.make_safe_first(rack.file)
    assert "no source was switched off" in news
    assert safe.make_safe_first(rack.file.with_name("missing.yaml")) == []
