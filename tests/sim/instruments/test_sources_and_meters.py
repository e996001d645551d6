import pytest
from pytest import approx

from tests.sim.instruments.patch_panel import PatchPanel, error_code, number, send


def test_the_supply_takes_time_to_settle(panel):
    panel.join("supply.ch1", ohms=100)
    supply = panel.visa("supply")
    supply.write(":APPL CH1,24,1;:OUTP ON")
    assert number(supply, ":MEAS? CH1") < 5
    panel.wait(0.12)
    volts, amps, watts = supply.query_ascii_values(":MEAS:ALL? CH1")
    assert (volts, amps, watts) == (
        approx(24, abs=0.03),
        approx(0.24, abs=0.005),
        approx(5.76, 0.03),
    )
    assert supply.query(":OUTP:MODE? CH1") == "CV"


def test_the_supply_limits_and_then_trips(panel):
    node = panel.join("supply.ch2", ohms=10)
    supply = panel.visa("supply")
    send(supply, ":INST:NSEL 2;:VOLT 12;:CURR 0.5;:OUTP ON")
    assert (supply.query(":OUTP:MODE?"), node.volts) == ("CC", approx(5, abs=0.1))
    send(supply, ":OUTP:OCP:VAL CH2,0.6;:OUTP:OCP CH2,ON")
    assert panel.rack.live_outputs() == ["supply.ch2"]
    send(supply, ":CURR 2")
    assert supply.query(":OUTP? CH2;:OUTP:OCP:QUES? CH2;:OUTP:OVP:QUES? CH2") == "OFF;YES;NO"
    assert panel.rack.live_outputs() == []


def test_the_supply_trips_when_its_load_raises_the_voltage(panel):
    supply = panel.visa("supply")
    send(supply, ":SOUR3:VOLT 3;:OUTP:OVP:VAL CH3,4;:OUTP:OVP CH3,ON;:OUTP CH3,ON")
    panel.join("supply.ch3", ohms=1, to_volts=5)
    assert supply.query(":OUTP:OVP:QUES? CH3") == "YES"
    supply.write(":SOUR3:VOLT 6")
    assert error_code(supply) == -222


@pytest.mark.parametrize("seed", range(8))
def test_errors_stay_inside_the_stated_accuracy(seed):
    panel = PatchPanel(seed=seed)
    node = panel.join("smu", "dmm", ohms=2000)
    smu, dmm = panel.visa("smu"), panel.visa("dmm")
    send(smu, ":SOUR:VOLT:RANG 20;ILIM 0.01;:CURR:RANG 0.01;NPLC 0.01;:OUTP ON")
    send(dmm, "CONF:VOLT:DC 10;:VOLT:NPLC 0.02;IMP:AUTO ON")
    for volts in (-11, -0.3, 0, 2.5, 11):
        send(smu, f":SOUR:VOLT {volts}")
        assert node.volts == approx(volts, abs=1.5e-4 * abs(volts) + 2.4e-3)
        amps = node.volts / 2000
        assert number(smu, ":READ?") == approx(amps, abs=2e-4 * abs(amps) + 600e-9)
        assert number(dmm, "READ?") == approx(node.volts, abs=3e-5 * abs(volts) + 40e-6)


def test_readings_are_noisy_and_repeat_from_the_seed(panel):
    panel.join("smu", ohms=1e4)
    smu = panel.visa("smu")
    send(smu, ":SOUR:VOLT 0.5;:OUTP ON")

    def readings(seed):
        panel.rack.reseed(seed)
        panel.wait(0.01)
        return [smu.query(":READ?") for _ in range(5)]

    first = readings(7)
    assert len(set(first)) > 1
    assert readings(8) != first
    assert readings(7) == first


def test_an_smu_reading_with_no_wait_is_low(panel):
    panel.join("smu", ohms=1000)
    smu = panel.visa("smu")
    send(smu, ":SOUR:FUNC CURR;CURR:RANG 0.01;:FUNC 'VOLT';:VOLT:NPLC 0.01;:OUTP ON")
    assert number(smu, ":SOUR:CURR 5e-3;:READ?") < 4
    assert number(smu, ":READ?") == approx(5, abs=0.005)


@pytest.mark.parametrize("sign", [1, -1])
def test_smu_compliance(panel, sign):
    node = panel.join("smu", ohms=1000)
    smu = panel.visa("smu")
    send(smu, f":SOUR:VOLT {sign * 5};VOLT:ILIM 1e-3;:OUTP ON")
    assert (smu.query(":SOUR:VOLT:ILIM:TRIP?"), node.volts) == ("1", approx(sign, 1e-4))
    send(smu, f":SOUR:CURR {sign * 1e-3};CURR:VLIM 2;:SOUR:FUNC CURR")
    assert (smu.query(":SOUR:CURR:VLIM:TRIP?"), node.volts) == ("0", approx(sign, 1e-3))
    send(smu, f":SOUR:CURR {sign * 5e-3}")
    assert (smu.query(":SOUR:CURR:VLIM:TRIP?"), node.volts) == ("1", approx(sign * 2, 1e-4))


