import pytest

from station.errors import InstrumentFault, Refused
from tests.drivers.scripted import Script


@pytest.fixture
def wire():
    wire = Script()
    yield wire
    wire.finished()


def board(wire, command, result=""):
    wire.ending = "\r"
    wire.expect(command, (f"{command}\n\r" + (f"{result}\n\r" if result else "") + ">").encode())


def expect_board_identity(wire, bank="00000000"):
    board(wire, "ver", "00000008")
    board(wire, "id get", "RACK0001")
    board(wire, "relay readall", bank)


@pytest.fixture
def switch(wire):
    expect_board_identity(wire, "000000FF")
    expect_board_identity(wire, "000000FF")
    board(wire, "relay writeall 00000000")
    board(wire, "relay readall", "00000000")
    switch = wire.connect("switch", "numato-32")
    switch.prepare()
    assert wire.clock.settling() == 0.01
    return switch


def test_relays_move_together(wire, switch):
    board(wire, "relay writeall 80000c01")
    switch.set_closed(frozenset({0, 10, 11, 31}))
    assert wire.clock.settling() == 0.01
    switch.set_closed(frozenset({0, 10, 11, 31}))
    assert wire.clock.settling() == 0
    assert switch.identity() == "Numato,32-channel relay board,RACK0001,00000008"


def test_a_stuck_relay_is_named(wire, switch):
    board(wire, "relay writeall 00000002")
    board(wire, "relay readall", "00000010")
    switch.set_closed(frozenset({1}))
    with pytest.raises(InstrumentFault, match="relay 1 is stuck open, relay 4 is stuck closed"):
        switch.verify()


def test_a_late_reply_on_a_serial_line_is_passed_over(wire, switch):
    late = b"relay readall\n\r00000003\n\r>"
    wire.expect("relay writeall 00000000", late + b"relay writeall 00000000\r\n>")
    board(wire, "relay readall", "00000000")
    switch.make_safe()
    assert any("not the echo" in line for line in wire.transcript.last())


def test_a_reply_without_its_prompt(wire, switch):
    wire.expect("relay writeall 00000001", b"relay writeall 00000001\n\r")
    with pytest.raises(InstrumentFault, match="switch: timed out"):
        switch.set_closed(frozenset({0}))


def test_a_relay_that_does_not_exist(switch):
    with pytest.raises(InstrumentFault, match="relay 32"):
        switch.set_closed(frozenset({32}))


def test_a_smaller_board_is_refused(wire):
    expect_board_identity(wire, "0000")
    with pytest.raises(Refused, match="16-channel"):
        wire.connect("switch", "numato-32")


@pytest.fixture
def chamber(wire):
    wire.ending = "\r\n"
    wire.expect("ROM?", "P3ARCCN 30.00STD")
    wire.expect("TYPE?", "T,T,P-310,160.0")
    return wire.connect("chamber", "espec-p300")


def test_the_chamber_is_given_its_pauses(wire, chamber):
    wire.expect("TEMP?", "23.0,23.0,105.0,-45.0")
    wire.expect("TEMP, S-40.0", "OK:TEMP, S-40.0")
    wire.expect("MON?", "23.0,,STANDBY,0")
    wire.expect("MODE,CONSTANT", "OK:MODE,CONSTANT")
    wire.expect("MON?", "-39.8,45,CONSTANT,0")
    wire.expect("MODE,STANDBY", "OK:MODE,STANDBY")
    chamber.set_temperature(-40)
    chamber.make_safe()
    assert chamber.temperature() == -39.8
    chamber.standby()
    assert wire.clock.now() == pytest.approx(5 * 0.2 + 2 * 0.5)


def test_the_chamber_refuses(wire, chamber):
    wire.expect("MODE,STANDBY", "NA:PROTECT ON")
    with pytest.raises(InstrumentFault, match="chamber: refused MODE,STANDBY: PROTECT ON"):
        chamber.standby()


def test_a_temperature_beyond_the_alarm_limits(wire, chamber):
    wire.expect("TEMP?", "23.0,23.0,105.0,-45.0")
    with pytest.raises(InstrumentFault, match="125 °C is outside"):
        chamber.set_temperature(125)


def test_an_alarm_spoils_the_temperature(wire, chamber):
    wire.expect("MON?", "85.0,,CONSTANT,2")
    wire.expect("ALARM?", "2,1,7")
    with pytest.raises(InstrumentFault, match="alarm 1, alarm 7"):
        chamber.temperature()
