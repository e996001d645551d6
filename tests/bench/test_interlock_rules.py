"""Each rule of the interlock, its sensors and its relays, with nothing else to cover for it."""

from contextlib import nullcontext, suppress
from functools import partial
from itertools import chain, repeat
from types import SimpleNamespace

import pytest
from pytest import approx

from station.bench.guard import Guard
from station.bench.interlock import Interlock
from station.bench.router import Change, Router
from station.bench.stimulus import Drive, Force, Power, Pulses
from station.errors import InstrumentFault, StationFault
from station.ports import Timing
from station.spec.model import PinRating, RatingLevel
from tests.bench.scripted import (
    BRITE_BY_GENERATOR,
    LOAD1,
    LOAD2,
    PROBE2,
    SHORT1,
    SLEEP_BY_DAQ,
    SLEEP_BY_GENERATOR,
    SMU,
    SUPPLY,
    Scripted,
    changed,
    enclosure,
    low_voltage,
    with_rules,
    without_wires,
)

LAMPS = ("LAMP1", "LAMP2")
USUAL, BLIND = 0.5, 2.0
"""The fixture's `discharge_within` and `worst_discharge`."""


def fault(cause):
    return pytest.raises(InstrumentFault, match=cause)


def in_turn(*values):
    """A reading that takes each value once, and then keeps the last."""
    return partial(next, chain(values, repeat(values[-1])))


# The lid and the watchdog


def test_power_goes_on_only_behind_an_armed_watchdog_and_a_closed_lid():
    box = Scripted()
    box.interlock.connect_power()
    assert box.log == ["daq.start_watchdog", "lid", "daq.feed_watchdog", "power on"]
    assert box.arguments["daq.start_watchdog"] == ("port1/line7", 0.75)


def test_the_watchdog_is_armed_once_for_each_unit():
    box = Scripted().powered()
    box.interlock.connect_power()
    assert "daq.start_watchdog" not in box.log
    box.interlock.stand_down()
    box.interlock.connect_power()
    assert box.log.index("daq.stop_watchdog") < box.log.index("daq.start_watchdog")


def test_an_open_lid_gets_no_power_even_if_it_was_closed_an_instant_ago():
    box = Scripted().powered()
    box.lid = False
    with fault("lid was opened"):
        box.interlock.connect_power()
    assert (box.log, box.interlock.lid_was_closed) == (["lid", "power off"], False)


def test_the_lid_is_read_and_the_watchdog_fed_some_twenty_times_a_second():
    box = Scripted().powered()
    for _ in range(1000):
        box.rig.wait(0.001)
    assert 18 <= box.log.count("lid") == box.log.count("daq.feed_watchdog") <= 21


def test_the_lid_may_be_open_before_the_power_and_after_it():
    box = Scripted()
    box.lid = False
    box.rig.wait(0.1)
    box.lid = True
    box.powered().interlock.stand_down()
    box.lid = False
    box.rig.wait(0.1)


def test_a_trip_lasts_until_the_bench_has_been_made_safe():
    box = Scripted().powered()
    box.lid = False
    box.fail("power off")
    with fault("lid was opened"):
        box.rig.wait(0.1)
    box.lid, box.broken = True, {}
    with fault("lid was opened"):
        box.interlock.connect_power()
    assert (box.coil, box.order_of("daq.feed_watchdog")) == (False, [])
    assert box.rig.make_safe() == []
    assert box.powered().coil


def test_a_power_command_that_gets_no_answer_may_have_been_obeyed():
    box = Scripted()
    box.fail("power on")
    with fault("broken"):
        box.interlock.connect_power()
    assert box.interlock.live and box.interlock.power_on


def test_the_time_limit_counts_only_while_the_power_is_on():
    box = Scripted().powered()
    box.rig.wait(4.9)
    box.interlock.cut_power()
    box.rig.wait(1)
    box.interlock.connect_power()
    box.rig.wait(4.9)
    with fault("on for 5 s"):
        box.rig.wait(0.2)
    assert not box.coil


@pytest.mark.parametrize("discharged", [False, True])
def test_a_short_break_restarts_the_time_limit_only_if_the_lamps_discharged(discharged):
    box = Scripted().powered(LOAD1, LOAD2)
    box.rig.wait(4)
    box.interlock.cut_power()
    if discharged:
        box.interlock.wait_for_discharge()
    box.interlock.connect_power()
    with suppress(InstrumentFault):
        box.rig.wait(2)
    assert box.coil == discharged


