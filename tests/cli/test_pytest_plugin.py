import html
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

from station.store import Store
from tests.support import IC, edit, program


def pytest_in(workspace, *options):
    command = [sys.executable, "-m", "pytest", "sequences", "--junitxml=out.xml", *options]
    done = subprocess.run(command, cwd=workspace, capture_output=True, text=True, check=False)
    path = Path(workspace, "out.xml")
    cases = ElementTree.parse(path).iter("testcase") if path.exists() else ()
    kinds = ("failure", "error", "skipped")
    return done, {
        c.get("name"): next((k for k in kinds if c.find(k) is not None), "") for c in cases
    }


def test_each_row_is_an_item_and_the_page_shows_its_figures(workspace):
    options = ("--station-set", "vdd_a=2.7", "--station-db", "r.db", "--html", "r.html")
    done, items = pytest_in(workspace, "--station-part", IC, "--station-sim", *options)
    assert done.returncode == 1
    assert {row.id for row in program().spec.rows.values() if row.judged} <= set(items)
    assert [name for name, trouble in items.items() if trouble] == ["vdd_a"]
    page = html.unescape((workspace / "r.html").read_text(encoding="utf-8"))
    for text in ("<th>Margin</th>", "<th>Unit</th>", "2.75 V to 3.15 V", "(house)", "SIMULATED"):
        assert text in page
    with Store.open(workspace / "r.db") as store:
        assert [run.verdict for run in store.runs("simulated")] == ["FAIL"]


def test_a_station_fault_is_an_error_and_not_a_failure(workspace):
    edit(workspace / "sequences/controller/contact.py", "pin = dut.pin(corner.pin)", "pin = 1 / 0")
    done, items = pytest_in(workspace, "--station-part", IC, "--station-sim", "-k", "vdd_a")
    assert done.returncode == 1
    assert items == {"vdd_a": "error"}


def test_it_is_inert_without_its_options_and_refuses_a_wrong_part(workspace):
    done, items = pytest_in(workspace)
    assert (done.returncode, items) == (5, {})
    done, _ = pytest_in(workspace, "--station-part", "LX1", "--station-sim")
    assert done.returncode == 2
    assert "unknown part" in done.stderr