def test_an_smu_that_is_off_still_drives_zero_volts(panel):
    node = panel.join("smu", ohms=1e6, to_volts=3)
    assert node.volts == approx(0, abs=1e-6)
    send(panel.visa("smu"), ":OUTP:VOLT:SMOD HIMP")
    assert node.volts == approx(3, 1e-3)


def test_smu_overload_envelope_and_interlock(panel):
    panel.join("smu", ohms=1000)
    smu = panel.visa("smu")
    send(smu, ":SOUR:VOLT 1;VOLT:ILIM 0.5;:CURR:RANG 1e-4;:OUTP ON")
    assert number(smu, ":READ?") == 9.9e37
    smu.write(":SOUR:VOLT 28")
    assert (error_code(smu), number(smu, ":SOUR:VOLT?")) == (-221, 1)
    send(smu, ":OUTP OFF;:SOUR:VOLT 28;VOLT:ILIM 0.1")
    panel.rack.instruments["smu"].interlock = False
    smu.write(":OUTP ON")
    assert error_code(smu) != 0
    assert smu.query(":OUTP?;:OUTP:INT:TRIP?") == "0;0"


def test_an_smu_limit_must_suit_the_range(panel):
    smu = panel.visa("smu")
    send(smu, ":SOUR:VOLT:ILIM 1e-6;:CURR:RANG 0.1")
    assert number(smu, ":SOUR:VOLT:ILIM?") == 1e-4
    smu.write(":SOUR:VOLT:ILIM 1e-6")
    assert error_code(smu) == -221


def test_an_smu_rings_into_a_capacitor_unless_it_is_told(panel):
    panel.join("smu", ohms=1e6, farads=1e-6)
    smu = panel.visa("smu")
    send(smu, ":SOUR:VOLT 5;:CURR:RANG 1e-4;:OUTP ON")

    def worst():
        return max(abs(number(smu, ":READ?") - 5e-6) for _ in range(10))

    assert worst() > 1e-6
    send(smu, ":SOUR:VOLT:HIGH:CAP ON")
    assert worst() < 1e-8


def test_the_dmm_loads_a_weak_source_until_told_not_to(panel):
    panel.join("dmm", ohms=1e7, to_volts=4)
    dmm = panel.visa("dmm")
    assert number(dmm, "READ?") == approx(2, 1e-3)
    send(dmm, "VOLT:IMP:AUTO ON")
    assert number(dmm, "READ?") == approx(4, 1e-3)
    assert number(dmm, "MEAS:VOLT:DC? 10") == approx(2, 1e-3)
    assert (number(dmm, "VOLT:RANG 1;:READ?"), error_code(dmm)) == (9.9e37, 0)


def test_the_dmm_measures_ohms_and_keeps_bus_triggered_samples(panel):
    panel.join("dmm", ohms=4700)
    dmm = panel.visa("dmm")
    assert number(dmm, "MEAS:RES?") == approx(4700, 1e-4)
    send(dmm, "SAMP:COUN 3;:TRIG:SOUR BUS;:INIT;*TRG")
    assert dmm.query_ascii_values("FETC?") == approx([4700] * 3, 1e-4)


def test_the_generator_doubles_on_an_open_circuit_until_the_load_is_declared(panel):
    panel.join("generator.ch1", "dmm")
    generator, dmm = panel.visa("generator"), panel.visa("dmm")
    send(generator, "FREQ 65e3;VOLT 1 VRMS;:OUTP ON")
    assert number(dmm, "MEAS:VOLT:AC?") == approx(2, 0.01)
    assert number(dmm, "MEAS:FREQ?") == approx(65e3, 1e-4)
    send(generator, "OUTP:LOAD INF;:VOLT:UNIT VRMS")
    assert generator.query_ascii_values("VOLT?;:OUTP:LOAD?", separator=";") == [approx(2), 9.9e37]
    send(generator, "VOLT 1")
    assert number(dmm, "MEAS:VOLT:AC?") == approx(1, 0.01)


def test_the_generator_clamps_with_an_error(panel):
    generator = panel.visa("generator")
    generator.write("VOLT 4;VOLT:OFFS 4")
    assert (error_code(generator), number(generator, "VOLT:HIGH?")) == (-222, 5)
    generator.write("FUNC PULS;FREQ 1e5")
    assert error_code(generator) == -221


def test_a_burst_has_just_its_cycles(panel):
    node = panel.join("generator.ch2")
    generator = panel.visa("generator")
    send(generator, "OUTP2:LOAD INF;:SOUR2:FUNC SQU;VOLT:HIGH 3;LOW 0;:TRIG2:SOUR BUS")
    send(generator, "SOUR2:BURS:NCYC 7;STAT ON;:OUTP2 ON")
    generator.write("*TRG")
    panel.wait(0.1)
    assert len(node.crossings(0, panel.clock.now(), 1.5)) == 7