# The power relay


def test_a_power_relay_out_of_place_is_a_fault_each_time_it_is_asked():
    box = Scripted().powered()
    box.stuck["power"] = False
    box.interlock.confirm()
    assert box.log == [], "it has not moved, so only `again` looks"
    for again in (True, False):
        with fault("does not close"):
            box.interlock.confirm(again=again)


def test_an_open_lid_is_not_blamed_on_the_power_relay():
    box = Scripted().powered()
    box.lid = False
    with fault("lid was opened"):
        box.interlock.confirm(again=True)


@pytest.mark.parametrize("move", ["connect_power", "cut_power", "stand_down"])
def test_without_a_sense_line_the_power_relay_gets_its_stated_time(move):
    box = Scripted(with_rules(power_sense=None), timing=Timing(settling=0.04)).powered()
    getattr(box.interlock, move)()
    assert box.seconds(box.rig.settle) == approx(0.04)


def test_with_a_sense_line_the_weld_check_sources_nothing():
    box = Scripted()
    box.interlock.prove_relay_opens()
    assert box.log == ["power contacts"]
    box.stuck["power"] = True
    with fault("welded"):
        box.interlock.prove_relay_opens()


@pytest.mark.parametrize(("amps", "welded"), [(60e-9, False), (70e-9, True), (-200e-9, True)])
def test_the_weld_probe_is_gentle_and_leaves_nothing_on(amps, welded):
    box = Scripted(with_rules(power_sense=None))
    box.smu_amps = box.for_a_while(0.015, 200e-9, then=amps)  # The cable charges first.
    with fault("welded") if welded else nullcontext():
        box.interlock.prove_relay_opens()
    probe = ["contacts", "smu.source_volts", "smu.read", "smu.off"]
    assert box.log == [f"relays [{SMU}]", *probe, "relays []"]
    assert box.arguments["smu.source_volts"] == (0.2, 200e-9)


def test_the_weld_probe_may_be_wired_without_a_relay():
    wires = [w.model_copy(update={"relay": None}) for w in enclosure().wires if w.pin == "BATTERY"]
    box = Scripted(changed(with_rules(power_sense=None), wires=wires[1:]))
    box.interlock.prove_relay_opens()
    assert box.log == ["smu.source_volts", "smu.read", "smu.off"]


def test_a_fixture_with_no_way_to_find_a_weld_still_works():
    box = Scripted(without_wires(lambda wire: wire.capacitor, with_rules(power_sense=None)))
    assert box.powered().coil


def test_an_interlock_made_on_its_own_has_relays_too():
    box = Scripted(with_rules(power_sense=None))
    Interlock(box.bench, box.fixture, box.fixture.high_voltage).prove_relay_opens()
    assert "smu.read" in box.log


# The discharge


def seconds_to_discharge(box, **options):
    box.interlock.cut_power()
    seconds = box.seconds(lambda: box.interlock.wait_for_discharge(**options))
    assert not box.interlock.live
    return seconds


@pytest.mark.parametrize("lamp", LAMPS)
@pytest.mark.parametrize(("sensor", "level"), [("volts", 31), ("amps", 2.1e-3)])
def test_the_wait_ends_as_the_last_lamp_goes_dead(lamp, sensor, level):
    box = Scripted().powered(LOAD1, LOAD2)
    getattr(box, sensor)[lamp] = box.for_a_while(0.4, level)
    assert seconds_to_discharge(box) == approx(0.4, abs=0.01)
    assert box.log.count("daq.feed_watchdog") >= 6


def test_a_sensors_offset_does_not_pass_for_a_live_lamp():
    box = Scripted().powered(LOAD1, LOAD2)
    box.volts, box.amps = {"LAMP1": 29}, {"LAMP1": 0.29e-3, "LAMP2": 1.9e-3}
    assert seconds_to_discharge(box) == 0


