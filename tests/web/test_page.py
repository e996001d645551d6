"""The operator's page in Chromium, by keyboard alone."""

import re
from types import SimpleNamespace

from playwright.sync_api import expect

from station.session import Unit
from station.store.sync import SyncStatus
from tests.shift.shifts import recorded
from tests.support import IC, MODULE

COUNT_TONES = """() => {
  window.tones = [];
  const start = OscillatorNode.prototype.start;
  OscillatorNode.prototype.start = function (at) {
    tones.push(this.frequency.value);
    start.call(this, at);
  };
}"""


def shows(page, **texts):
    for name, text in texts.items():
        found = page.locator(f"#{name.replace('_', '-')}")
        expect(found).to_contain_text(text)
        expect(found).to_be_in_viewport()


def ready(visit, served):
    page = visit(served.url)
    expect(page.locator("#scan")).to_be_focused()
    return page


def fire(page, text, *ending):
    page.keyboard.type(text)
    for key in ending or ["Enter"]:
        page.keyboard.press(key)


def spoil_next(page, defect):
    page.locator("#defect").select_option(defect)
    expect(page.locator("#defect")).to_have_class("armed")


def test_a_shift_from_badge_to_summary(serve, visit, store):
    served = serve(lot=None, stop_after_fails=1)
    page, marked = visit(served.url), "<i>007/序列</i>"
    expect(page.locator("#operator-entry")).to_be_focused()
    shows(page, simulation="SIMULATION")
    page.evaluate(COUNT_TONES)
    fire(page, "<b>op-1", "Enter", "Enter")
    fire(page, IC, "Tab")
    fire(page, "L1")
    shows(page, word="READY", operator="<b>op-1")
    fire(page, "")
    fire(page, f" {marked} ", "Enter", "Control+j", "Tab")
    shows(page, word="PASS", serial=marked, bin_number="1", recent=marked)
    passing = page.evaluate("tones.splice(0)")

    page.keyboard.press("F7")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#defect")).to_have_class("armed")
    fire(page, "2", "Tab")
    shows(page, word="ERROR", instruction="scan the unit again", blame="not the unit")
    assert [] != passing != page.evaluate("tones.splice(0)") != []

    spoil_next(page, "empty_socket")
    fire(page, "2")
    shows(page, word="FAIL", bin_number="2", findings="100 nA", stop="LINE STOPPED")
    shows(page, top_failures="contact_supply")
    fire(page, "3")
    shows(page, word="NOT TESTED", serial="3")
    page.keyboard.press("F8")
    expect(page.locator("#stop")).to_be_hidden()
    fire(page, "2")
    shows(page, word="PASS", tag="RETEST 1 of 2", figures="First-pass yield50.0 %")
    page.keyboard.press("F2")
    shows(page, word="合格", figures="最终良率100.0 %")

    with page.expect_popup() as opened:
        page.keyboard.press("F6")
    expect(opened.value.locator("h1")).to_contain_text("测试证书: 2")
    opened.value.evaluate("() => { window.print = () => { document.title = 'printed'; }; }")
    opened.value.locator("#print").press("Enter")
    expect(opened.value).to_have_title("printed")
    opened.value.close()
    page.keyboard.press("F2")
    page.keyboard.press("F3")
    fire(page, "2")
    expect(page.locator("#history-runs .verdict")).to_have_text(["ERROR", "FAIL", "PASS"])
    page.keyboard.press("Escape")

    page.keyboard.press("F4")
    fire(page, "G")
    shows(page, word="STORED", tag="GOLDEN")
    page.keyboard.press("F9")
    shows(page, summary_title="Lot L1 is paused")
    for text in ("op-2", "", ""):
        fire(page, text)
        page.wait_for_timeout(150)
    shows(page, operator="op-2", golden="Golden check due: scan G")
    page.keyboard.press("F10")
    fire(page, "a stray scan", "Tab", "Enter")
    shows(page, closing_question="Close lot L1?")
    page.keyboard.press("F10")
    shows(page, summary_title="Lot L1 is closed", summary_figures="Retests1")
    assert recorded(store) == [(marked, "PASS"), ("2", "ERROR"), ("2", "FAIL"), ("2", "PASS")]


def test_a_running_module_test_is_disturbed_only_by_escape(serve, visit, store):
    served = serve(part=MODULE, pace=600)
    page = ready(visit, served)
    page.keyboard.press("F1")
    shows(page, voltage="SAFE TO OPEN", lid="Lid open")
    fire(page, "1")
    shows(page, word="NOT TESTED", instruction="Close the lid")
    page.keyboard.press("F1")
    shows(page, lid="Lid closed")
    fire(page, "1")
    fire(page, "1")
    shows(page, word="TESTING", voltage=re.compile("HIGH VOLTAGE ON|KEEP THE LID CLOSED"))
    page.reload()
    shows(page, word="TESTING", serial="1", steps="supply short")
    expect(page.locator("#other-tab")).to_be_hidden()
    fire(page, "2")
    shows(page, notice="A test is running")
    page.keyboard.type("half")
    served.let_finish()
    shows(page, word="PASS", voltage="SAFE TO OPEN")
    fire(page, "-a-scan")
    shows(page, notice="started nothing", word="PASS", serial="1")

    second = ready(visit, served)
    fire(second, "3")
    shows(second, other_tab="Another window", notice="starts nothing")
    refused = served.http.post("/api/scans", json={"serial": "3"}, headers={"X-Station-Tab": "b"})
    assert refused.json()["code"] == "other_tab"
    fire(page, "4")
    shows(second, word="TESTING")
    second.keyboard.press("Escape")
    shows(page, word="ABORTED", serial="4", voltage="SAFE TO OPEN")
    second.keyboard.press("F8")
    shows(page, other_tab="Another window")
    fire(second, "5")
    shows(second, word="TESTING")
    second.close()
    served.let_finish()
    shows(page, word="PASS", serial="5")
    assert recorded(store) == [("1", "PASS"), ("4", "ABORTED"), ("5", "PASS")]


def test_a_failure_shows_its_value_its_bar_and_its_waveform(serve, visit):
    unit = Unit(settings={"vdd_a": 3.2}, defects=("overlapping_outputs",))
    backlog = SimpleNamespace(status=lambda: SyncStatus(centre="centre", backlog=7, error="down"))
    page = ready(visit, serve(part="LX1689CPW", unit=unit, forwarder=backlog))
    page.set_viewport_size({"width": 1920, "height": 1080})
    fire(page, "1")
    shows(page, word="FAIL", waveform="Captured waveform", sync="7 kept here")
    row = page.locator(".finding", has_text="vdd_a").first
    expect(row).to_contain_text(re.compile(r"3\.(19|2)\d* V2\.75 V3\.15 V"))
    window, marker = (row.locator(part).bounding_box() for part in (".window", ".marker"))
    assert marker["x"] + marker["width"] / 2 > window["x"] + window["width"]
    expect(page.locator("#waveform img")).to_have_js_property("naturalWidth", 300)
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")


def test_a_page_that_loses_the_server_hides_its_verdict_and_catches_up(serve, visit):
    served = serve()
    page = ready(visit, served)
    fire(page, "1")
    shows(page, word="PASS")
    with served.shift._lock:
        shows(page, offline="NO CONNECTION")
        expect(page.locator("#word")).to_be_hidden()
    shows(page, word="PASS")
    served.stop()
    shows(page, offline="NO CONNECTION")
    serve(port=int(served.url.rstrip("/").rpartition(":")[2]), operator="op-2")
    shows(page, word="READY", operator="op-2", figures="Units1")
    fire(page, "2")
    shows(page, word="PASS", serial="2")
