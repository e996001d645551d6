import numpy as np
import pytest
from pytest import approx

from tests.sim.instruments.patch_panel import PatchPanel, error_code, number, send


def pulses_on(model):
    """0 to 3 V for 20 µs of every 100 µs, with the generator still off."""
    panel = PatchPanel(model)
    panel.join("generator.ch1", "scope.ch1")
    generator, scope = panel.visa("generator"), panel.visa("scope")
    send(generator, "OUTP:LOAD INF;:FUNC PULS;FREQ 1e4;FUNC:PULS:WIDT 20us;TRAN 1us")
    send(generator, "VOLT:HIGH 3;LOW 0")
    offset = 1.5 if "keysight" in model else -1.5
    send(scope, f":CHAN1:PROB 1;SCAL 0.5;OFFS {offset};:TIM:SCAL 20e-6;:TRIG:EDGE:LEV 1.5")
    return panel, generator, scope


def trace(scope, rigol=False):
    *_, xinc, xorigin, xref, yinc, yorigin, yref = scope.query_ascii_values(":WAV:PRE?")
    codes = scope.query_binary_values(":WAV:DATA?", "B", container=np.array).astype(float)
    volts = (codes - yorigin - yref) * yinc if rigol else (codes - yref) * yinc + yorigin
    return (np.arange(len(codes)) - xref) * xinc + xorigin, volts, codes


@pytest.mark.parametrize("model", ["keysight-dsox3024", "rigol-ds1104z"])
def test_a_single_capture_is_of_the_first_edge_and_stays(model):
    panel, generator, scope = pulses_on(model)
    send(scope, ":SING")
    send(generator, "OUTP ON")
    send(generator, "VOLT:HIGH 1")
    panel.wait(1)
    times, volts, _ = trace(scope, "rigol" in model)
    assert volts[times < -1e-6] == approx(0, abs=0.08)
    assert volts[(times > 1e-6) & (times < 19e-6)] == approx(3, abs=0.08)
    assert times[np.argmax(volts > 1.5)] == approx(0, abs=0.3e-6)


def test_keysight_status_through_a_capture():
    _, generator, scope = pulses_on("keysight-dsox3024")
    send(scope, ":STOP;*CLS;:SING")
    assert scope.query(":AER?;:AER?;:TER?") == "+1;+0;+0"
    assert int(scope.query(":OPER:COND?")) & 8
    send(generator, "OUTP ON")
    assert scope.query(":TER?;:TER?;:OPER:COND?") == "+1;+0;+0"


def test_rigol_status_and_memory():
    _, generator, scope = pulses_on("rigol-ds1104z")
    send(scope, ":SING")
    assert scope.query(":TRIG:STAT?") == "WAIT"
    send(generator, "OUTP ON")
    assert scope.query(":TRIG:STAT?") == "STOP"
    send(scope, ":WAV:MODE RAW;STOP 130000;STAR 120001")
    assert scope.query_ascii_values(":WAV:PRE?")[2:5] == [240_000, 1, 1e-9]
    assert trace(scope, rigol=True)[1][1000:] == approx(np.full(9000, 3), abs=0.08)


def test_an_edge_before_the_scope_is_armed_is_missed(panel):
    panel.join("smu", "scope.ch1")
    smu, scope = panel.visa("smu"), panel.visa("scope")
    send(smu, ":OUTP ON")
    send(scope, ":TRIG:LEV 1")
    scope.write(":SING")
    smu.write(":SOUR:VOLT 2")
    panel.wait(1)
    assert scope.query(":TER?") == "+0"
    assert scope.query_binary_values(":WAV:DATA?", "B") == []
    assert error_code(scope) != 0


def test_a_trace_keeps_what_was_there_before_the_relays_moved(panel):
    scope = panel.visa("scope")
    panel.join("scope.ch1", ohms=1, to_volts=-2)
    send(scope, ":CHAN1:SCAL 1;:TRIG:LEV 1;:SING")
    panel.wait(0.1)
    panel.join("scope.ch1", ohms=1, to_volts=2)
    panel.wait(0.1)
    volts = trace(scope)[1]
    assert (volts[0], volts[-1]) == (approx(-2, abs=0.1), approx(2, abs=0.1))


@pytest.mark.parametrize(
    ("model", "query", "expected"),
    [
        ("keysight-dsox3024", ":MEAS:FREQ? CHAN1", approx(1e4, 1e-3)),
        ("keysight-dsox3024", ":MEAS:DUTY? CHAN1", approx(20, 0.01)),
        ("keysight-dsox3024", ":MEAS:RIS? CHAN1", approx(1e-6, 0.05)),
        ("keysight-dsox3024", ":MEAS:VTOP?", approx(3, 0.02)),
        ("keysight-dsox3024", ":MEAS:VRMS? DISP,AC,CHAN1", approx(1.2, 0.03)),
        ("keysight-dsox3024", ":CHAN1:PROB 10;:MEAS:VAV? DISP,CHAN1", approx(6, 0.03)),
        ("keysight-dsox3024", ":CHAN2:DISP 1;:MEAS:FREQ? CHAN2", 9.9e37),
        ("rigol-ds1104z", ":MEAS:ITEM? PDUTy,CHAN1", approx(0.2, 0.02)),
        ("rigol-ds1104z", ":MEAS:STAT:ITEM? CURR,PER,CHAN1", approx(1e-4, 0.01)),
    ],
)
def test_measurements(model, query, expected):
    _, generator, scope = pulses_on(model)
    send(generator, "OUTP ON")
    send(scope, ":TIM:SCAL 50e-6")
    assert number(scope, query) == expected


def test_clipping_and_word_codes():
    _, generator, scope = pulses_on("keysight-dsox3024")
    send(generator, "OUTP ON")
    send(scope, ":CHAN1:SCAL 0.1;:DIG CHAN1")
    codes = trace(scope)[2]
    assert (codes.min(), codes.max()) == (1, 255)
    send(scope, ":WAV:FORM WORD;BYT LSBF")
    assert scope.query_binary_values(":WAV:DATA?", "H") == list(codes * 256)