@pytest.mark.parametrize(
    ("volts", "driven_for", "cause", "seconds"),
    [
        (900, 0, "LAMP2 is still at 900 V", USUAL),
        (900, 1, "LAMP2 is still at 900 V", 1 + USUAL),
        (900, 9, "LAMP2 is still at 900 V", BLIND),
        (0, 9, "LAMP2 still carries 5 mA", BLIND),
    ],
)
def test_a_lamp_that_stays_live_is_a_fault_and_never_safe(volts, driven_for, cause, seconds):
    box = Scripted()
    box.volts["LAMP2"], box.amps["LAMP2"] = volts, box.for_a_while(driven_for, 5e-3)
    began = box.clock.now()
    with fault(cause):
        box.interlock.wait_for_discharge()
    assert box.clock.now() - began == approx(seconds, abs=0.02)
    assert box.interlock.live


@pytest.mark.parametrize(
    ("proven", "loads", "to_open", "seconds"),
    [
        (LAMPS, (), False, 0),
        (LAMPS, (LOAD1, LOAD2), True, 0),
        ((), (LOAD1, LOAD2), False, 0),
        ((), (LOAD1, LOAD2), True, USUAL),
        (("LAMP2",), (LOAD1,), False, 0),
        (("LAMP1",), (LOAD1,), False, BLIND),
        (("LAMP1",), (LOAD1,), True, BLIND),
    ],
)
def test_a_sensor_that_has_not_responded_is_waited_out(proven, loads, to_open, seconds):
    box = Scripted().powered(*loads).prove(*proven)
    options = {"to_open": True} if to_open else {}
    assert seconds_to_discharge(box, **options) == approx(seconds)
    assert box.relays == set(loads)
    assert box.log.count("daq.feed_watchdog") >= seconds / 0.11


def test_the_blind_wait_counts_from_the_cut_and_is_taken_once():
    box = Scripted().powered()
    box.interlock.cut_power()
    box.rig.wait(1.5)
    assert seconds_to_discharge(box) == approx(BLIND - 1.5)
    assert seconds_to_discharge(box) == 0


def test_nothing_is_waited_out_or_drained_if_nothing_was_powered():
    box = Scripted().prove(*LAMPS)
    assert seconds_to_discharge(box, to_open=True) == 0
    assert set(box.log) == {"power off", "sensors"}


def test_before_the_lid_opens_each_open_lamp_gets_its_gentlest_load():
    box = Scripted().powered(SUPPLY).prove(*LAMPS)
    box.volts["LAMP1"] = in_turn(900, 0)  # A discharge, or a divider that has just opened?
    assert seconds_to_discharge(box, to_open=True) < 0.05
    assert (box.relays, box.log[-1]) == ({SUPPLY, LOAD1, LOAD2}, "contacts")


@pytest.mark.parametrize("trouble", ["stuck relay", "no load", "no relay board"])
def test_an_open_lamp_that_cannot_be_drained_is_waited_out(trouble):
    fixture = without_wires(lambda wire: trouble == "no load" and wire.relay == LOAD2)
    box = Scripted(fixture).powered().prove(*LAMPS)
    box.stuck[LOAD1] = False if trouble == "stuck relay" else lambda: LOAD1 in box.relays
    if trouble == "no relay board":
        del box.bench.instruments["switch"]
    assert seconds_to_discharge(box, to_open=True) == approx(BLIND)


def test_loaded_lamps_need_no_relay_board_to_be_safe():
    box = Scripted().powered(LOAD1, LOAD2).prove(*LAMPS)
    del box.bench.instruments["switch"]
    assert seconds_to_discharge(box, to_open=True) == 0


# The lamp sensors


def test_a_dead_voltage_sensor_is_waited_out_and_stays_a_fault_for_the_run():
    box = Scripted().powered(LOAD1, LOAD2).prove(*LAMPS)
    box.amps["LAMP2"] = 6e-3
    with fault(r"voltage sensor of LAMP2 .* its load has 600 V"):
        box.interlock.sensors.cross_check()
    assert box.interlock.sensors.unproven == {"LAMP2"}
    box.amps.clear()
    with fault("voltage sensor of LAMP2"):
        seconds_to_discharge(box)
    assert box.clock.now() - box.times["power off"] == approx(BLIND)


