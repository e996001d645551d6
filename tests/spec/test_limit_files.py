from pathlib import Path

import pytest

from station.errors import FileProblem, Refused
from station.spec.catalog import list_parts, load_limit_file, load_part
from station.spec.export import limits_json
from station.spec.model import PinRating, RatingLevel
from station.workspace import Workspace

OUTPUT = "{min: 250, typ: 305, max: 350, unit: mV}"
CORNERS = "{supply: [3 V, 5 V], load: [0 A, 5 mA]}"


def test_a_file_resolves_for_each_part(write):
    first, second = load_limit_file(write())
    row = first.rows["output"]
    assert (first.revision, row.line, row.bin_number) == ("1.10", 20, 2)
    assert (row.low, row.typical, row.high, row.unit) == (0.25, 0.305, 0.35, "V")
    assert [(c.supply, c.load) for c in row.corners] == [(3, 0), (3, 0.005), (5, 0), (5, 0.005)]
    assert row.corners[0].background == {"supply": 5, "pin": "OUT", "shunt": 10_000}
    assert [spec.rows["leak"].corners[0].supply for spec in (first, second)] == [5, 9]
    assert first.pin_ratings["OUT"] == PinRating(
        low=RatingLevel(-0.3), high=RatingLevel(0.5, "VDD"), max_amps=0.005
    )


@pytest.mark.parametrize(
    ("written", "low", "high"),
    [
        ("{typ: 305, unit: mV}", None, None),
        ("{typ: -65, max: -100, unit: mV}\n    reading: max_is_magnitude", -0.1, None),
        ("{min: -680, max: -730, unit: mV}\n    reading: magnitude_order", -0.73, -0.68),
        ("{max: 2.2, unit: V}\n    reading: plus_minus", None, 2.2),
        ("{min: 2.1, max: 2.05, unit: V}\n    correction: {min: 1.95}\n    note: N", 1.95, 2.05),
        ("{min: 1.5, unit: V}\n    method: stimulus", 1.5, None),
        ("{min: 2, max: 15, unit: '%'}", 2, 15),
        (OUTPUT + "\n    house: {high: 0.3 V, reason: R}", 0.25, 0.3),
    ],
)
def test_bounds(write, written, low, high):
    row = load_limit_file(write((OUTPUT, written)))[0].rows["output"]
    assert (row.low, row.high) == (low, high)
    assert row.magnitude == ("plus_minus" in written)


def test_corners_may_be_a_list_of_mappings(write):
    path = write((CORNERS, "[{supply: 3 V}, {supply: 5 V, pin: [01, B]}]"))
    assert [c.conditions for c in load_limit_file(path)[0].rows["output"].corners] == [
        {"supply": 3},
        {"supply": 5, "pin": "01"},
        {"supply": 5, "pin": "B"},
    ]


def test_variants_share_an_id(write):
    path = write(
        ("number: 10", "number: 10\n    parts: [DEMO-A]"),
        ("id: leak", "id: output\n    parts: [DEMO-B]"),
    )
    assert [spec.rows["output"].unit for spec in load_limit_file(path)] == ["V", "A"]


