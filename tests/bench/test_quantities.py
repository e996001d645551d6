"""A step gets its quantity from whichever instrument is wired, and bad arguments get nowhere."""

import math
from dataclasses import replace

import numpy as np
import pytest

from station.engine import step
from station.errors import Refused
from station.fixture.model import Fixture, Wire
from station.session import Recipe, Session, Unit
from tests.support import MODULE, program, row, session_with

PROBE = {"kind": "probe", "gain": 0.1}
SOCKET = [
    {"pin": "V_BATT", "terminal": "supply.ch1"},
    {"pin": "ENABLE", "terminal": "supply.ch2"},
    {"pin": "BRITE_IN", "terminal": "supply.ch3"},
    {"pin": "I_R", "resistor": "80.6 kohm"},
    {"pin": "BRITE_R", "resistor": "10 kohm"},
    {"pin": "BRITE_OUT", "resistor": "10 kohm"},
]


def wired(*wires, **more):
    return Fixture(format=2, pins=program().fixture.pins, wires=[*SOCKET, *wires], **more)


def measured(fixture, measure, unit=None):
    @step("it")
    def it(dut, result):
        with dut.setup():
            dut.pin("V_BATT").power(12, 0.05)
            dut.pin("ENABLE").drive(3)
            dut.pin("BRITE_IN").drive(2.1)
            dut.pin("I_R").fit(ohms=80.6e3)
        result.record(measure(dut))

    with session_with(it, rows=[row("it", low=-1e9, high=1e9)], fixture=fixture) as session:
        run = session.test("1", unit=unit)
        assert session.simulator.rack.live_outputs() == []
    return run


def reading(fixture, measure, unit=None):
    run = measured(fixture, measure, unit)
    assert run.verdict == "PASS", run.message
    return run.results[0]


def test_a_dc_reading_comes_from_any_meter_with_that_meters_uncertainty():
    uncertainties = []
    for meter in ({"terminal": "dmm"}, {"terminal": "daq.ai0"}, {"terminal": "scope.ch1"}):
        fixture = wired({"pin": "VDD_A", **meter})
        got = reading(fixture, lambda dut: dut.pin("VDD_A").volts(), Unit(settings={"vdd_a": 2.8}))
        assert got.instrument == meter["terminal"].partition(".")[0]
        assert got.value == pytest.approx(2.8, abs=got.uncertainty)
        uncertainties.append(got.uncertainty)
    assert uncertainties == sorted(uncertainties)
    assert uncertainties[-1] < 0.4


def test_a_pin_with_no_meter_is_read_by_its_supply():
    got = reading(wired(), lambda dut: dut.pin("V_BATT").precise_volts())
    assert (got.instrument, round(got.value, 1)) == ("supply", 12.0)


def _strike_period(dut):
    dut.wait(0.3)
    dut.pin("OV_SNS").drive(3)  # Freezes the sweep.
    dut.pin("OV_SNS").drive(0)
    with dut.pin("AOUT").edges() as edges:
        times = edges.watch(0.002)
        return edges.interval(times[0], times[-1]) / (len(times) - 1)


def test_edge_times_from_the_scope_agree_with_a_counters():
    trip = {"pin": "OV_SNS", "terminal": "daq.ao0"}
    by_counter, by_scope = (
        reading(wired(trip, {"pin": "AOUT", **meter}), _strike_period)
        for meter in ({"terminal": "daq.pfi0"}, {"terminal": "scope.ch1", "through": PROBE})
    )
    assert (by_counter.instrument, by_scope.instrument) == ("daq", "scope")
    assert by_scope.value == pytest.approx(by_counter.value, rel=0.02)
    assert by_scope.uncertainty > by_counter.uncertainty


def test_a_scope_does_not_pretend_to_an_unbroken_record():
    fixture = wired({"pin": "AOUT", "terminal": "scope.ch1", "through": PROBE})
    run = measured(fixture, lambda dut: len(dut.pin("AOUT").edges().so_far()))
    assert (run.verdict, "needs a DAQ counter" in run.message) == ("ERROR", True)


@pytest.mark.parametrize("meter", ["daq.ai0", "scope.ch1"])
def test_a_trace_or_a_capture_comes_from_either_instrument(meter):
    fixture = wired(
        {"pin": "I_SNS", "terminal": "generator.ch1"}, {"pin": "I_SNS", "terminal": meter}
    )

    def measure(dut):
        lamp = dut.pin("I_SNS")
        lamp.sine(1000, 2)
        trace = lamp.acquire(0.004, 100e3)
        assert (len(trace.volts), trace.interval) == (400, pytest.approx(1e-5))
        assert trace.volts.std() == pytest.approx(2 / math.sqrt(2), abs=trace.volts_error + 0.01)
        view = {"trigger": "I_SNS", "level": 0, "before": 1e-4, "after": 1e-3}
        shown = dut.capture({"I_SNS": (-3, 3)}, **view)["I_SNS"]
        return shown.volts[round((250e-6 - shown.start) / shown.interval)]

    assert reading(fixture, measure).value == pytest.approx(2, abs=0.15)