@pytest.mark.parametrize(
    ("loads", "volts", "amps", "cause"),
    [
        ([LOAD1], 600, 6e-3, ""),
        ([LOAD1], 29, 1.21e-3, "does not respond"),
        ([LOAD1], 31, 6e-3, ""),
        ([LOAD1], 0, 1.19e-3, ""),
        ([LOAD1], 121, 0.29e-3, "121 V with no current"),
        ([LOAD1, SHORT1], 0, 6e-3, ""),
        ([LOAD2], 1500, 0, ""),
    ],
)
def test_sensors_disagree_when_one_says_safe_and_the_other_plainly_live(loads, volts, amps, cause):
    box = Scripted().powered(*loads)
    box.volts["LAMP1"], box.amps["LAMP1"] = volts, amps
    with fault(cause) if cause else nullcontext():
        box.interlock.sensors.cross_check()


@pytest.mark.parametrize("scans", [4, 5])
def test_a_sensor_is_blamed_only_after_five_scans_running(scans):
    box = Scripted().powered(LOAD1)
    box.volts["LAMP1"], box.amps["LAMP1"] = in_turn(*[0] * scans, 600), 6e-3
    with fault("does not respond") if scans == 5 else nullcontext():
        box.interlock.sensors.cross_check()


def test_one_scan_on_which_the_sensors_agree_is_enough():
    box = Scripted().powered(LOAD1)
    box.volts["LAMP1"], box.amps["LAMP1"] = in_turn(600, 0), 6e-3
    box.interlock.sensors.cross_check()


def test_a_load_with_no_relay_is_always_on():
    wires = [
        w.model_copy(update={"relay": None}) if w.relay == LOAD2 else w for w in enclosure().wires
    ]
    assert Scripted(changed(wires=wires)).interlock.sensors.siemens("LAMP2") == approx(1e-5)


def test_sensors_are_tried_until_they_respond_and_then_often_while_loaded():
    box = Scripted().powered(LOAD1).prove("LAMP1")
    sensors = box.interlock.sensors
    assert sensors.is_due()
    sensors.cross_check()
    assert (sensors.is_due(["LAMP1"]), sensors.is_due(["LAMP2"])) == (False, True)
    box.rig.wait(0.3)
    assert sensors.is_due(["LAMP1"])
    box.rig.relays.move(frozenset())
    assert not sensors.is_due(["LAMP1"])


# The other relays


@pytest.mark.parametrize(
    ("old", "new", "breaks_first"),
    [
        (SLEEP_BY_DAQ, SLEEP_BY_GENERATOR, True),
        (SLEEP_BY_GENERATOR, BRITE_BY_GENERATOR, True),
        (SLEEP_BY_DAQ, BRITE_BY_GENERATOR, False),
        (LOAD1, SHORT1, False),
    ],
)
def test_relays_that_share_a_pin_or_a_source_break_before_they_make(old, new, breaks_first):
    box = Scripted().powered(SUPPLY, LOAD2, old)
    box.rig.relays.move(frozenset({SUPPLY, new}))
    first = [f"relays [{SUPPLY}]", "contacts"] * breaks_first
    assert box.log == [*first, f"relays [{SUPPLY}, {new}]"]


def test_nothing_closes_beside_a_relay_that_is_stuck_closed():
    box = Scripted().powered(SLEEP_BY_DAQ)
    box.stuck[SLEEP_BY_DAQ] = True
    for _ in range(2):
        with fault(r"relay 2 \(daq.ao0 to SLEEP\) is stuck closed"):
            box.rig.relays.move(frozenset({SLEEP_BY_GENERATOR}))
    assert box.relays == set()


def test_nothing_closes_while_a_relay_that_was_closing_is_unproven():
    box = Scripted().powered(SUPPLY)
    box.rig.relays.move(frozenset({SUPPLY, LOAD1}))
    box.rig.relays.move(frozenset({LOAD1}))
    assert box.rig.relays.closing
    assert box.seconds(lambda: box.rig.relays.move(frozenset({LOAD1, SMU}))) == approx(0.01)


def test_a_contact_is_seen_to_part_once_and_need_not_come_to_rest():
    box, wanted = Scripted().powered(SLEEP_BY_DAQ), frozenset({SLEEP_BY_GENERATOR})
    assert box.seconds(lambda: box.rig.relays.make_way(wanted)) == approx(0.0025)
    box.rig.relays.move(wanted)
    assert box.log == ["relays []", "contacts", f"relays [{SLEEP_BY_GENERATOR}]"]


