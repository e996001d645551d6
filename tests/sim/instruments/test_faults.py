import pytest
from nidaqmx.errors import DaqError
from pyvisa import VisaIOError
from serial import SerialException

from station.errors import Refused
from station.sim.faults import FAULT_KINDS
from tests.sim.instruments.patch_panel import PatchPanel, error_code, number, send


def test_a_fault_waits_for_its_exchange_and_then_for_its_role(panel):
    smu, dmm = panel.visa("smu"), panel.visa("dmm")
    fault = panel.faults.inject("queued_error", "dmm", after=3)
    assert [error_code(each) for each in (dmm, dmm, smu)] == [0, 0, 0]
    assert not fault.fired
    assert [error_code(dmm), error_code(dmm)] == [-310, 0]
    assert (panel.faults.fired, panel.faults.exchanges) == ([fault], 5)


def test_unsuitable_faults_are_refused(panel):
    with pytest.raises(Refused, match="late_reply"):
        panel.faults.inject("gremlins")
    with pytest.raises(Refused, match="suits supply"):
        panel.faults.inject("ocp_trip", "dmm")


def test_a_late_reply_answers_the_next_query(panel):
    smu = panel.visa("smu")
    fault = panel.faults.inject("late_reply")
    with pytest.raises(VisaIOError):
        smu.query("*LANG?")
    assert (smu.query("*OPC?"), fault.role) == ("SCPI", "smu")
    assert panel.visa("smu").query("*OPC?") == "1"


def test_a_dropped_connection_loses_the_command_and_leaves_the_output_on(panel):
    smu = panel.visa("smu")
    send(smu, ":OUTP ON")
    panel.faults.inject("dropped_connection")
    with pytest.raises(VisaIOError):
        smu.query(":OUTP OFF;*OPC?")
    assert panel.visa("smu").query(":OUTP?") == "1"


@pytest.mark.parametrize(
    ("kind", "error"),
    [("refused_connection", ConnectionRefusedError), ("silent_instrument", VisaIOError)],
)
def test_an_unreachable_instrument_stays_so_until_cleared(panel, kind, error):
    panel.faults.inject(kind, "supply")
    for _ in range(2):
        with pytest.raises(error):
            panel.visa("supply").query("*OPC?")
    assert (panel.visa("dmm").query("*OPC?"), panel.faults.unreachable) == ("1", {"supply"})
    panel.faults.clear()
    assert panel.visa("supply").query("*OPC?") == "1"


def test_serial_faults(panel):
    board = panel.serial("switch")
    panel.faults.inject("trickling_bytes")
    board.write(b"relay readall\r")
    assert board.read_until(b">") == b"rel"
    panel.faults.inject("refused_connection")
    board.write(b"reset\r")
    with pytest.raises(SerialException):
        board.read()
    with pytest.raises(SerialException):
        panel.serial("switch")


@pytest.mark.parametrize(
    ("kind", "code"), [("stalled_daq", -200474), ("dropped_connection", -201003)]
)
def test_daq_faults(panel, kind, code):
    task = panel.daq().task()
    task.ai_channels.add_ai_voltage_chan("Dev1/ai0")
    panel.faults.inject(kind, "daq")
    with pytest.raises(DaqError) as caught:
        task.read(timeout=3)
    assert (caught.value.error_code, panel.clock.now()) == (code, 3 * (kind == "stalled_daq"))


@pytest.mark.parametrize("model", ["keysight-dsox3024", "rigol-ds1104z"])
def test_waveform_faults(model):
    panel = PatchPanel(model)

    def codes(kind):
        panel.faults.inject(kind)
        return panel.visa("scope").query_binary_values(":WAV:DATA?", "B")

    assert codes("empty_waveform") == []
    assert max(codes("clipped_waveform")) == 255
    for kind in ("short_block", "unterminated_block"):
        with pytest.raises(VisaIOError):
            codes(kind)
    assert len(panel.faults.fired) == 4


def test_a_stray_trigger_ends_the_capture_with_no_edge(panel):
    scope = panel.visa("scope")
    panel.faults.inject("trigger_before_armed")
    send(scope, ":TRIG:LEV 1;:SING")
    assert scope.query(":TER?;:OPER:COND?") == "+1;+0"


@pytest.mark.parametrize("role", FAULT_KINDS["overload_code"])
def test_an_overload_code_comes_once_with_no_error(panel, role):
    meter = panel.visa(role)
    panel.faults.inject("overload_code")
    assert (abs(number(meter, ":READ?")), error_code(meter)) == (9.9e37, 0)
    assert abs(number(meter, ":READ?")) < 1


def test_an_ocp_trip_waits_for_a_live_channel(panel):
    supply = panel.visa("supply")
    panel.faults.inject("ocp_trip")
    supply.write(":OUTP CH2,ON")
    assert supply.query(":OUTP? CH2;:OUTP:OCP:QUES? CH2") == "OFF;YES"


@pytest.mark.parametrize(
    ("kind", "relay", "contacts"),
    [
        ("relay_stuck_open", None, set()),
        ("relay_stuck_closed", None, {0, 1}),
        ("relay_stuck_closed", 9, {1, 9}),
    ],
)
def test_a_stuck_relay_reads_back_as_asked(panel, kind, relay, contacts):
    board = panel.serial("switch")
    board.write(b"relay writeall 00000001\r")
    panel.wait(0.1)
    panel.faults.inject(kind, relay=relay)
    board.write(b"relay writeall 00000002\rrelay readall\r")
    panel.wait(0.1)
    assert board.read(board.in_waiting).endswith(b"readall\n\r00000002\n\r>")
    assert panel.world.contacts == contacts
    panel.faults.clear()
    assert panel.world.contacts == {1}


@pytest.mark.parametrize("model", ["keysight-dsox3024", "rigol-ds1104z"])
@pytest.mark.parametrize("role", ["supply", "smu", "dmm", "generator", "scope"])
def test_an_odd_state_is_one_that_a_reset_mends(model, role):
    panel = PatchPanel(model)
    instrument = panel.rack.instruments[role]
    fresh = dict(instrument.state), dict(instrument.channel_states[1])
    panel.faults.inject("odd_state", role)
    resource = panel.visa(role)
    assert [error_code(resource), error_code(resource)] == [-113, 0]
    assert (instrument.state, instrument.channel_states[1]) != fresh
    assert bool(panel.rack.live_outputs()) == (role in ("supply", "smu", "generator"))
    send(resource, "*RST")
    assert (instrument.state, panel.rack.live_outputs()) == (fresh[0], [])
