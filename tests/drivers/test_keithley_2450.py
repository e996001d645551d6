from datetime import date

import pytest

from station.errors import InstrumentFault
from tests.drivers.scripted import KEITHLEY_OK, Script

IDENTITY = "KEITHLEY INSTRUMENTS,MODEL 2450,04000001,1.7.3c"


@pytest.fixture
def wire():
    wire = Script(KEITHLEY_OK)
    yield wire
    wire.finished()


@pytest.fixture
def smu(wire):
    for _connect_then_prepare in range(2):
        wire.expect("*IDN?", IDENTITY)
        wire.expect("*LANG?", "SCPI")
    wire.expect(":OUTP OFF;:OUTP?", "0")
    wire.checked("*RST;*CLS;*OPC?", "1")
    wire.checked(
        ":OUTP:VOLT:SMOD HIMP;:OUTP:CURR:SMOD HIMP;"
        ":SOUR:VOLT:READ:BACK OFF;:SOUR:CURR:READ:BACK OFF;"
        ":OUTP?;:OUTP:VOLT:SMOD?;:OUTP:CURR:SMOD?;"
        ":ROUT:TERM?;:SENS:VOLT:RSEN?;:SENS:CURR:RSEN?",
        *("0", "HIMP", "HIMP", "FRON", "0", "0"),
    )
    wire.checked(':SOUR:FUNC VOLT;:SENS:FUNC "CURR";:SENS:CURR:RANG:AUTO ON;:SOUR:VOLT 0')
    smu = wire.connect("smu2", "keithley-2450")
    smu.prepare()
    return smu


@pytest.fixture
def live(wire, smu):
    wire.checked(
        ":SOUR:VOLT:HIGH:CAP OFF;:SOUR:VOLT:ILIM 0.001;:SENS:CURR:RANG 0.001;"
        ":SOUR:VOLT:RANG 20;:SOUR:VOLT 5;:SOUR:VOLT:ILIM?",
        "0.001",
    )
    wire.checked(":OUTP ON;:OUTP?", "1")
    level = smu.source_volts(5, 1e-3)
    assert (level.uncertainty, level.instrument) == (pytest.approx(3.15e-3), "smu2")
    assert wire.clock.settling() == 0.015
    return smu


def test_a_search_is_one_message_a_step(wire, live):
    wire.checked(":SOUR:VOLT 1.25")
    assert live.source_volts(1.25, 1e-3, span=5).uncertainty == pytest.approx(2.5875e-3)
    assert wire.clock.settling() == 0.002
    live.source_volts(1.25, 1e-3, span=5)
    assert wire.clock.settling() == 0


def test_a_higher_limit_comes_after_the_level(wire, live):
    wire.checked(":SOUR:VOLT 0;:SOUR:VOLT:RANG 2")
    wire.checked(":SOUR:VOLT:ILIM 1;:SENS:CURR:RANG 1;:SOUR:VOLT:ILIM?", "1")
    live.source_volts(0, 1)


def test_a_lower_limit_comes_before_the_level(wire, live):
    wire.checked(":OUTP:INT:TRIP?", "1")
    wire.checked(":SENS:CURR:RANG 1e-06;:SOUR:VOLT:ILIM 1e-06;:SOUR:VOLT:ILIM?", "1E-06")
    wire.checked(":SOUR:VOLT:RANG 200;:SOUR:VOLT 28")
    live.source_volts(28, 1e-6)


def test_the_function_changes_with_the_output_off(wire, live):
    wire.checked(
        ':OUTP OFF;:SOUR:FUNC CURR;:SENS:FUNC "VOLT";:SENS:VOLT:RANG:AUTO ON;:SOUR:CURR 0;'
        ":SOUR:CURR:HIGH:CAP OFF;:SOUR:CURR:VLIM 2;:SENS:VOLT:RANG 2;"
        ":SOUR:CURR:RANG 0.0001;:SOUR:CURR -0.0001;:SOUR:CURR:VLIM?",
        "2",
    )
    wire.checked(":OUTP ON;:OUTP?", "1")
    wire.checked(":SENS:VOLT:NPLC 1;:READ?;:OUTP?", "-6.500000E-01", "1")
    wire.checked(":SOUR:CURR:VLIM:TRIP?;:OUTP?", "0", "1")
    live.source_amps(-1e-4, 2)
    volts = live.read(1)
    assert (volts, volts.uncertainty) == (-0.65, pytest.approx(378e-6))
    assert not live.limiting()