def test_a_stuck_relay_does_not_keep_another_from_opening():
    box = Scripted().powered(SUPPLY)
    box.stuck[LOAD1] = False
    box.rig.relays.move(frozenset({SUPPLY, LOAD1}))
    box.rig.relays.move(frozenset({LOAD1}))
    assert box.relays == {LOAD1}


def test_a_relay_that_drops_out_is_a_fault_each_time_it_is_asked():
    box = Scripted().powered(LOAD1)
    box.stuck[LOAD1] = False
    for again in (True, False):
        with fault("a passive to LAMP1.* stuck open"):
            box.rig.relays.confirm(again=again)


@pytest.mark.parametrize("command", ["relays [11]", "switch.make_safe"])
def test_a_relay_command_that_gets_no_answer_leaves_the_contacts_in_doubt(command):
    box = Scripted().powered(SUPPLY)
    box.fail(command)
    relays = box.rig.relays
    with fault("broken"):
        relays.open_all() if "safe" in command else relays.move(frozenset({LOAD1}))
    with fault("stuck closed"):
        relays.confirm()


@pytest.mark.parametrize(
    ("settling", "arrives", "least", "most"),
    [
        (None, 0, 0.010, 0.010),
        (None, 0.008, 0.0112, 0.014),
        (None, 0.24, 0.245, 0.247),
        (0.001, 0.24, 0.2405, 0.243),
        (0.1, 0, 0.1, 0.1),
        (0.1, 2.4, 2.45, 2.47),
    ],
)
@pytest.mark.parametrize("closes", [True, False])
def test_contacts_get_time_to_arrive_and_to_stop_bouncing(closes, settling, arrives, least, most):
    box = Scripted(timing=Timing(settling=settling)).powered(*[LOAD1] * (not closes))
    box.rig.wait(1)
    box.rig.relays.move(frozenset({LOAD1})) if closes else box.rig.relays.open_all()
    box.stuck[LOAD1] = box.for_a_while(arrives, not closes, then=closes)
    assert least - 1e-9 <= box.seconds(box.rig.relays.confirm) <= most + 1e-9


def test_contacts_long_at_rest_cost_no_wait_unless_they_were_seen_to_move():
    box = Scripted().powered(LOAD1)
    box.rig.wait(0.06)
    confirm = partial(box.rig.relays.confirm, again=True)
    assert box.seconds(confirm) == 0
    box.stuck[LOAD1] = in_turn(False, True)
    assert box.seconds(confirm) >= 0.005


def test_a_stuck_relay_is_found_well_within_the_watchdogs_time():
    box = Scripted().powered()
    box.stuck[LOAD1] = True
    assert box.seconds(box.rig.relays.stuck) == approx(0.25, abs=0.01)


def test_a_stalled_computer_is_not_taken_for_a_stuck_relay():
    box = Scripted().powered()
    box.slow["contacts"], box.stuck[LOAD1] = 1.0, in_turn(True, False)
    assert box.rig.relays.stuck() == []


# The order in which a step's changes are made


class Routed(Scripted):
    """SLEEP may be 0.5 V above BATTERY. It starts with BATTERY on, and both lamps loaded."""

    def __init__(self, fixture=None, sleep_leans=True):
        super().__init__(fixture)
        free = PinRating(low=RatingLevel(-1), high=RatingLevel(20))
        leaning = PinRating(low=RatingLevel(-1), high=RatingLevel(0.5, "BATTERY"))
        ratings = {"BATTERY": free, "BRITE": free, "SLEEP": leaning if sleep_leans else free}
        self.router = Router(self.rig, Guard(SimpleNamespace(pin_ratings=ratings, rails={})))
        self.rig.get_ready()
        self.log.clear()
        loads = {"LAMP1": LOAD1, "LAMP2": LOAD2} if self.interlock else {}
        self.change({"BATTERY": Power(12, 1)}, **loads)
        self.first_log, self.log = self.log, []

    def change(self, stimuli=(), **loads):
        passives = {pin: (self.fixture.wires_by_relay[relay],) for pin, relay in loads.items()}
        self.router.commit(Change(dict(stimuli), passives), None)


