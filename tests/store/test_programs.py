"""From a run back to the program that made it, and the release that allows that program."""

import json
import os
import shutil
from pathlib import Path

import pytest

from station.errors import Refused
from station.session import Recipe, Session, Unit, Workspace, load_program
from station.store import Store
from station.store.sync import sync_once
from tests.coverage.guide import save, save_workspace
from tests.store.schema_1 import PART
from tests.support import edit, station

STEPS, LIMITS, FIXTURE = (
    Path(name) for name in ("sequences/ex100.py", "limits/ex100.yaml", "fixtures/ex100.yaml")
)
LEAKY = ("--set", "quiescent_current=300e-6")


def run(*options, serial="1"):
    return station("run", PART, "--sim", "--serial", serial, "--json", *options)


def hash_now(folder=None):
    return load_program(Workspace.find(folder), PART).hash


def test_an_edited_step_that_turns_a_fail_into_a_pass_leaves_a_trace(bare, centre_url):
    original, failed = STEPS.read_text(encoding="utf-8"), run(*LEAKY).json
    edit(STEPS, "amps(nplc=1)", "amps(nplc=1) / 2")
    passed = run(*LEAKY).json
    assert (failed["verdict"], passed["verdict"]) == ("FAIL", "PASS")
    assert failed["program_hash"] != passed["program_hash"] == run().json["program_hash"]
    with Store.open("results.db") as store:
        sync_once(store, centre_url)
        with store._database.reading() as connection:
            assert connection.exec_driver_sql("SELECT count(*) FROM program_files").scalar() == 4
    for db in ("results.db", centre_url):
        shown = station("diff", failed["id"], passed["program_hash"][:12], "--db", db).out
        assert '+    row.record(dut.pin("VIN").amps(nplc=1) / 2)' in shown
        assert "a/sequences/ex100.py" in shown
        assert "limits/" not in shown
    assert list(station("diff", failed["id"], "--json").json["changes"]) == [STEPS.as_posix()]
    assert "Nothing changed" in station("diff", passed["id"]).out
    assert station("program", failed["id"], "--out", "then").code == 0
    assert Path("then", STEPS).read_text(encoding="utf-8") == original
    assert hash_now(Path("then")) == failed["program_hash"]
    assert "was tested with 2 programs" in station("summary", "simulated").out
    for bad in (["program", failed["id"], "--out", "then"], ["diff", "%%%%%%"], ["diff", "a"]):
        assert station(*bad).code == 2


def test_the_hash_covers_what_the_plan_can_import_and_nothing_else(bare, tmp_path):
    save(Path("sequences/shared/__init__.py"), "")
    save(Path("sequences/shared/a.py"), "def later():\n    from .. import (  # (why)\n  b as c)\n")
    save(Path("sequences/b.py"), "")
    save(Path("sequences/unused.py"), "")
    edit(STEPS, "from station", "from .shared.a import later\nfrom station")
    seen = {hash_now()}
    for file in (STEPS, LIMITS, FIXTURE, "sequences/shared/__init__.py", "sequences/b.py"):
        with Path(file).open("a", encoding="utf-8") as text:
            text.write("# edited\n")
        assert hash_now() not in seen
        seen.add(last := hash_now())
    save(Path("sequences/unused.py"), "x = 1")
    windows = shutil.copytree(bare, tmp_path / "elsewhere")
    for file in (windows / each for each in (STEPS, LIMITS, FIXTURE)):
        file.write_text(file.read_text(encoding="utf-8"), encoding="utf-8-sig", newline="\r\n")
    assert hash_now() == hash_now(windows) == last
    edit(STEPS, "from station", "from importlib import import_module\nfrom station")
    assert "sequences/unused.py" in load_program(Workspace.find(), PART).files


def test_what_is_hashed_is_what_runs(bare, monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", False)
    save(helper := Path("sequences/scale.py"), "SCALE = 1\n")
    step = '    row.record(dut.pin("VIN").amps(nplc=1)'
    edit(STEPS, step, f"    from .scale import SCALE\n{step} / SCALE")
    before, saved = load_program(Workspace.find(), PART), helper.stat()
    # The same size and time, which is all that Python's own cache looks at.
    save(helper, "SCALE = 2\n")
    os.utime(helper, ns=(saved.st_atime_ns, saved.st_mtime_ns))
    after = load_program(Workspace.find(), PART)
    for program, verdict in ((before, "FAIL"), (after, "PASS")):
        with Session.simulated(program, None) as session:
            done = session.test("1", unit=Unit(settings={"quiescent_current": 300e-6}))
        assert (done.verdict, done.header.program_hash) == (verdict, program.hash)
    assert before.hash != after.hash


def test_limits_changed_under_an_unchanged_revision_are_flagged(bare):
    assert run().json["notes"] == []
    edit(LIMITS, "max: 200", "max: 400")
    flag = "The limit file has changed, but its revision is still A."
    assert run().json["notes"] == run().json["notes"] == [flag]
    summary = station("summary", "simulated", "--json").json
    assert (summary["notes"], "yet all say revision A" in str(summary)) == ([flag], True)
    edit(LIMITS, "revision: A", "revision: B")
    assert run().json["notes"] == []


def test_a_recipe_cannot_name_another_temperature(bare):
    with Session.simulated(load_program(Workspace.find(), PART), None, temperature=60) as session:
        with pytest.raises(Refused, match="asks for 70 °C, but the bench is at 60 °C"):
            session.test("1", recipe=Recipe(temperature=70))
        for recipe in (Recipe(temperature=60), Recipe()):
            assert session.test("1", recipe=recipe).header.temperature == 60


@pytest.fixture
def provable(tmp_path, monkeypatch):
    """The guide's part, whose coverage is clean."""
    monkeypatch.chdir(tmp_path)
    save_workspace(tmp_path)


def release(*options):
    return station("release", *options, "--by", "工程师 1", "--why", "first\nlot", "--jobs", "1")


def test_production_takes_only_the_released_program(provable):
    assert release().code == 0
    approved = run().json
    assert approved["details"]["release"].items() >= {"by": "工程师 1", "why": "first lot"}.items()
    for file in (STEPS, LIMITS, FIXTURE):
        before = file.read_bytes()
        file.write_bytes(before + b"# edited\n")
        refused = run()
        assert (refused.code, f"in {file.as_posix()};" in refused.err) == (2, True)
        assert run("--sequence", "characterization").code == 0
        file.write_bytes(before)
    edit(STEPS, "nplc=1", "nplc=2")
    assert station("lot", PART, "--sim", "--lot", "L", "--units", "1").code == 2
    assert release(PART).code == 0
    assert run().json["program_hash"] != approved["program_hash"]
    assert len(json.loads(Path("releases.json").read_bytes())["releases"]) == 2
    for text, words in (("", "damaged"), ('{"format": 2}', "newer"), ("[]", "damaged")):
        save(Path("releases.json"), text)
        assert (run().code, words in run().err) == (2, True)


def test_nothing_is_released_unless_check_and_coverage_pass(provable):
    edit(STEPS, 'dut.pin("VIN").amps(nplc=1)', "120e-6")
    assert release(PART).code == 1
    edit(STEPS, ", output_voltage,", ",")
    assert release(PART).code == 2
    assert not Path("releases.json").exists()


def test_a_part_with_no_simulated_device_is_released_only_on_request(bare):
    edit(LIMITS, ", device: ex100", "")
    assert "--without-coverage" in release().err
    assert release("--without-coverage", "--json").json["released"][0]["proven"] is False