def test_a_row_overrides_the_guard_band_of_the_file(write):
    path = write(
        ("plan: demo", "plan: demo\nguard_band: 1"), ("bin: sense", "bin: sense\n    guard_band: 0")
    )
    assert [row.guard_band for row in load_limit_file(path)[0].rows.values()] == [1, 0]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("min: 250", "min: 400", 23, "crossed bounds"),
        ("min: 250", "mni: 250", 23, "did you mean 'min'"),
        ("min: 250", "min: .inf", 23, "not a finite"),
        ("min: 250", "min: true", 23, "expected a plain number"),
        ("min: 250", "min: 250 mV", 23, "is a voltage"),
        ("unit: mV", "unit: mX", 23, "unknown unit 'mX'"),
        (f"    printed: {OUTPUT}\n", "", 20, "needs its 'printed'"),
        ("id: leak", "id: output", 27, "duplicate row id 'output', first on line 20"),
        ("id: leak", "id: a/b", 27, "must be a letter"),
        ("number: 20", "number: 13", 28, "duplicate test number 13"),
        ("number: 20", "number: 20\n    parts: [DEMO-C]", 29, "not a part of this file"),
        ("number: 20", "number: 20\n    correction: {max: -90}", 29, "needs a 'note'"),
        ("number: 20", "number: 20\n    method: untestable", 29, "needs a 'note'"),
        ("number: 20", "number: 20\n    guard_band: -1", 29, "greater than or equal to 0"),
        ("number: 20", "number: 20\n    origin: house", 31, "no printed figures"),
        ("    reading: max_is_magnitude\n", "", 30, "add reading: max_is_magnitude"),
        ("max_is_magnitude", "plus_minus", 30, "without a sign"),
        ("max: -100", "max: 100", 31, "needs a negative printed max"),
        ("high: -6 µA", "low: -101 µA", 32, "may only tighten"),
        ("high: -6 µA", "high: -101 µA", 32, "crossed bounds"),
        ("high: -6 µA", "high: -6 µV", 32, "is a voltage"),
        ("high: -6 µA", "high: -6", 32, "could be µA or A"),
        ("high: -6 µA, ", "", 32, "needs 'low', 'high' or both"),
        (", reason: An open pin passes.", "", 32, "'reason' is missing"),
        ("bin: sense", "bin: sence", 33, "did you mean 'sense'"),
        ("sense: 3", "sense: 1", 12, "from 2 to"),
        ("sense: 3", "sense: 0", 12, "from 2 to"),
        ("sense: 3", "sense: 2", 12, "duplicate bin number"),
        ("sense: 3", "sense: 3, pass: 4", 12, "kept for good units"),
        ("load: [0 A, 5 mA]", "laod: 0 A", 24, "did you mean 'load'"),
        ("load: [0 A, 5 mA]", "load: 5 mV", 24, "is a voltage"),
        ("load: [0 A, 5 mA]", "load: [2,5 mA]", 24, "needs its own unit"),
        ("load: [0 A, 5 mA]", "load: []", 24, "leaves no corner"),
        ("load: [0 A, 5 mA]", "load: [5 mA, 0.005]", 24, "same corner"),
        ("load: [0 A, 5 mA]", "load: [1, 2, 3, 4, 5, 6]", 24, "limit of 10 corners"),
        (CORNERS, "[]", 24, "at least 1"),
        ("pin: OUT", "pin: [OUT]", 25, "expected text"),
        ("A: [load]", "A: [load, supply]", 10, "declared twice"),
        ("A: [load]", "mA: [load]", 10, "without a prefix"),
        ("{supply: 9 V}", "{supply: 9 A}", 9, "is a current"),
        ("[0 °C, 70 °C]", "[70 °C, 0 °C]", 8, "crossed bounds"),
        ("[DEMO-A-TR]", "[demo-b]", 9, "duplicate part DEMO-B"),
        ("VDD + 0.5 V", "VDX + 0.5 V", 15, "did you mean 'VDD'"),
        ("VDD + 0.5 V", "OUT + 0.5 V", 15, "in a circle"),
        ("max: 6 V", "max: -6 V", 14, "crossed bounds"),
        ("pins: [OUT]", "pins: [OUT, VDD]", 15, "rated twice"),
        ("{OUT: [VDD]}", "{OUT: [VCC]}", 16, "not in pin_ratings"),
        ("max: 5.5 V", "max: 5.5 A", 18, "is a current"),
        ("plan: demo", "plan: ../demo", 6, "without its folder"),
        ("format: 1", "format: 3", 1, "newer"),
    ],
)
def test_refusals(write, old, new, line, cause):
    path = write((old, new))
    with pytest.raises(FileProblem, match=cause) as refusal:
        load_limit_file(path)
    assert (refusal.value.path, refusal.value.line) == (path, line)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_resaving_changes_nothing(write, encoding):
    original = limits_json(load_limit_file(write())[0])
    assert limits_json(load_limit_file(write(encoding=encoding, newline="\r\n"))[0]) == original


@pytest.mark.parametrize(("micro", "encoding"), [("u", "utf-8"), ("μ", "utf-8"), ("μ", "gbk")])
def test_micro_spellings_give_the_same_rows(write, micro, encoding):
    original = limits_json(load_limit_file(write())[0])
    path = write(("unit: µA", f"unit: {micro}A"), ("-6 µA", f"-6 {micro}A"), encoding=encoding)
    respelt = limits_json(load_limit_file(path)[0])
    assert respelt["rows"] == original["rows"]
    assert respelt["hash"] != original["hash"]


@pytest.mark.parametrize("name", ["DEMO-A", "demo-a", " Demo-A-tr ", "DEMO–A"])
def test_part_names(write, tmp_path, name):
    write()
    assert load_part(Workspace(tmp_path), name).part == "DEMO-A"


@pytest.mark.parametrize(("name", "hint"), [("DEMOB", "'DEMO-B'"), ("demo", "DEMO-A or DEMO-B")])
def test_a_mistyped_part(write, tmp_path, name, hint):
    write()
    with pytest.raises(Refused, match=f"unknown part '{name}'; did you mean {hint}"):
        load_part(Workspace(tmp_path), name)


def test_the_same_part_in_two_files(write, tmp_path):
    write()
    write(name="other.yml")
    with pytest.raises(FileProblem, match=r"other\.yml:8: duplicate part DEMO-A.*demo\.yaml:8"):
        load_part(Workspace(tmp_path), "DEMO-A")


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [("parts:", "prats:", 7), ("[0 °C, 70 °C]", "warm", 8), ("[DEMO-A-TR]", "{a: b}", 8)],
)
def test_listing_points_at_a_broken_head(write, tmp_path, old, new, line):
    write((old, new))
    with pytest.raises(FileProblem) as refusal:
        list_parts(Workspace(tmp_path))
    assert refusal.value.line == line


def test_the_example_in_the_manual_loads(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/limits.md").read_text(encoding="utf-8")
    path = tmp_path / "ex100.yaml"
    path.write_text(manual.split("```yaml\n")[1].split("```")[0], encoding="utf-8")
    assert load_limit_file(path)[0].rows["supply_current"].low == 0.001


def test_a_stimulus_row_takes_its_corners_from_its_bounds(write):
    stimulus = (OUTPUT, OUTPUT + "\n    method: stimulus")
    row = load_limit_file(write(stimulus, (CORNERS, "{supply: bounds}")))[0].rows["output"]
    assert [corner.supply for corner in row.corners] == [0.25, 0.35]
    with pytest.raises(FileProblem, match="load cannot take the row's bounds"):
        load_limit_file(write(stimulus, (CORNERS, "{load: bounds}")))
