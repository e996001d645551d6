import pytest

from station.errors import InstrumentFault
from tests.drivers.scripted import RIGOL_OK, Script

IDENTITY = "RIGOL TECHNOLOGIES,DP832,DP8C000000001,00.01.14"
CLEAR = [f":OUTP:{kind}:CLEAR CH{n}" for n in (1, 2, 3) for kind in ("OCP", "OVP")]
STATE = [f":OUTP{node}? CH{n}" for n in (1, 2, 3) for node in ("", ":OCP", ":OVP")]


def expect_off(wire):
    for n in (1, 2, 3):
        wire.expect(f":OUTP CH{n},OFF")
    for n in (1, 2, 3):
        wire.expect(f":OUTP? CH{n}", "OFF")


def expect_reset(wire):
    wire.checked("*RST;*CLS;*OPC?", "1")
    wire.checked(";".join(CLEAR + STATE), *["OFF"] * 9)


@pytest.fixture
def wire():
    wire = Script(RIGOL_OK)
    wire.expect("*IDN?", IDENTITY)
    yield wire
    wire.finished()


@pytest.fixture
def supply(wire):
    supply = wire.connect("supply", "rigol-dp832")
    wire.expect("*IDN?", IDENTITY)
    expect_off(wire)
    wire.expect("*OPC?;*OPC?", "1;1")
    expect_reset(wire)
    supply.prepare()
    wire.clock.wait_settled()
    return supply


@pytest.fixture
def powered(wire, supply):
    wire.checked(":SOUR1:CURR 0.5;:SOUR1:VOLT 12")
    wire.checked(":OUTP CH1,ON;:OUTP? CH1", "ON")
    level = supply.source(1, 12, 0.5)
    assert (level, level.instrument) == (12, "supply")
    assert level.uncertainty == pytest.approx(0.026)
    assert wire.clock.settling() == 0.12
    return supply


def test_a_setting_it_already_has_costs_nothing(wire, powered):
    powered.source(1, 12, 0.5)
    powered.off(2)
    assert wire.clock.settling() == 0


def test_the_level_moves_under_the_lower_limit(wire, powered):
    for command in ("VOLT 5", "CURR 2", "CURR 0.1", "VOLT 28"):
        wire.checked(f":SOUR1:{command};:OUTP? CH1", "ON")
    powered.source(1, 5, 2)
    powered.source(1, 28, 0.1)


def test_readings(wire, powered):
    wire.checked(":MEAS:VOLT? CH1;:OUTP? CH1", "12.0040", "ON")
    wire.checked(":MEAS:CURR? CH1;:OUTP? CH1", "0.4000", "ON")
    wire.checked(":OUTP:MODE? CH1;:OUTP? CH1", "CC", "ON")
    volts, amps = powered.volts(1), powered.amps(1)
    assert (volts, amps) == (12.004, 0.4)
    assert (volts.uncertainty, amps.uncertainty) == pytest.approx((0.016002, 0.0056))
    assert powered.limiting(1)


@pytest.mark.parametrize(
    ("method", "message", "answers"),
    [
        ("amps", ":MEAS:CURR? CH1;:OUTP? CH1", ("0.0000", "OFF")),
        ("off", ":OUTP? CH1;:OUTP CH1,OFF;:OUTP? CH1", ("OFF", "OFF")),
    ],
)
def test_a_trip_is_never_missed(wire, powered, method, message, answers):
    wire.checked(message, *answers)
    wire.checked(":OUTP:OCP:QUES? CH1;:OUTP:OVP:QUES? CH1", "YES", "NO")
    with pytest.raises(InstrumentFault, match=r"supply: over-current .* channel 1"):
        getattr(powered, method)(1)


def test_a_refused_limit_keeps_the_output_off(wire, supply):
    wire.expect(":SOUR1:CURR 0.5;:SOUR1:VOLT 12;:SYST:ERR?", '-222,"Data out of range"')
    with pytest.raises(InstrumentFault, match="-222"):
        supply.source(1, 12, 0.5)
    with pytest.raises(InstrumentFault, match=r"not prepared since .*-222"):
        supply.source(1, 12, 0.5)


@pytest.mark.parametrize(
    "setting", [(3, 6, 1), (1, -1, 1), (4, 1, 1), (1, 5, 4), (1, float("nan"), 1)]
)
def test_an_impossible_setting_is_not_sent(supply, setting):
    with pytest.raises(InstrumentFault, match="outside"):
        supply.source(*setting)


def test_prepare_is_one_query_until_someone_touches_it(wire, supply):
    wire.checked(";".join(STATE), *["OFF"] * 9)
    supply.prepare()
    wire.checked(";".join(STATE), "OFF", "ON", *["OFF"] * 7)
    wire.expect("*IDN?", IDENTITY)
    expect_off(wire)
    expect_reset(wire)
    supply.prepare()


def test_make_safe_after_a_signal_reconnects_and_switches_off_first(wire, powered):
    wire.expect(":MEAS:CURR? CH1;:OUTP? CH1;:SYST:ERR?", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        powered.amps(1)
    expect_off(wire)
    powered.make_safe()
    assert wire.connections == 2


def test_make_safe_believes_only_the_read_back(wire, powered):
    for _attempt in range(2):
        for n in (1, 2, 3):
            wire.expect(f":OUTP CH{n},OFF")
        wire.expect(":OUTP? CH1", "ON")
    with pytest.raises(InstrumentFault, match="channel 1 is still on"):
        powered.make_safe()


@pytest.mark.parametrize("reply", [None, "1", "1\n1"])
def test_firmware_that_takes_one_command_a_line(wire, reply):
    supply = wire.connect("supply", "rigol-dp832")
    wire.expect("*IDN?", IDENTITY)
    expect_off(wire)
    wire.expect("*OPC?;*OPC?", reply)
    for message in ("*RST", "*CLS", "*OPC?", ":SYST:ERR?", *CLEAR, *STATE, ":SYST:ERR?"):
        answer = {"*OPC?": "1", ":SYST:ERR?": RIGOL_OK}.get(message, "OFF")
        wire.expect(message, answer if "?" in message else None)
    supply.prepare()
    wire.expect(":MEAS:VOLT? CH2", "0.0010")
    wire.expect(":OUTP? CH2", "OFF")
    wire.expect(":SYST:ERR?", RIGOL_OK)
    assert supply.volts(2) == 0.001
