"""Transcripts of the other makes, written from their manuals and from maintained drivers."""

import pytest

from station.errors import InstrumentFault, Refused
from station.roles import ScopeChannel, ScopeTrigger
from tests.drivers.scripted import KEITHLEY_OK, KEYSIGHT_OK, RIGOL_OK, Script

TEK_OK = '0;0,"No events to report - queue empty"'


def connected(role, model, identity, no_error, *more):
    wire = Script(no_error)
    for message, reply in (("*IDN?", identity), *more):
        wire.expect(message, reply)
    driver = wire.connect(role, model)
    for message, reply in (("*IDN?", identity), *more):
        wire.expect(message, reply)
    return wire, driver


def e36312a():
    identity = "Keysight Technologies,E36312A,MY59002391,2.1.0-1.0.4-1.12"
    wire, supply = connected("supply", "keysight-e36312a", identity, KEYSIGHT_OK)
    for n in (1, 2, 3):
        wire.expect(f":OUTP 0,(@{n})")
    for n in (1, 2, 3):
        wire.expect(f":OUTP? (@{n})", "0")
    wire.checked("*RST;*CLS;*OPC?", "1")
    wire.checked(
        ":OUTP:PAIR OFF;:OUTP:PROT:CLE (@1:3);:OUTP? (@1:3);:OUTP:PAIR?;:OUTP:TRAC?;"
        ":CURR:PROT:STAT? (@1:3)",
        *("0,0,0", "OFF", "0", "0,0,0"),
    )
    supply.prepare()
    wire.checked(":CURR 0.1,(@2);:VOLT 12,(@2)")
    wire.checked(":OUTP 1,(@2);:OUTP? (@2)", "1")
    assert supply.source(2, 12, 0.1).uncertainty == pytest.approx(8.6e-3)
    return wire, supply


def test_e36312a():
    wire, supply = e36312a()
    wire.checked(":MEAS:CURR? (@2);:OUTP? (@2)", "+5.00000000E-02", "1")
    amps = supply.amps(2)
    assert (amps, amps.uncertainty) == (0.05, pytest.approx(3.02e-3))
    for condition, limiting in (("+1", True), ("+2", False)):
        wire.checked(":STAT:QUES:INST:ISUM2:COND?;:OUTP? (@2)", condition, "1")
        assert supply.limiting(2) is limiting
    wire.checked(":MEAS:VOLT? (@2);:OUTP? (@2)", "+0.0E+00", "0")
    wire.checked(":CURR:PROT:TRIP? (@2);:VOLT:PROT:TRIP? (@2)", "0", "1")
    with pytest.raises(InstrumentFault, match=r"over-voltage protection \(OVP\) tripped channel 2"):
        supply.volts(2)
    wire.finished()


@pytest.mark.parametrize(("channel", "volts", "amps"), [(1, 6.1, 1), (2, 28, 0.1), (3, 12, 1.5)])
def test_an_e36312a_is_never_asked_for_more_than_it_has(channel, volts, amps):
    _, supply = e36312a()
    with pytest.raises(InstrumentFault, match="outside the Keysight E36312A's range"):
        supply.source(channel, volts, amps)


def spd3303x(no_error, status="0x4"):
    identity = "Siglent Technologies,SPD3303X,SPD3XIDQ4R3481,1.01.01.02.05,V3.0"
    wire, supply = connected("supply", "siglent-spd3303x", identity, no_error)
    for n in (1, 2, 3):
        wire.expect(f"OUTP CH{n},OFF")
    for _ in range(3):
        wire.expect("SYST:STAT?", status)
    wire.expect("SYST:ERR?", no_error)
    for command in ("OUTP:TRACK 0", "TIME CH1,OFF", "TIME CH2,OFF"):
        wire.expect(command)
    wire.expect("SYST:STAT?", status)
    wire.expect("SYST:ERR?", no_error)
    supply.prepare()
    wire.expect("CH2:CURR 0.100")
    wire.expect("CH2:VOLT 5.000")
    wire.expect("SYST:ERR?", no_error)
    wire.expect("CH2:CURR?", "0.100")
    return wire, supply


