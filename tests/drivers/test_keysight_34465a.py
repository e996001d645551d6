from datetime import date

import pytest

from station.errors import InstrumentFault
from tests.drivers.scripted import KEYSIGHT_OK, Script

IDENTITY = "Keysight Technologies,34465A,MY00000001,A.03.01-03.15-03.01-00.52-03-02"


@pytest.fixture
def wire():
    wire = Script(KEYSIGHT_OK)
    yield wire
    wire.finished()


@pytest.fixture
def dmm(wire):
    wire.expect("*IDN?", IDENTITY)
    wire.expect("*IDN?", IDENTITY)
    wire.checked("*RST;*CLS;*OPC?", "1")
    wire.checked(
        ":SENS:VOLT:IMP:AUTO ON;:SENS:VOLT:IMP:AUTO?;:SENS:VOLT:ZERO:AUTO?;:TRIG:SOUR?;:SAMP:COUN?",
        *("1", "1", "IMM", "+1"),
    )
    dmm = wire.connect("dmm", "keysight-34465a")
    dmm.prepare()
    return dmm


def test_each_function_keeps_its_settings(wire, dmm):
    wire.checked(
        ':SENS:FUNC "VOLT";:SENS:VOLT:DC:RANG 10;:SENS:VOLT:NPLC 1;:READ?', "+3.00000000E+00"
    )
    wire.checked(':SENS:FUNC "VOLT:AC";:SENS:VOLT:AC:RANG 1;:READ?', "+5.00000000E-01")
    wire.checked(':SENS:FUNC "VOLT";:READ?', "-1.00000000E+00")
    wire.checked(":READ?", "+1.04530000E+01")
    volts = dmm.dc_volts(3.3, nplc=0.5)
    assert (volts, volts.uncertainty, volts.instrument) == (3, pytest.approx(130e-6), "dmm")
    assert dmm.ac_volts(1).uncertainty == pytest.approx(1.25e-3)
    assert [dmm.dc_volts(10, 1), dmm.dc_volts(10, 1)] == [-1, 10.453]


def test_an_overload_queues_no_error_but_is_a_fault(wire, dmm):
    wire.checked(
        ':SENS:FUNC "VOLT";:SENS:VOLT:DC:RANG 1;:SENS:VOLT:NPLC 0.2;:READ?', "+9.90000000E+37"
    )
    with pytest.raises(InstrumentFault, match=r"dmm: overload.*1 V range"):
        dmm.dc_volts(1)


def test_lamp_voltage_is_beyond_it(dmm):
    with pytest.raises(InstrumentFault, match="0 to 750 V"):
        dmm.ac_volts(2000)


def test_calibration_date(wire, dmm):
    wire.checked(":CAL:DATE?", "+2026,+4,+26")
    assert dmm.calibration_date() == date(2026, 4, 26)


def test_prepare_notices_that_the_instrument_was_swapped(wire, dmm):
    dmm.forget()
    wire.expect("*IDN?", "Keysight Technologies,E36312A,MY00000001,2.1.0")
    with pytest.raises(InstrumentFault, match="E36312A"):
        dmm.prepare()
