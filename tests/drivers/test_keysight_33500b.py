import pytest

from station.errors import InstrumentFault
from tests.drivers.scripted import KEYSIGHT_OK, Script


def prepared(wire, model, channels):
    for _connect_then_prepare in range(2):
        wire.expect("*IDN?", f"Agilent Technologies,{model},MY00000001,3.05-1.19-2.00-52-00")
    for n in channels:
        wire.expect(f":OUTP{n} 0")
    for n in channels:
        wire.expect(f":OUTP{n}?", "0")
    wire.checked("*RST;*CLS;*OPC?", "1")
    loads = [f":OUTP{n}:LOAD INF" for n in channels]
    state = [f":OUTP{n}?;:OUTP{n}:LOAD?;:SOUR{n}:VOLT:UNIT?;:SOUR{n}:BURS:STAT?" for n in channels]
    wire.checked(";".join(loads + state), *("0", "+9.900000000000000E+37", "VPP", "0") * len(loads))
    generator = wire.connect("generator", "keysight-33500b")
    generator.prepare()
    return generator


@pytest.fixture
def wire():
    wire = Script(KEYSIGHT_OK)
    yield wire
    wire.finished()


@pytest.fixture
def generator(wire):
    return prepared(wire, "33522B", (1, 2))


def test_the_shape_changes_with_the_output_off(wire, generator):
    wire.checked(":SOUR2:FUNC DC;:SOUR2:VOLT:OFFS 2.5")
    wire.checked(":OUTP2 1;:OUTP2?", "1")
    assert generator.dc(2, 2.5).uncertainty == pytest.approx(0.027)
    wire.checked(":OUTP2 0;:SOUR2:VOLT:OFFS 0;:SOUR2:FUNC SIN;:SOUR2:FREQ 65000;:SOUR2:VOLT 3")
    wire.checked(":OUTP2 1;:OUTP2?", "1")
    assert generator.sine(2, 65e3, 1.5) == 1.5
    wire.checked(":SOUR2:VOLT 3.2;:OUTP2?", "1")
    generator.sine(2, 65e3, 1.6)
    generator.sine(2, 65e3, 1.6)
    wire.checked(":OUTP2 0;:OUTP2?", "0")
    generator.off(2)
    generator.off(1)


def test_pulse_levels_never_cross_and_are_not_mistaken_for_an_offset(wire, generator):
    wire.checked(
        ":SOUR1:VOLT:OFFS 0;:SOUR1:FUNC:SQU:DCYC 10;:SOUR1:FREQ 100;:SOUR1:FUNC SQU;"
        ":SOUR1:VOLT:HIGH 3;:SOUR1:VOLT:LOW 2"
    )
    wire.checked(":OUTP1 1;:OUTP1?", "1")
    generator.pulses(1, 100, 2, 3, 1e-3)
    wire.checked(
        ":SOUR1:FREQ 50;:SOUR1:FUNC:SQU:DCYC 5;:SOUR1:VOLT:LOW 0;:SOUR1:VOLT:HIGH 1;:OUTP1?", "1"
    )
    generator.pulses(1, 50, 0, 1, 1e-3)
    wire.checked(":OUTP1 0;:SOUR1:FUNC DC;:SOUR1:VOLT:OFFS 0")
    wire.checked(":OUTP1 1;:OUTP1?", "1")
    generator.dc(1, 0)


def test_a_level_that_it_would_clamp_is_not_sent(generator):
    with pytest.raises(InstrumentFault, match="peak 12 is outside"):
        generator.sine(1, 1e3, 12)


def test_a_model_with_one_channel(wire):
    with pytest.raises(InstrumentFault, match="channel 2 is outside"):
        prepared(wire, "33521B", (1,)).dc(2, 1)
