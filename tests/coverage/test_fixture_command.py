"""`station fixture`."""

import re
from xml.etree import ElementTree

import pytest

from station.fixture.loader import load_fixture
from station.session import Workspace
from station.spec.catalog import list_parts
from tests.coverage.guide import blocks, save
from tests.support import edit, station


def drawn_texts(page):
    svg = re.search(r"<svg.*</svg>", page.read_text(encoding="utf-8"), re.DOTALL)[0]
    return [node.text for node in ElementTree.fromstring(svg).findall(".//{*}text")]


@pytest.mark.parametrize(
    "part", {listing.path: listing.part for listing in list_parts(Workspace.shipped())}.values()
)
def test_every_wire_of_a_shipped_fixture_is_shown_once(part, tmp_path):
    document = station("fixture", part, "--json", "--out", "page.html").json
    fixture, texts = load_fixture(document["file"]), drawn_texts(tmp_path / "page.html")
    diagram = station("fixture", part).out.partition("\nDiagram\n")[2]
    drawn = [line for line in diagram.splitlines() if line.startswith("|") and "--" in line]
    assert len(document["wires"]) == len(fixture.wires) == len(drawn)
    assert set(fixture.pins) <= set(texts)
    for terminal, wires in fixture.wires_by_terminal.items():
        assert texts.count(terminal) == diagram.count(f"-- {terminal}\n") == len(wires)
    for relay in (wire.relay for wire in fixture.wires if wire.relay is not None):
        assert texts.count(f"K{relay}") == diagram.count(f"/ K{relay} ") == 1


def test_the_manual_s_high_voltage_fixture(small):
    (text,) = [text for _, language, text in blocks("fixtures.md") if language == "yaml"]
    save(small / "fixtures/ex100.yaml", text)
    out = station("fixture", "EX100", "--out", "page.html").out
    assert re.search(r"V_IN \|-+\[power relay\]-+ supply.ch1", out)
    assert re.search(r"/ K0 -+ 100 kΩ -- LAMP return", out) and "GND" not in out
    assert "isolated rms ÷1000" in out and "isolated probe 100 V/A" in out
    assert re.search(r"port1/line6 +Lid switch", out)
    assert "100 kΩ to return" in drawn_texts(small / "page.html")
    straps = station("fixture", "EX100", "--json").json["id"]["straps"]
    assert [line for line, high in straps.items() if high] == ["port2/line2", "port2/line4"]


def test_names_and_notes_stay_text(small):
    edit(small / "fixtures/ex100.yaml", "[VIN, EN, OUT]", '[VIN, EN, OUT, "<i>&[b]"]')
    edit(small / "fixtures/ex100.yaml", "The load.", '"<script>[/x]"')
    out = station("fixture", "EX100", "--out", "page.html").out
    assert "Not connected: <i>&[b]." in out and "<script>[/x]" in out
    assert "<i>&[b]" in drawn_texts(small / "page.html")
    assert "&lt;script&gt;[/x]" in (small / "page.html").read_text(encoding="utf-8")


def test_it_needs_no_sequence_but_a_fixture(small):
    (small / "sequences/ex100.py").unlink()
    assert station("fixture", "EX100").code == 0
    (small / "fixtures/ex100.yaml").unlink()
    outcome = station("fixture", "EX100")
    assert outcome.code == 2 and "there is no" in outcome.err