@pytest.mark.parametrize("no_error", ["0  No Error", "+0, No error", ""])
def test_spd3303x_takes_one_command_at_a_time(no_error):
    wire, supply = spd3303x(no_error)
    wire.expect("CH2:VOLT?", "5.000")
    wire.expect("OUTP CH2,ON")
    for status in ("0x24", "0x26"):
        wire.expect("SYST:STAT?", status)
        wire.expect("SYST:ERR?", no_error)
    began = wire.clock.now()
    supply.source(2, 5, 0.1)
    assert wire.clock.now() - began == pytest.approx(8 * 0.02)
    assert supply.limiting(2)
    wire.finished()


def test_spd3303x_stays_off_if_it_dropped_a_setting_in_silence():
    wire, supply = spd3303x("")
    wire.expect("CH2:VOLT?", "30.000")
    with pytest.raises(InstrumentFault, match="gives 30 after it was set to 5"):
        supply.source(2, 5, 0.1)


def test_spd3303x_in_series_is_not_used():
    with pytest.raises(InstrumentFault, match="still in series"):
        spd3303x("0  No Error", status="0xC")


def test_2400():
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1234567,C30   Mar 17 2006 09:29:29/A02  /K/J"
    wire, smu = connected("smu", "keithley-2400", identity, RIGOL_OK)
    wire.expect(":OUTP OFF;:OUTP?", "0")
    wire.checked("*RST;*CLS;*OPC?", "1")
    wire.checked(
        ":OUTP:SMOD HIMP;:SENS:FUNC:CONC OFF;:FORM:ELEM VOLT,CURR;"
        ":OUTP?;:OUTP:SMOD?;:ROUT:TERM?;:SYST:RSEN?;:FORM:ELEM?",
        *("0", "HIMP", "FRON", "0", "VOLT,CURR"),
    )
    wire.checked(':SOUR:FUNC VOLT;:SENS:FUNC "CURR";:SENS:CURR:RANG:AUTO ON;:SOUR:VOLT 0')
    smu.prepare()
    # No interlock is asked for, and the range stays that of the limit despite the capacitance.
    wire.checked(
        ":SENS:CURR:PROT 1e-05;:SENS:CURR:RANG 1e-05;:SOUR:VOLT:RANG 200;:SOUR:VOLT 28;"
        ":SENS:CURR:PROT?",
        "1.000000E-05",
    )
    wire.checked(":OUTP ON;:OUTP?", "1")
    smu.source_volts(28, 1e-5, capacitive=True)
    wire.checked(":SENS:CURR:NPLC 1;:READ?;:OUTP?", "+2.800000E+01,+5.000000E-06", "1")
    amps = smu.read(1)
    assert (amps, amps.uncertainty) == (5e-6, pytest.approx(0.6e-6, rel=0.01))
    wire.checked(":SENS:CURR:PROT:TRIP?;:OUTP?", "1", "1")
    assert smu.limiting()
    wire.checked(":READ?;:OUTP?", "+2.800000E+01,+9.910000E+37", "1")
    with pytest.raises(InstrumentFault, match="not a number"):
        smu.read(1)
    wire.finished()


def test_dmm6500():
    identity = "KEITHLEY INSTRUMENTS,MODEL DMM6500,04412345,1.7.12b"
    wire, dmm = connected("dmm", "keithley-dmm6500", identity, KEITHLEY_OK, ("*LANG?", "SCPI"))
    wire.checked("*RST;*CLS;*OPC?", "1")
    wire.checked(
        ":SENS:VOLT:INP AUTO;:SENS:VOLT:AC:DET:BAND 30;"
        ":SENS:VOLT:INP?;:SENS:VOLT:AZER?;:SENS:VOLT:REL:STAT?;:SENS:COUN?",
        *("AUTO", "1", "0", "1"),
    )
    dmm.prepare()
    wire.checked(':SENS:FUNC "VOLT:DC";:SENS:VOLT:RANG 10;:SENS:VOLT:NPLC 1;:READ?', "4.000000E+00")
    assert dmm.dc_volts(5, 1).uncertainty == pytest.approx(150e-6)
    wire.checked(':SENS:FUNC "VOLT:AC";:SENS:VOLT:AC:RANG 1;:READ?', "5.000000E-01")
    assert dmm.ac_volts(1) == 0.5
    wire.finished()