def test_high_capacitance_keeps_to_the_100_microamp_range_or_above(wire, live):
    wire.checked(":SENS:CURR:RANG 0.0001;:SOUR:VOLT:ILIM 2e-05;:SOUR:VOLT:ILIM?", "2E-05")
    wire.checked(":SOUR:VOLT:HIGH:CAP ON")
    live.source_volts(5, 20e-6, capacitive=True)
    wire.checked(":SOUR:VOLT:HIGH:CAP OFF")
    wire.checked(":SENS:CURR:RANG 1e-05;:SOUR:VOLT:ILIM 5e-06;:SOUR:VOLT:ILIM?", "5E-06")
    live.source_volts(5, 5e-6)


def test_a_fast_reading_is_less_certain(wire, live):
    wire.checked(":SENS:CURR:NPLC 1;:READ?;:OUTP?", "5.000000E-04", "1")
    wire.checked(":SENS:CURR:NPLC 0.01;:READ?;:OUTP?", "5.000000E-04", "1")
    assert live.read(1).uncertainty == pytest.approx(160e-9)
    assert live.read(0.01).uncertainty == pytest.approx(460e-9)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (f"9.9E+37;1;{KEITHLEY_OK}", "overload"),
        (f"-9.900000E+37;1;{KEITHLEY_OK}", "overload"),
        (f"9.91E+37;1;{KEITHLEY_OK}", "not a number"),
        (f"nan;1;{KEITHLEY_OK}", "garbled"),
        (f"1_0;1;{KEITHLEY_OK}", "garbled"),
        (f"1;{KEITHLEY_OK}", "garbled"),
        ("1.0E-9", "garbled"),
        ("", "garbled"),
        (f"1.0E-9;0;{KEITHLEY_OK}", "output is off"),
        ('1.0E-9;1;-363,"Input buffer overrun;1;2026/01/01 00:00:00.000"', "error -363"),
        ('1;-230,"Data corrupt or stale;1;2026/01/01 00:00:00.000"', "error -230"),
    ],
)
def test_an_unusable_reply_is_never_a_reading(wire, live, reply, cause):
    wire.expect(":SENS:CURR:NPLC 0.1;:READ?;:OUTP?;:SYST:ERR?", reply)
    with pytest.raises(InstrumentFault, match=f"^smu2: .*{cause}"):
        live.read()


def test_an_altered_limit_stops_the_level_from_moving(wire, live):
    wire.checked(":SOUR:VOLT:ILIM 0.0002;:SOUR:VOLT:ILIM?", "0.001")
    with pytest.raises(InstrumentFault, match=r"limit of 0\.001 when asked for 0\.0002"):
        live.source_volts(20, 2e-4)


def test_a_skipped_line_is_explained_by_the_error_queue(wire, live):
    wire.expect(":SOUR:VOLT 6;:SYST:ERR?")
    wire.expect(":SYST:ERR?", '-113,"Undefined header;1;2026/01/01 00:00:00.000"')
    with pytest.raises(InstrumentFault, match="Undefined header"):
        live.source_volts(6, 1e-3)


def test_the_200_volt_range_needs_the_interlock(wire, smu):
    wire.checked(":OUTP:INT:TRIP?", "0")
    with pytest.raises(InstrumentFault, match="interlock is not asserted"):
        smu.source_volts(28, 0.01)


def test_the_power_envelope(smu):
    with pytest.raises(InstrumentFault, match=r"above 21 V, current limit 0\.2"):
        smu.source_volts(28, 0.2)


def test_off_then_on_again_sends_no_setting(wire, live):
    wire.expect(":OUTP OFF;:OUTP?", "0")
    wire.checked(":OUTP ON;:OUTP?", "1")
    live.off()
    live.off()
    live.source_volts(5, 1e-3)


def test_the_wrong_command_set(wire):
    wire.expect("*IDN?", IDENTITY)
    wire.expect("*LANG?", "TSP")
    with pytest.raises(InstrumentFault, match=r"TSP: send \*LANG SCPI"):
        wire.connect("smu", "keithley-2450")


def test_what_the_doctor_asks(wire, smu):
    wire.expect(":SYST:ERR?", '-222,"Parameter data out of range;1;2026/01/01 00:00:00.000"')
    wire.expect(":SYST:ERR?", KEITHLEY_OK)
    wire.checked(":CAL:VER:DATE?", "2025,11,18")
    wire.expect(":CAL:VER:DATE?;:SYST:ERR?", '-113,"Undefined header;1;0 0"')
    assert [error[:4] for error in smu.queued_errors()] == ["-222"]
    assert smu.calibration_date() == date(2025, 11, 18)
    assert smu.calibration_date() is None
