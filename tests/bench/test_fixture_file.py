import pytest

from station.errors import FileProblem
from station.fixture.loader import load_fixture
from station.workspace import Workspace
from tests.support import edit

SOUND = """\
format: 1
id: {code: 9, lines: "port2/line0:7"}
relay_sense: "port0/line0:3"
pins: [VIN, OUT, LAMP]
floating: [LAMP]
off_order: [daq, supply]
high_voltage: {lid: port1/line5, power_relay: port1/line4, powers: VIN, watchdog: 0.5 s,
  safe_volts: 30 V, discharge_within: 1 s}
wires:
  - {pin: VIN, terminal: supply.ch1}
  - {pin: OUT, terminal: daq.ao0, relay: 0}
  - {pin: OUT, resistor: 1 kohm, relay: 1}
  - {pin: OUT, terminal: daq.pfi0}
  - {pin: LAMP, terminal: daq.ai0, through: {kind: rms, gain: 0.001, window: 1 ms, isolated: true}}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "fixture.yaml").write_text(SOUND, encoding="utf-8")
    return tmp_path / "fixture.yaml"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("{pin: OUT, resistor", "{pin: OTU, resistor", "'OTU' is not listed"),
        ("1 kohm, relay: 1", "1 kohm, relay: 0", "relay 0 is used twice"),
        ("1 kohm, relay: 1", "1 kohm, relay: 4", "no line under relay_sense"),
        ("1 kohm", "1 kV", "kV"),
        ("1 kohm,", "1 kohm, capacitor: 1 nF,", "exactly one"),
        ("daq.pfi0", "daq.pfi5", "port1/line5 is used twice"),
        ("daq.pfi0", "daq.ao1", "two sources"),
        ("daq.pfi0", "daq.ai99", "terminal"),
        (", isolated: true", "", "isolated sensor"),
        ("[daq, supply]", "[daq]", "must list supply"),
        ("code: 9", "code: 256", "does not fit"),
        ("watchdog: 0.5 s", "watchdog: 5 s", "watchdog"),
    ],
)
def test_a_fixture_that_is_wrong_or_unsafe_is_refused_at_its_line(path, old, new, cause):
    assert load_fixture(path).id.code == 9
    line = edit(path, old, new)
    with pytest.raises(FileProblem, match=cause) as problem:
        load_fixture(path)
    assert problem.value.line == line


def test_a_lamp_output_needs_a_way_to_see_it_discharge(path):
    edit(path, "kind: rms", "kind: probe")
    with pytest.raises(FileProblem, match="to see it discharge"):
        load_fixture(path)


def test_no_two_shipped_fixtures_share_an_id():
    fixtures = map(load_fixture, Workspace.shipped().fixtures.glob("*.yaml"))
    codes = [fixture.id.code for fixture in fixtures if fixture.id]
    assert len(set(codes)) == len(codes) == 4