def test_relays_need_no_sense_and_no_daq():
    fixture = wired(
        {"pin": "VDD_A", "terminal": "dmm", "relay": 0},
        {"pin": "VDD_P", "terminal": "dmm", "relay": 31},
    )
    assert fixture.roles == {"supply", "dmm", "switch"}
    got = reading(fixture, lambda dut: dut.pin("VDD_P").volts() - dut.pin("VDD_A").volts())
    assert got.value == pytest.approx(5.3 - 2.95, abs=0.01)


def test_a_relay_that_the_switch_lacks_is_refused():
    with pytest.raises(Refused, match="relay 32"):
        session_with(fixture=wired({"pin": "VDD_A", "terminal": "dmm", "relay": 32}))


def test_high_voltage_is_refused_on_a_daq_with_no_watchdog():
    fixture = program(MODULE).fixture.changed(models={"daq": "ni-usb-6211"})
    with pytest.raises(Refused, match="watchdog"):
        session_with(part=MODULE, fixture=fixture)


def test_high_voltage_keeps_its_interlock_without_an_id_or_relay_sense():
    bare = program(MODULE).fixture.changed(id=None, relay_sense=None)
    with Session.simulated(replace(program(MODULE), fixture=bare), None) as session:
        run = session.test("1", recipe=Recipe(rows=["run_frequency"]))
        assert run.verdict == "PASS", run.message
        assert session.simulator.board.hot_switched == []
        session.simulator.board.set_lid(False)
        with pytest.raises(Refused, match="lid is open"):
            session.test("2")


def test_a_tied_pin_follows_its_rail_and_takes_no_other_level():
    fixture = wired(
        {"pin": "DIV_248", "tie": "VDD_A"},
        {"pin": "DIM_MODE", "tie": "ground"},
        {"pin": "DIV_248", "terminal": "dmm"},
    )

    def measure(dut):
        dut.pin("DIM_MODE").drive(0)
        return dut.pin("DIV_248").volts()

    assert reading(fixture, measure).value == pytest.approx(2.95, abs=0.01)
    run = measured(fixture, lambda dut: dut.pin("DIM_MODE").drive(3))
    assert (run.verdict, run.message) == ("ERROR", "the fixture ties DIM_MODE to ground")


def test_a_soldered_resistor_is_not_taken_for_another():
    run = measured(wired(), lambda dut: dut.pin("I_R").fit(ohms=10e3))
    assert (run.verdict, "no resistor of 10000" in run.message) == ("ERROR", True)


def test_a_supply_is_never_taken_for_a_load():
    run = measured(wired(), lambda dut: dut.pin("ENABLE").load(0.001))
    assert (run.verdict, run.message) == ("ERROR", "the fixture wires no smu to ENABLE")


def test_a_wire_has_one_far_end():
    with pytest.raises(ValueError, match="exactly one"):
        Wire(pin="A", tie="ground", resistor="1 kohm")


VIEW = {"trigger": "AOUT", "level": 1, "before": 0, "after": 1e-5}
CALLS = [
    lambda dut, x: dut.pin("ENABLE").drive(x),
    lambda dut, x: dut.pin("ENABLE").force(1, x),
    lambda dut, x: dut.pin("V_BATT").power(x, 0.01),
    lambda dut, x: dut.pin("VDD_A").load(x),
    lambda dut, x: dut.pin("I_SNS").sine(1e3, x),
    lambda dut, x: dut.pin("DIM_CLK").pulses(1e3, 3, low=x),
    lambda dut, x: dut.pin("I_SNS").play([x, x], 1e3),
    lambda dut, x: dut.pin("I_SNS").play(np.zeros(2), x),
    lambda dut, x: dut.pin("VDD_A").acquire(x, 1e3),
    lambda dut, x: dut.pin("EA_IN").precise_volts(x),
    lambda dut, x: dut.pin("AOUT").edges().watch(x),
    lambda dut, x: dut.capture({"AOUT": (0, x)}, **VIEW),
    lambda dut, x: dut.wait(x),
    lambda dut, x: dut.wait_until(lambda: True, x),
]


@pytest.mark.parametrize("wrong", [True, "3", None, math.nan])
def test_a_wrong_type_is_an_error_that_names_the_call(wrong):
    calls = iter(CALLS)

    @step("it")
    def it(dut, result):
        next(calls)(dut, wrong)

    with session_with(it) as session:
        for _ in CALLS:
            run = session.test("1")
            assert run.verdict == "ERROR"
            assert " must be a " in run.message, run.message


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (lambda dut: (dut.together(), dut.pin("ENABLE").drive(1)), "without `with`"),
        (lambda dut: (dut.setup(), dut.settle()), "without `with`"),
        (lambda dut: dut.wait_until(dut.pin("VDD_A").volts, 1), "True or False"),
        (lambda dut: dut.setup(keep="ENABLE"), "a list of pins"),
        (lambda dut: dut.pin(None), "no pin named None"),
    ],
)
def test_a_slip_that_would_do_nothing_is_an_error(slip, cause):
    @step("it")
    def it(dut, result):
        slip(dut)
        result.record(1.5)

    run = session_with(it).test("1")
    assert (run.verdict, cause in run.message) == ("ERROR", True), run.message