def test_the_loads_are_proven_on_before_the_power():
    log = Routed().first_log
    assert log.index("relays [0, 11, 12]") < log.index("contacts") < log.index("power on")


def test_a_lamp_relay_moves_only_while_the_power_is_proven_off_and_the_lamp_dead():
    box = Routed()
    box.volts["LAMP1"] = box.for_a_while(0.2, 600)
    began = box.clock.now()
    box.change(LAMP1=SHORT1)
    off, on = ["power contacts", "power off", "power contacts"], ["power on", "power contacts"]
    order = [*off, "relays [0, 10, 12]", "contacts", *on]
    assert box.order_of(*order) == order
    assert box.times["relays [0, 10, 12]"] >= began + 0.2


def test_a_change_of_load_does_not_switch_on_a_unit_that_was_off():
    box = Routed()
    box.change({"BATTERY": None})
    box.change(LAMP1=SHORT1)
    assert box.order_of("power on", "power off") == ["power off"]


def test_other_relays_move_without_a_break_in_the_power():
    box = Routed()
    box.change({"BRITE": Drive(2)})
    assert (BRITE_BY_GENERATOR in box.relays, box.order_of("power off", "power on")) == (True, [])


def test_the_power_is_not_cut_for_a_load_while_an_input_leans_on_it():
    box = Routed()
    box.change({"SLEEP": Drive(3.3)})
    with pytest.raises(StationFault, match="lower the unit's inputs"):
        box.change(LAMP1=SHORT1)
    assert box.coil and LOAD1 in box.relays


@pytest.mark.parametrize("sleep_leans", [True, False])
def test_inputs_go_off_first_and_the_power_relay_breaks_the_current(sleep_leans):
    box = Routed(sleep_leans=sleep_leans)
    box.change({"BRITE": Drive(2)})
    box.log.clear()
    box.change({"BATTERY": None, "BRITE": None})
    off = ["power contacts", "power off", "supply.off", "power contacts"]
    order = ["generator.off", *off, "relays [11, 12]"]
    assert box.order_of(*order) == order


def test_a_new_source_is_proven_connected_before_the_power_comes_back():
    box = Routed()
    box.change({"BATTERY": Force(12, 0.1)})
    order = ["power off", "contacts", "relays [1, 11, 12]", "contacts", "power on"]
    assert box.order_of(*order) == order


def test_a_probe_goes_on_a_lamp_only_while_it_is_dead_and_the_power_comes_back():
    box = Routed()
    box.router.connect_meters(box.fixture.wires_by_relay[PROBE2])
    order = ["power off", f"relays [0, 11, 12, {PROBE2}]", "power on"]
    assert box.order_of(*order) == order


@pytest.mark.parametrize("fixture", [enclosure, low_voltage])
def test_inputs_go_off_before_their_supply_in_whatever_order_they_came(fixture):
    box = Routed(fixture())
    box.change({"BRITE": Drive(2), "SLEEP": Drive(3)})
    box.log.clear()
    box.change(dict.fromkeys(["BATTERY", "BRITE", "SLEEP"]))
    order = ["generator.off", "daq.write_volts", "supply.off"]
    assert box.order_of(*order) == order


@pytest.mark.parametrize("loads", [{}, {"LAMP1": SHORT1}])
def test_a_source_that_leaves_its_pin_is_off_before_another_comes(loads):
    box = Routed()
    box.change({"SLEEP": Pulses(60, 0, 0.4, 1e-3)})
    box.log.clear()
    box.slow["generator.off"], began = 0.1, box.clock.now()
    box.change({"SLEEP": None, "BRITE": Drive(2)}, **loads)
    connected = f"relays {sorted(box.relays)}"
    order = ["generator.off", connected, "generator.dc"]
    assert box.order_of(*order) == order
    assert box.times[connected] >= began + 0.1
    assert set(box.router.routes) == {"BATTERY", "BRITE"}


def test_an_analog_output_that_leaves_its_pin_goes_to_zero_and_its_relay_opens():
    box = Routed()
    box.change({"SLEEP": Drive(3)})
    box.log.clear()
    box.change({"SLEEP": None})
    order = ["daq.write_volts", "relays [0, 11, 12]"]
    assert (box.order_of(*order), box.arguments["daq.write_volts"]) == (order, ("ao0", 0))