def test_a_dmm6500_that_plays_another_meter_is_told_how_to_stop():
    identity = "KEITHLEY INSTRUMENTS,MODEL DMM6500,04412345,1.7.12b"
    with pytest.raises(InstrumentFault, match=r"SCPI2000: send \*LANG SCPI"):
        connected("dmm", "keithley-dmm6500", identity, KEITHLEY_OK, ("*LANG?", "SCPI2000"))


def test_34401a():
    wire, dmm = connected("dmm", "keysight-34401a", "HEWLETT-PACKARD,34401A,0,11-5-2", KEYSIGHT_OK)
    wire.checked("*RST;*CLS;*OPC?", "1")
    wire.checked(
        ":INP:IMP:AUTO ON;:INP:IMP:AUTO?;:SENS:ZERO:AUTO?;:TRIG:SOUR?;:SAMP:COUN?;:CALC:STAT?",
        *("1", "1", "IMM", "+1", "0"),
    )
    dmm.prepare()
    # It has no 0.06 PLC.
    wire.checked(
        ':SENS:FUNC "VOLT:DC";:SENS:VOLT:DC:RANG 1;:SENS:VOLT:DC:NPLC 0.2;:READ?', "+5.00000000E-01"
    )
    assert dmm.dc_volts(1, 0.06) == 0.5
    assert dmm.calibration_date() is None
    wire.finished()


def test_dg800_with_one_channel():
    identity = "Rigol Technologies,DG811,DG8A262000837,00.02.06.00.01"
    wire, generator = connected("generator", "rigol-dg800", identity, RIGOL_OK)
    wire.expect(":OUTP1 0")
    wire.expect(":OUTP1?", "OFF")
    wire.expect("*OPC?;*OPC?", "1;1")
    wire.checked("*RST;*CLS;*OPC?", "1")
    wire.checked(
        ":OUTP1:LOAD INF;:OUTP1?;:OUTP1:LOAD?;:SOUR1:VOLT:UNIT?;:SOUR1:BURS:STAT?",
        *("OFF", "9.900000E+37", "VPP", "OFF"),
    )
    generator.prepare()
    wire.checked(":SOUR1:VOLT:OFFS 0;:SOUR1:FUNC SIN;:SOUR1:FREQ 65000;:SOUR1:VOLT 2")
    wire.checked(":OUTP1 1;:OUTP1?", "ON")
    assert generator.sine(1, 65e3, 1).uncertainty == pytest.approx(0.015)
    assert generator.rating("ch2") is None
    with pytest.raises(InstrumentFault, match="frequency 6e\\+06 is outside"):
        generator.pulses(1, 6e6, 0, 3, 8e-8)
    wire.finished()


def switch_unit(*modules):
    slots = [(f":SYST:CTYP? {n}00", f"HEWLETT-PACKARD,{m},0,1.0") for n, m in enumerate(modules, 1)]
    identity = "HEWLETT-PACKARD,34970A,0,9-1-2"
    return connected("switch", "keysight-34970a", identity, KEYSIGHT_OK, *slots)


def test_34970a_counts_its_actuators_and_opens_before_it_closes():
    wire, switch = switch_unit("34903A", "34901A", "34903A")
    every, all_open = "(@101:120,301:320)", ",".join("0" * 40)
    wire.expect(f":ROUT:OPEN {every}")
    wire.expect(f":ROUT:CLOS? {every}", all_open)
    wire.checked("*RST;*CLS;*OPC?", "1")
    wire.checked(f":MEM:STAT:REC:AUTO OFF;:ROUT:CLOS? {every}", all_open)
    switch.prepare()
    wire.checked(":ROUT:CLOS (@101,120);*OPC?", "1")
    switch.set_closed(frozenset({0, 19}))
    wire.checked(":ROUT:OPEN (@120);:ROUT:CLOS (@301);*OPC?", "1")
    switch.set_closed(frozenset({0, 20}))
    wire.expect(f":ROUT:CLOS? {every}", "1" + all_open[1:])
    with pytest.raises(InstrumentFault, match="relay 20 is stuck open"):
        switch.verify()
    assert switch.relays == 40
    wire.finished()


def test_34970a_without_an_actuator():
    with pytest.raises(InstrumentFault, match="holds no 34903A"):
        switch_unit("34901A", "0", "0")


