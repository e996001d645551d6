"""A limit file that extends another."""

import re

import pytest

from station.errors import FileProblem
from station.session import Workspace, load_program
from station.spec.catalog import load_part
from station.workspace import init_workspace
from tests.coverage.guide import blocks
from tests.support import edit, station

HEAD = "format: 2\nextends: lxm1622\nrevision: V\nparts: {MINE: {like: LXM1622-12-02}}\n"


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    init_workspace(tmp_path)
    monkeypatch.chdir(tmp_path)
    return Workspace(tmp_path)


def add(workspace, text, name="mine.yaml"):
    (workspace.limits / name).write_text(text, encoding="utf-8")


def test_the_documented_variant_is_tested_by_its_own_bounds(workspace):
    add(workspace, next(text for _, _, text in blocks("limits.md") if "extends" in text))
    variant, base = load_part(workspace, "LX1689-TIGHT"), load_part(workspace, "LX1689IPW")
    assert list(variant.rows) == list(base.rows)
    assert (variant.ambient, variant.device) == ((0, 50), base.device)
    unit = ("--serial", 1, "--sim", "--set", "vdd_a=3.1")
    assert station("run", "LX1689-TIGHT", *unit).code == 1
    assert station("run", "LX1689IPW", *unit).code == 0
    assert station("coverage", "LX1689-TIGHT", "--row", "vdd_a").code == 0


def test_a_variant_has_the_rows_and_figures_of_the_part_that_it_is_like(workspace):
    add(workspace, HEAD)
    add(workspace, "format: 2\nextends: mine.yaml\nrevision: W\nparts: {HEIR: {}}\n", "heir.yaml")

    def limits(part):
        found = station("limits", part, "--json").json
        return [found[key] for key in ("rows", "recommended", "conditions", "pin_ratings")]

    assert limits("HEIR") == limits("MINE") == limits("LXM1622-12-02") != limits("LXM1622-12-01")
    assert load_part(workspace, "HEIR").like == ("MINE", "LXM1622-12-02")


def test_keys_are_added_to_replaced_or_removed(workspace):
    rows = [
        "{id: run_frequency, room_only: ~, setup: {fan: 3 V}}",
        "{id: hum, number: 90000, parameter: Hum, printed: {max: 1, unit: V}, bin: noise}",
    ]
    more = "bins: {noise: 40}\ncondition_units: {V: [fan]}\nconditions: {v_in: 11 V}\n"
    add(workspace, f"{HEAD}{more}rows: [{', '.join(rows)}]\n")
    spec = load_part(workspace, "MINE")
    row = spec.rows["run_frequency"]
    assert (row.room_only, row.corners[0].fan, spec.conditions["v_in"]) == (False, 3, 11)
    assert (spec.rows["hum"].bin_number, spec.bins["contact"]) == (40, 2)


def test_the_hashes_cover_the_file_that_is_extended(workspace):
    add(workspace, HEAD)
    before = load_program(workspace, "MINE")
    edit(workspace.limits / "lxm1622.yaml", "# ", "#  ")
    after = load_program(workspace, "MINE")
    assert before.hash != after.hash and before.spec.hash != after.spec.hash
    assert {"limits/mine.yaml", "limits/lxm1622.yaml"} <= set(after.files)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (HEAD.replace("lxm1622\n", "lxm1262\n"), 2, "did you mean 'lxm1622.yaml'"),
        (HEAD.replace("lxm1622\n", "../limits/lxm1622.yaml\n"), 2, "in this folder"),
        (HEAD.replace("lxm1622\n", "mine\n"), 2, "leads back"),
        (HEAD.replace("revision: V\n", ""), 2, "its own 'revision'"),
        (HEAD.replace("{like: LXM1622-12-02}", "{}"), 4, "needs `like`"),
        (HEAD.replace("{like: LXM1622-12-02}", "[a]"), 4, "needs `like`"),
        (HEAD + "rows:\n- {id: run_frequncy}\n", 6, "did you mean 'run_frequency'"),
        (HEAD + "rows:\n- {id: run_frequency}\n- {id: run_frequency}\n", 7, "only once"),
        (HEAD + "rows:\n- {id: run_frequency, hose: 1}\n", 6, "unknown key 'hose'"),
        (HEAD + "rows:\n- {id: run_frequency, house: {low: 1 Hz, reason: x}}\n", 6, "widens"),
        (HEAD + "rows: 3\n", 5, "expected a list"),
    ],
)
def test_a_mistake_is_refused_in_the_variants_own_file(workspace, text, line, cause):
    add(workspace, text)
    with pytest.raises(FileProblem, match=re.escape(cause)) as caught:
        load_part(workspace, "MINE")
    assert (caught.value.path.name, caught.value.line) == ("mine.yaml", line)


def test_a_mistake_in_the_base_is_refused_there(workspace):
    add(workspace, HEAD)
    line = edit(workspace.limits / "lxm1622.yaml", "bin: contact", "bin: contcat")
    with pytest.raises(FileProblem) as caught:
        load_part(workspace, "MINE")
    assert (caught.value.path.name, caught.value.line) == ("lxm1622.yaml", line)
