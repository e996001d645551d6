"""`workspace-1.tar.xz` holds what `station init` wrote at commit 278843f."""

import shutil
from pathlib import Path

import pytest

from station.session import Session, Unit, Workspace, load_program
from station.spec.catalog import list_parts

PARTS = [listing.part for listing in list_parts(Workspace.shipped())]


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    root = tmp_path_factory.mktemp("released")
    shutil.unpack_archive(Path(__file__).with_name("workspace-1.tar.xz"), root, filter="data")
    return Workspace(root)


@pytest.mark.parametrize("part", PARTS)
def test_its_steps_and_fixtures_still_tell_good_from_bad(workspace, part):
    with Session.simulated(load_program(workspace, part), None) as session:
        for unit in (Unit(), Unit(1), Unit(2)):
            run = session.test("good", unit=unit)
            assert run.verdict == "PASS", [r for r in run.results if r.status != "PASS"][:3]
        assert session.test("bad", unit=Unit(defects=("dead_output",))).verdict == "FAIL"


@pytest.mark.parametrize(("defects", "verdict"), [((), "PASS"), (("dead_boost",), "FAIL")])
def test_its_limit_files_get_gross_bounds_for_a_hot_run(workspace, defects, verdict):
    program = load_program(workspace, "LXMG1614E-14-11")
    with Session.simulated(program, None, temperature=70) as session:
        assert session.test("1", unit=Unit(defects=defects)).verdict == verdict
