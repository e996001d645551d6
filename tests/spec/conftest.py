import pytest

from station.spec.catalog import load_limit_file
from station.workspace import Workspace

SMALL = """\
format: 1
description: Test part
datasheet: None
revision: 1.10
fixture: demo
plan: demo
parts:
  DEMO-A: {ambient: [0 °C, 70 °C], aliases: [DEMO-A-TR]}
  DEMO-B: {ambient: [-40 °C, 85 °C], conditions: {supply: 9 V}}
condition_units: {V: [supply], A: [load], ohm: [shunt], text: [pin]}
conditions: {supply: 5 V}
bins: {power: 2, sense: 3}
pin_ratings:
  - {pins: [VDD], min: -0.3 V, max: 6 V}
  - {pins: [OUT], min: -0.3 V, max: VDD + 0.5 V, max_current: 5 mA}
rails: {OUT: [VDD]}
recommended:
  - {id: supply, parameter: Supply, min: 3 V, max: 5.5 V}
rows:
  - id: output
    number: 10
    parameter: Output
    printed: {min: 250, typ: 305, max: 350, unit: mV}
    corners: {supply: [3 V, 5 V], load: [0 A, 5 mA]}
    setup: {pin: OUT, shunt: 10 kohm}
    bin: power
  - id: leak
    number: 20
    parameter: Leakage
    printed: {typ: -65, max: -100, unit: µA}
    reading: max_is_magnitude
    house: {high: -6 µA, reason: An open pin passes.}
    bin: sense
"""


@pytest.fixture
def write(tmp_path):
    """Writes the small limit file, with each (old, new) edit, into a workspace."""

    def write(*edits, name="demo.yaml", encoding="utf-8", newline="\n"):
        text = SMALL
        for old, new in edits:
            assert text.count(old) == 1, old
            text = text.replace(old, new)
        path = tmp_path / "limits" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding=encoding, newline=newline)
        return path

    return write


@pytest.fixture(scope="session")
def shipped():
    paths = Workspace.shipped().limit_files()
    return {spec.part: spec for path in paths for spec in load_limit_file(path)}
