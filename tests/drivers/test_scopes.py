import numpy as np
import pytest

from station.drivers.scope import shows_edge
from station.errors import InstrumentFault
from station.roles import ScopeChannel, ScopeTrigger, Trace
from tests.drivers.scripted import KEYSIGHT_OK, RIGOL_OK, Script

CHANNELS = {1: ScopeChannel(-1, 7, probe=10)}
TRIGGER = ScopeTrigger(1, 2.5, "falling")
EDGE = ":TRIG:EDGE:SOUR CHAN1;:TRIG:EDGE:LEV 2.5;:TRIG:EDGE:SLOP NEG"
PREAMBLE = "+0,+0,+4,+1,+2.5E-06,-2.0E-06,+0,+3.125E-02,+3.0E+00,+128"


@pytest.fixture
def wire():
    wire = Script()
    yield wire
    wire.finished()


def expect_arming(wire, settings=""):
    wire.checked(f":STOP;{settings}*OPC?;:AER?;:TER?", "1", "+1", "+1")
    wire.expect(":SING")
    wire.checked(":AER?", "+0")
    wire.checked(":AER?", "+1")


@pytest.fixture
def keysight(wire):
    """Armed."""
    wire.no_error = KEYSIGHT_OK
    for _connect_then_prepare in range(2):
        wire.expect("*IDN?", "AGILENT TECHNOLOGIES,DSO-X 3024A,MY00000001,02.43.2018020635")
    wire.checked("*RST;*CLS;*OPC?", "1")
    wire.checked(
        ":STOP;:TRIG:SWE NORM;:WAV:FORM BYTE;:WAV:UNS 1;:WAV:POIN:MODE RAW;:TRIG:MODE?;:TRIG:SWE?;"
        ":WAV:FORM?;:WAV:UNS?;:WAV:POIN:MODE?;"
        + ";".join(f":CHAN{n}:COUP?;:CHAN{n}:IMP?" for n in (1, 2, 3, 4)),
        *("EDGE", "NORM", "BYTE", "1", "RAW", *("DC", "ONEM") * 4),
    )
    expect_arming(
        wire,
        ":CHAN1:DISP 1;:CHAN1:PROB 10;:CHAN1:SCAL 1;:CHAN1:OFFS 3;"
        f":TIM:SCAL 1e-06;:TIM:POS 3e-06;{EDGE};",
    )
    scope = wire.connect("scope", "keysight-dsox3024")
    scope.prepare()
    scope.arm(CHANNELS, TRIGGER, 2e-6, 8e-6)
    return scope


def expect_capture(wire, block):
    wire.checked(":OPER:COND?;:TER?", "+40", "+0")
    wire.checked(":OPER:COND?;:TER?", "+8", "+1")
    wire.checked(":OPER:COND?;:TER?", "+0", "+0")
    wire.checked(":WAV:SOUR CHAN1;:WAV:POIN 2000;:WAV:PRE?", PREAMBLE)
    wire.expect(":WAV:DATA?", block)


def test_keysight_codes_become_volts_and_seconds(wire, keysight):
    expect_capture(wire, b"#800000004\x80\xc0\n\x20\n")
    trace = keysight.fetch(1)[1]
    assert list(trace.volts) == [3, 5, -0.6875, 0]
    assert (trace.start, trace.interval, trace.clipped) == (-2e-6, 2.5e-6, False)
    assert (trace.volts_error, trace.instrument) == (pytest.approx(0.175625), "scope")


@pytest.mark.parametrize("code", [1, 255])
def test_keysight_marks_a_clipped_trace(wire, keysight, code):
    expect_capture(wire, b"#800000004" + bytes([128, 64, 64, code]) + b"\n")
    assert keysight.fetch(1)[1].clipped


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        (b"#800000004\x80\x00\x00\x80\n", "2 holes"),
        (b"#800000000\n", "empty"),
        (b"#800000004\x80\x80\x80\x80\n", "no trigger edge at time zero"),
        (b"#800000002\x80\x80\n", "2 of its 4 points"),
        (b"#800000004\x80\x80\n", "short or unterminated"),
        (b"#800000004\x80\x80\x80\x80", "short or unterminated"),
        (b"#800000004\x80\x80\x80\x80\x80\n", "unterminated"),
        (b"#9999999999\x80\n", "garbled block header"),
        (b"#0\x80\x80\n", "garbled block header"),
        (b"1,2,3,4\n", "garbled block header"),
    ],
)
def test_keysight_refuses_a_broken_waveform(wire, keysight, block, cause):
    expect_capture(wire, block)
    with pytest.raises(InstrumentFault, match=f"^scope: .*{cause}"):
        keysight.fetch(1)


def test_no_trigger_is_no_fault(wire, keysight):
    wire.checked(":OPER:COND?;:TER?", "+40", "+0")
    wire.checked(":STOP")
    assert keysight.fetch(0) is None
    expect_arming(wire)
    keysight.arm(CHANNELS, TRIGGER, 2e-6, 8e-6)


