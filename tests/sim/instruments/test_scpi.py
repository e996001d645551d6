import re

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from pyvisa import VisaIOError

from station.sim.instruments.scpi import Scpi
from tests.sim.instruments.patch_panel import PatchPanel, error_code, number, send

SCOPES = ["keysight-dsox3024", "rigol-ds1104z"]


def scpi_roles(panel):
    return [role for role, each in panel.rack.instruments.items() if isinstance(each, Scpi)]


@pytest.mark.parametrize(
    "message",
    [
        ":SOUR:VOLT 1.5",
        "source1:voltage:level:immediate:amplitude +15E-1",
        "SoUr:VoLt:LeV 1500 mV",
        ":SOUR:VOLT:ILIM 1mA;LEV 1.5;",
        ":SOUR:VOLT:ILIM 1e-3;*CLS;LEV 1.5",
        ":SENS:FUNC 'CURR'; :SOUR:VOLT\t1.5\r",
        ':FUNC "current:dc";:SOUR:VOLT 1.5',
    ],
)
def test_every_spelling_sets_the_same_level(panel, message):
    smu = panel.visa("smu")
    send(smu, message)
    assert number(smu, ":SOUR:VOLT?") == 1.5


@pytest.mark.parametrize(
    ("message", "code"),
    [
        (":SOUR:VOLTA 1", -113),
        (":SOUR:VOL 1", -113),
        (":SOUR:VOLT:ILIM 1e-3;SOUR:VOLT 1", -113),
        (":SOUR2:VOLT 1", -114),
        (":SOUR:VOLT", -109),
        (":SOUR:VOLT 1,2", -108),
        (":SOUR:VOLT one", -104),
        (":SOUR:VOLT nan", -104),
        (":SOUR:VOLT 1 A", -131),
        (":SOUR:VOLT 211", -222),
        (":SOUR:VOLT 1e999", -222),
        (":SOUR:FUNC POWER", -224),
        (":SENS:FUNC CURR", -151),
        (":BOGUS;:SOUR:VOLT 1", -113),
    ],
)
def test_a_bad_command_is_queued_and_changes_nothing(panel, message, code):
    smu = panel.visa("smu")
    smu.write(message)
    assert [error_code(smu), error_code(smu)] == [code, 0]
    assert number(smu, ":SOUR:VOLT?") == 0


def test_a_bad_query_gets_no_reply_and_the_timeout_is_charged(panel):
    dmm = panel.visa("dmm")
    dmm.timeout = 700
    with pytest.raises(VisaIOError):
        dmm.query("VOLT:BOGUS?")
    assert panel.clock.now() == pytest.approx(0.701)


def test_extremes_compound_queries_and_quoted_text(panel):
    generator = panel.visa("generator")
    send(generator, "SOUR2:FREQ MAX;:FREQ 2 MHz;:DISP:TEXT 'a;b,''c'''")
    reply = generator.query("SOUR2:FREQ?;:FREQ?;FREQ? MIN;FREQ? DEF")
    assert [float(text) for text in reply.split(";")] == [30e6, 2e6, 1e-6, 1e3]
    assert generator.query("DISP:TEXT?") == "\"a;b,'c'\""


def test_status_registers_and_a_full_queue(panel):
    dmm = panel.visa("dmm")
    dmm.write("*CLS;*ESE 32")
    for _ in range(30):
        dmm.write("BOGUS")
    assert dmm.query("*STB?;*ESR?;*ESR?") == "+36;+32;+0"
    assert [error_code(dmm) for _ in range(21)] == [-113] * 19 + [-350, 0]


@pytest.mark.parametrize("scope", SCOPES)
def test_each_setting_takes_back_what_its_query_gives(scope):
    panel = PatchPanel(scope)
    for role in scpi_roles(panel):
        resource = panel.visa(role)
        assert "SIMULATED" in resource.query("*IDN?").split(",")[2]
        for setting in panel.rack.instruments[role].settings:
            header = re.sub(r"[][]", "", setting.pattern).replace("#", "1")
            reply = resource.query(f"{header}?")
            send(resource, f"{header} {reply}")
            assert resource.query(f"{header}?") == reply, header


def headers_of(instrument):
    patterns = [setting.pattern + end for setting in instrument.settings for end in ("", "?")]
    for ancestor in type(instrument).__mro__:
        for method in vars(ancestor).values():
            patterns += [pattern for pattern, *_ in getattr(method, "commands", ())]
    return [re.sub(r"[][]", "", pattern).replace("#", "1") for pattern in patterns]


ARGUMENTS = st.sampled_from(
    ["0", "1", "-1", "2", "1e-9", "1e30", "MIN", "MAX", "DEF", "INF", "ON", "CH1", "CHAN1", "'", ""]
)


@seed(1)
@settings(max_examples=40, deadline=None, database=None)
@given(st.sampled_from(SCOPES), st.data())
def test_no_message_upsets_an_instrument(scope, data):
    panel = PatchPanel(scope)
    role = data.draw(st.sampled_from(scpi_roles(panel)))
    headers = st.sampled_from(headers_of(panel.rack.instruments[role])) | st.text(max_size=8)
    for header, arguments in data.draw(
        st.lists(st.tuples(headers, st.lists(ARGUMENTS, max_size=2)))
    ):
        resource = panel.visa(role)
        resource.write_raw(f"{header} {','.join(arguments)}\n".encode())
        resource.close()
    panel.wait(1e7)
    assert "SIMULATED" in panel.visa(role).query("*IDN?")
