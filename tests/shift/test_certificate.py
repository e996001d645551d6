"""What a certificate, and every other place that shows a verdict, must say beside it."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

from station.cli.console import verdict_line
from station.formats.exchange import export_lot, import_file
from station.record import Status, Verdict, units_of, with_units
from station.shift.certificate import render_certificate
from station.shift.messages import spell, texts
from station.shift.outcome import outcome_of
from station.store import Store
from station.store.cautions import SENTENCES
from station.workspace import Workspace
from tests.store.samples import make_run
from tests.store.schema_1 import PART
from tests.support import station

MET = "This unit met every limit"


def certificate(store, run_id, templates=None):
    return render_certificate(store, run_id, templates or Workspace.shipped().templates)


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({}, "See: output_voltage, enable_high."),
        ({"status": "PASS"}, "See: output_voltage, enable_high."),
        ({"status": "INFO", "low": "", "high": ""}, "No result supports"),
    ],
)
def test_an_edited_export_earns_no_certificate(bare, store, edits, words):
    station("run", PART, "--sim", "--serial", "1", "--lot", "L", "--defect", "dead_output")
    station("export", "L", "--out", "L.csv")
    with Path("L.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row | {"verdict": "PASS"} | edits for row in csv.DictReader(file)]
    with Path("edited.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    notes = import_file(store, "edited.csv", "L").notes
    assert ("say PASS although" in str(notes)) == (not edits)
    assert ("say PASS although" in station("summary", "L", "--db", store.name).out) == (not edits)
    # The workspace's own template is the old one, which would print PASS.
    page = certificate(store, rows[0]["run_id"], bare / "reports" / "templates")
    assert (MET in page, "NOT VALID" in page, words in page) == (False, True, True)
    assert "imported from the file edited.csv" in page


def test_an_honest_import_says_so_and_supersedes_nothing(store, tmp_path):
    store.finish(run := make_run())
    export_lot(store, "L1", tmp_path / "a&b.stdf")
    import_file(store, tmp_path / "a&b.stdf", "copy")
    original, copy = (certificate(store, each.header.id) for each in store.history("001"))
    assert (MET in original, "imported" in original, "A later" in original) == (True, False, False)
    assert (MET in copy, copy.count("imported from the file a&amp;b.stdf")) == (True, 1)
    assert store.history("001")[0] == run


@pytest.mark.parametrize(
    ("later", "superseded", "words"),
    [
        ({"lot": "L2"}, True, "in lot L2"),
        ({"lot": "L2", "second": -99}, True, "in lot L2"),
        ({"sequence": "characterization"}, False, "A later characterization run"),
        ({"lot": "L2", "simulated": False}, False, MET),
        ({"lot": "L2", "part": "another"}, False, MET),
    ],
)
def test_any_later_verdict_marks_a_certificate(store, later, superseded, words):
    store.finish(first := make_run())
    store.finish(make_run(**{"second": 9, "verdict": Verdict.FAIL} | later))
    page = certificate(store, first.header.id)
    assert ("Superseded" in page, MET in page, words in page) == (superseded, not superseded, True)


@pytest.fixture
def hot():
    """One row was judged by wide bounds, one only read, and one never reached."""
    run = make_run(left_out=("row_0", "row_1", "absent"), notes=("It was <hot>.",))
    at = with_units({"load": 0.005, "pin": "A"}, {"load": "A", "pin": "text"})
    first, second, third = run.results
    results = (replace(first, conditions=at), replace(second, status=Status.INFO, low=None), third)
    return replace(run, results=results, bench_seconds=1.0)


def test_rows_left_out_and_notes_are_shown_everywhere(store, hot, tmp_path):
    store.finish(hot)
    both = "row_0 (checked for gross faults only); row_1, absent"
    assert f"left out: {both}" in verdict_line(hot).plain
    said = ["Left out: row_0 (checked for gross faults only)", "Left out: row_1, absent"]
    assert [spell(each) for each in outcome_of(hot, {}).notices] == ["It was <hot>.", *said]
    page = certificate(store, hot.header.id)
    assert all(page.count(text) == 1 for text in (*said, "It was &lt;hot&gt;.", "load=5 mA, pin=A"))
    summary = station("summary", "L1", "--db", store.name, "--json").json
    assert (summary["left_out"], summary["notes"]) == ([*hot.header.left_out], ["It was <hot>."])
    text = " ".join(station("summary", "L1", "--db", store.name).out.split())
    assert all(words in text for words in (both, "It was <hot>. (1 run)", "load=5 mA"))
    station("report", "L1", "--db", store.name, "--out", tmp_path / "L1.html")
    report = (tmp_path / "L1.html").read_text(encoding="utf-8")
    assert all(words in report for words in (both, "It was &lt;hot&gt;.", "load=5 mA"))


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet", "stdf"])
def test_they_survive_an_export(store, hot, tmp_path, format):
    store.finish(hot := replace(hot, header=replace(hot.header, program_hash="ab12")))
    export_lot(store, "L1", file := tmp_path / f"L1.{format}")
    with Store.open(tmp_path / "other.db") as other:
        import_file(other, file, "L1")
        (back,) = other.runs("L1")
    assert (back.header, units_of(back.results[0].conditions)) == (hot.header, {"load": "A"})


def test_each_note_of_the_store_has_its_translation():
    assert {code: texts()[f"note_{code}"]["en"] for code in SENTENCES} == SENTENCES