def test_a_capture_from_before_arming_is_not_fetched(wire, keysight):
    wire.checked(":OPER:COND?;:TER?", "+0", "+0")
    with pytest.raises(InstrumentFault, match="stale"):
        keysight.fetch(1)


def test_a_new_scale_resends_what_it_may_have_moved(wire, keysight):
    expect_arming(wire, ":CHAN1:SCAL 0.5;:CHAN1:OFFS 3;:TRIG:EDGE:LEV 2.5;")
    keysight.arm({1: ScopeChannel(1, 5, probe=10)}, TRIGGER, 2e-6, 8e-6)


def test_a_trigger_level_off_the_screen(keysight):
    with pytest.raises(InstrumentFault, match="trigger level 9"):
        keysight.arm(CHANNELS, ScopeTrigger(1, 9), 0, 1e-3)


@pytest.fixture
def rigol(wire):
    """Armed, after a stale STOP."""
    wire.no_error = RIGOL_OK
    for _connect_then_prepare in range(2):
        wire.expect("*IDN?", "RIGOL TECHNOLOGIES,DS1104Z Plus,DS1ZC000000001,00.04.04.SP4")
    wire.expect("*OPC?;*OPC?", "1;1")
    wire.checked("*RST;*CLS;*OPC?", "1")
    wire.checked(
        ":STOP;:WAV:FORM BYTE;:TRIG:MODE?;:WAV:FORM?;"
        + ";".join(f":CHAN{n}:COUP?" for n in (1, 2, 3, 4)),
        *("EDGE", "BYTE", "DC", "DC", "DC", "DC"),
    )
    wire.checked(
        ":STOP;:CHAN2:DISP 0;:CHAN3:DISP 0;:CHAN4:DISP 0;:CHAN1:DISP 1;:CHAN1:PROB 10;"
        f":CHAN1:SCAL 1;:CHAN1:OFFS -3;:TIM:MAIN:SCAL 0.1;:TIM:MAIN:OFFS 0.25;{EDGE}"
    )
    wire.expect(":SING")
    for status in ("STOP", "RUN", "WAIT"):
        wire.checked(":TRIG:STAT?", status)
    scope = wire.connect("scope", "rigol-ds1104z")
    scope.prepare()
    scope.arm(CHANNELS, TRIGGER, 0.25, 0.75)
    for status in ("WAIT", "TD", "STOP"):
        wire.checked(":TRIG:STAT?", status)
    return scope


def test_rigol_origin_is_in_codes(wire, rigol):
    wire.checked(
        ":WAV:SOUR CHAN1;:WAV:MODE NORM;:WAV:PRE?", "0,0,1200,1,0.001,-0.3505,0,0.04,-75,127"
    )
    wire.checked(":WAV:STAR 1;:WAV:STOP 1102;:WAV:STAR 101")
    wire.expect(":WAV:DATA?", b"#9000001002" + bytes([127, 52, 177] * 334) + b"\n")
    trace = rigol.fetch(1, points=600)[1]
    assert list(trace.volts[:3]) == pytest.approx([3, 0, 5])
    assert (trace.start, trace.interval) == pytest.approx((-0.2505, 0.001))


def test_rigol_memory_is_read_in_pieces(wire, rigol):
    wire.checked(
        ":WAV:SOUR CHAN1;:WAV:MODE RAW;:WAV:PRE?", "0,2,300000,1,3e-06,-0.2,0,0.04,-75,127"
    )
    wire.checked(":WAV:STAR 1;:WAV:STOP 250000;:WAV:STAR 1")
    wire.expect(":WAV:DATA?", b"#9000250000" + bytes([127]) * 66667 + bytes([52]) * 183333 + b"\n")
    wire.checked(":WAV:STAR 1;:WAV:STOP 300000;:WAV:STAR 250001")
    wire.expect(":WAV:DATA?", b"#9000050000" + bytes([255]) * 50000 + b"\n")
    trace = rigol.fetch(1, points=200_000)[1]
    assert list(trace.volts[249999:250001]) == pytest.approx([0, 8.12])
    assert trace.clipped


@pytest.mark.parametrize(
    ("first_sample", "volts", "plausible"),
    [
        (-20, [0] * 20 + [5] * 20, True),
        (-20, np.linspace(2.3, 2.45, 40), True),
        (0, [5] * 40, True),
        (-40, [0] * 40, True),
        (-20, [0] * 30 + [5] + [0] * 9, True),
        (-20, [0] * 30 + [5] * 10, False),
        (-20, [0] * 10 + [5] * 30, False),
        (0, [0] * 40, False),
    ],
)
def test_only_clear_evidence_condemns_a_capture(first_sample, volts, plausible):
    trace = Trace(first_sample * 1e-6, 1e-6, np.array(volts, float), volts_error=0.2)
    assert shows_edge(trace, ScopeTrigger(1, 2.5)) == plausible
