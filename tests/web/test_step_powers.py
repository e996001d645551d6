"""A plan that asks, attaches, retries and records text, through every front and format."""

import base64
import re
import time
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from station.analysis import render_report, summarize
from station.engine import Plan, Retry, step
from station.formats.exchange import export_lot, import_file
from station.pages.charts import waveform_svg
from station.record import Waveform
from station.session import Session, Workspace
from station.shift.certificate import render_certificate
from station.store import Store
from station.store.sync import sync_once
from tests.support import program, row, station, text_row
from tests.web.test_page import fire, ready, shows

DOT = base64.b64decode("R0lGODlhAQABAAAAACwAAAAAAQABAAACAkQBADs=")
MARKING = "=<b>µ1"


@pytest.fixture
def asking(tmp_path):
    (picture := tmp_path / "lamp.gif").write_bytes(DOT)

    @step("marking", "green")
    def look(dut, marking, green):
        marking.record(dut.ask("Scan the <marking>", simulated=MARKING))
        green.record(dut.ask_yes_no("Is it green?", picture=picture, simulated=True))
        dut.attach("页.html", "<script>1</script>")

    @step("volts")
    def second_time(dut, volts):
        tries.append(1)
        volts.record(9 if len(tries) % 2 else 1.5, trace=dut.acquire(["VDD_A", "VDD_P"], 1e-3, 1e5))

    rows = [text_row("marking", 1, pattern="=.*1"), text_row("green", 2, expect=True), row("volts")]
    spec, tries = replace(program().spec, rows={each.id: each for each in rows}), []
    return replace(program(), spec=spec, plan=Plan(look, Retry(second_time)))


@pytest.fixture
def lot(asking, store):
    session = Session.simulated(asking, store)
    return [session.test("1", "T"), session.test("2", "T", answers={"look": ["'x", "no"]})]


@pytest.fixture
def served(serve, asking):
    served = serve()
    served.shift.stand.session.station.program = asking
    return served


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet", "stdf"])
def test_every_export_comes_back(lot, store, tmp_path, format):
    def facts(run):
        results = [(r.row, r.text, r.expected, r.value, r.status, r.attempt) for r in run.results]
        earlier = [replace(r, waveform=None, other_waveforms=()) for r in run.superseded]
        return run.verdict, results, earlier, run.questions, run.retries

    path = tmp_path / f"lot.{format}"
    assert "Attachments left out: 2" in export_lot(store, "T", path).notes[-1]
    with Store.open(tmp_path / "other.db") as other:
        import_file(other, path, "T")
        assert list(map(facts, other.runs("T"))) == list(map(facts, lot))


def test_the_summary_report_and_certificate(lot, store, tmp_path):
    summary, templates = summarize(store, "T").as_json(), Workspace.shipped().templates
    assert [(each["row"], each["n"], each["failed"]) for each in summary["checks"]] == [
        *(("marking", 2, 1), ("green", 2, 1))
    ]
    assert summary["retries"] == [{"step": "second_time", "runs": 2, "retries": 2, "passed": 1}]
    assert [(each["row"], each["mean"]) for each in summary["parameters"]] == [("volts", 1.5)]
    report = render_report(store, "T", templates)
    assert "false, must be true" in report and "tried again 2 times" in report
    (tmp_path / "certificate.html").write_text("<main></main>")
    for folder in (templates, tmp_path):
        page = render_certificate(store, lot[0].header.id, folder)
        for shown in ("=&lt;b&gt;µ1", "/=.*1/", "Earlier attempts", ">VDD_P<", "页.html", "again"):
            assert shown in page


def test_all_of_it_reaches_the_centre(lot, store, centre_url):
    sync_once(store, centre_url)
    with Store.open(centre_url) as centre:
        assert list(centre.runs("T")) == lot


def test_attachments_are_saved(lot, store, tmp_path):
    done = station("attachments", lot[0].header.id, "--db", store.name, "--out", tmp_path / "out")
    assert (done.code, (tmp_path / "out/1-页.html").read_text()) == (0, "<script>1</script>")


def test_a_flat_trace_has_a_readable_axis():
    flat = Waveform(label="<LAMP>", unit="V", seconds=(0, 0.01, 0.02), values=(624.1, 623.9, 624))
    labels = re.findall(r">([^<]+)</text>", waveform_svg([flat]))
    assert {"&lt;LAMP&gt;", "0 V", "600 V", "10 ms"} <= set(labels)


def test_a_program_answers_through_the_api(served):
    http = served.http

    def question_after(old):
        while (found := http.get("/api/state").json()["scan"]["question"]) is None or (
            found["id"] == old["id"]
        ):
            time.sleep(0.01)
        return found

    def answer(question, text):
        return http.post(f"/api/questions/{question['id']}", json={"answer": text}).status_code

    first = http.post("/api/scans", json={"serial": "1", "wait": True}).json()["question"]
    assert (answer(first, " "), answer(first, MARKING)) == (422, 204)
    second = question_after(first)
    assert http.get(second["picture"]).content == DOT
    assert (answer(first, "yes"), answer(second, "maybe"), answer(second, "1")) == (409, 422, 204)
    served.shift._job.ended.wait(60)
    run = http.get(f"/api/runs/{served.shift.state().scan.outcome.run_id}").json()
    assert [each["answer"] for each in run["questions"]] == [MARKING, "yes"]
    assert [each["label"] for each in run["superseded"][0]["waveforms"]] == ["VDD_A", "VDD_P"]
    file = http.get(f"/api/runs/{run['id']}/attachments/0")
    assert file.headers["content-type"] == "application/octet-stream"
    assert file.headers["content-disposition"].startswith("attachment;")
    assert http.get(f"/api/runs/{run['id']}/attachments/-1").status_code == 404
    scripted = {"serial": "2", "wait": True, "answers": {"look": ["x", "yes"]}}
    assert http.post("/api/scans", json=scripted).json()["outcome"]["verdict"] == "FAIL"


def test_the_operator_answers_or_aborts_on_the_page(served, visit):
    page = ready(visit, served)
    fire(page, "1")
    shows(page, question_text="Scan the <marking>")
    fire(page, "wrong")
    shows(page, question_text="Is it green?")
    expect(page.locator("#question-picture")).to_have_js_property("naturalWidth", 1)
    page.get_by_role("button", name="Yes").click()
    shows(page, word="FAIL", findings='"wrong"', notices="second_time (1)")
    fire(page, "2")
    shows(page, question_text="Scan the <marking>")
    page.keyboard.press("Escape")
    shows(page, word="ABORTED")