def armed_mdo3000():
    identity = "TEKTRONIX,MDO3024,B020857,CF:91.1CT FV:v1.30"
    wire, scope = connected("scope", "tektronix-mdo3000", identity, TEK_OK)

    def checked(message, *answers):
        wire.expect(f"{message};*ESR?;:ALLEV?", ";".join((*answers, wire.no_error)))

    wire.checked = checked
    # Headers are on until they are switched off.
    wire.expect("*RST;*CLS;*OPC?;*ESR?;:ALLEV?", '1;0;:ALLEV 0,"No events to report - queue empty"')
    queries = scope._standing_queries()
    checked(
        ":HEAD 0;:DESE 60;:DAT:ENC RPB;:DAT:WID 1;:DAT:STAR 1;:ACQ:STATE 0;:ACQ:STOPA SEQ;"
        ":TRIG:A:MOD NORM;:HOR:DEL:MOD 1;:CH1:POS 0;:CH2:POS 0;:CH3:POS 0;:CH4:POS 0;"
        + ";".join(queries),
        *"0" * len(queries),
    )
    scope.prepare()
    checked(
        ":ACQ:STATE 0;:SEL:CH2 1;:CH2:PRO:GAIN 0.1;:CH2:SCA 1;:CH2:OFFS 3;:HOR:RECO 10000;"
        ":HOR:SCA 4e-07;:HOR:DEL:TIM 5e-07;:TRIG:A:EDGE:SOU CH2;:TRIG:A:LEV:CH2 2.5;"
        ":TRIG:A:EDGE:SLO RIS;*OPC?",
        "1",
    )
    checked(":ACQ:STATE 1")
    for state in ("ARMED", "READY"):
        checked(":ACQ:STATE?;:ACQ:NUMAC?;:TRIG:STATE?", "1", "0", state)
    scope.arm({2: ScopeChannel(-1, 7, 10)}, ScopeTrigger(2, 2.5), 1e-6, 2e-6)
    return wire, scope


def test_mdo3000():
    wire, scope = armed_mdo3000()
    for _ in range(2):
        wire.checked(":ACQ:STATE?;:ACQ:NUMAC?;:TRIG:STATE?", "0", "1", "SAVE")
    wire.checked(
        ":DAT:SOU CH2;:DAT:STOP 10000;"
        ":WFMO:NR_P?;:WFMO:XIN?;:WFMO:XZE?;:WFMO:PT_O?;:WFMO:YMU?;:WFMO:YZE?;:WFMO:YOF?",
        *("10000", "400.0000E-12", "-1.5000E-6", "0", "40.0000E-3", "3.0000", "128.0000"),
    )
    wire.expect(":CURV?", b"#510000" + bytes([53] * 3750 + [178] * 6250) + b"\n")
    trace = scope.fetch(1.0, 1000)[2]
    assert (trace.volts[0], trace.volts[-1]) == pytest.approx((0, 5))
    assert trace.start == pytest.approx(-1e-6, abs=1e-9)
    rise = trace.start + trace.interval * (trace.volts > 2.5).argmax()
    assert rise == pytest.approx(0, abs=trace.interval)
    wire.finished()


def test_an_mdo3000_that_was_stopped_by_hand_gives_no_waveform():
    wire, scope = armed_mdo3000()
    wire.checked(":ACQ:STATE?;:ACQ:NUMAC?;:TRIG:STATE?", "0", "0", "SAVE")
    with pytest.raises(InstrumentFault, match="stale"):
        scope.fetch(1.0)


def test_an_mdo3000_reports_its_event():
    wire, scope = armed_mdo3000()
    wire.no_error = '16;222,"Data out of range; "'
    wire.checked(":ACQ:STATE?;:ACQ:NUMAC?;:TRIG:STATE?", "1", "0", "READY")
    with pytest.raises(InstrumentFault, match='reports error 222,"Data out of range'):
        scope.fetch(1.0)


def test_the_coarser_siglent_is_not_taken_for_the_finer():
    with pytest.raises(Refused, match="not a Siglent SPD3303X"):
        connected("supply", "siglent-spd3303x", "Siglent Technologies,SPD3303X-E,1,2,3", "")
