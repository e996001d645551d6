import os
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

from station.analysis import render_comparison, render_floor, render_report, write_report
from station.errors import FileProblem
from station.pages import charts, words
from station.pages import rendering as pages
from tests.analysis.lots import noise, result, run, series

MARKUP = '"><img src=x onerror=alert(1)>{{7*7}}'


def every_page(store, templates, lot="L"):
    return [
        render_report(store, lot, templates),
        render_comparison(store, lot, None, templates),
        render_floor(store, templates),
    ]


def test_the_report_runs_from_conclusion_to_traceability_and_needs_no_network(store, templates):
    failing = result(4.00001, note="measured twice")
    store.save_many([*series([3.0, 3.1]), run("007", failing, limits_hash="abc123")])
    html = render_report(store, "L", templates)
    assert re.findall(r"<h2[^>]*>(\w+)", html) == [
        *("Conclusion", "Failures", "Parameters", "Charts", "Units", "Traceability")
    ]
    units = html.partition('id="unit-table"')[2]
    for fact in ("007", "3 power", "4.00001 V", "2 V to 4 V", "measured twice", "abc123"):
        assert fact in units
    assert not re.search(r"https?:|src=|url\(|@import", html)


def test_markup_in_any_text_stays_text(store, templates):
    texts = dict.fromkeys(("lot", "part", "operator", "limits_revision"), MARKUP)
    described = dict.fromkeys(("row", "parameter", "unit", "house", "note"), MARKUP)
    store.save_many(
        run(
            f"{MARKUP}{i}",
            result(3.0 + i, conditions={MARKUP: MARKUP}, **described),
            station=f"{MARKUP}{i % 2}",
            instruments={MARKUP: MARKUP},
            message=MARKUP,
            **texts,
        )
        for i in range(4)
    )
    for page in every_page(store, templates, MARKUP):
        assert "<img" not in page and "&lt;img" in page and "{{7*7}}" in page


@pytest.mark.parametrize("simulated", [True, False])
def test_simulated_data_is_marked_on_every_page_and_sheet(store, templates, simulated):
    store.save_many(series([3.0, 3.1], simulated=simulated))
    for page in every_page(store, templates):
        marks = ['class="simulated"', "<title>SIMULATED", "@top-center"]
        assert [mark in page for mark in marks] == [simulated] * 3


def test_a_floor_of_real_and_simulated_runs_is_not_called_all_simulated(store, templates):
    store.save_many(series([3.0]) + series([3.0], lot="SIM", simulated=True))
    page = render_floor(store, templates)
    assert "only where it is marked" in page and "no real unit" not in page


def test_house_limits_come_with_their_reason(store, templates):
    limited = result(3.0, house="An open pin would pass.")
    store.save_many(run(i, limited, station=f"s{i % 2}") for i in range(4))
    for page in every_page(store, templates)[:2]:
        assert "<td>vdd</td><td>An open pin would pass.</td>" in page


def test_a_big_lot_lists_a_bounded_number_of_rejects(store, templates):
    store.save_many(series([3.0, 9.0] * 150))
    units = render_report(store, "L", templates).partition('<h2 id="units">')[2]
    assert "Of 300 units" in units
    assert (units.count("badge FAIL"), units.count("badge PASS")) == (100, 0)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("ok\n{% if %}", "Expected an expression"),
        ("ok\n{{ summry.lot }}", "'summry' is undefined"),
        ("ok\n{{ 1 / 0 }}", "division by zero"),
        ("ok\n{% include 'logo.html' %}", "no template 'logo.html'"),
    ],
)
def test_a_broken_template_is_named_with_its_line(store, tmp_path, source, cause):
    store.save_many(series([3.0]))
    (tmp_path / "lot.html").write_text(source, encoding="utf-8")
    with pytest.raises(FileProblem, match=rf"lot\.html:2: .*{cause}"):
        write_report(store, "L", tmp_path / "out.html", tmp_path)
    assert not (tmp_path / "out.html").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_workspace_template_is_reread_and_may_extend_a_shipped_one(tmp_path, encoding):
    for title in ("25 °C", "3 µA"):
        source = f"{{% extends 'base.html' %}}{{% block title %}}{title}{{% endblock %}}"
        (tmp_path / "own.html").write_text(source, encoding=encoding)
        assert f"<h1>{title}</h1>" in pages.render(tmp_path, "own.html")


def test_a_report_never_replaces_the_database(store, db, templates):
    store.save_many(series([3.0]))
    with pytest.raises(FileProblem, match="not a web page"):
        write_report(store, "L", db, templates)
    assert len(store.attempts("L")) == 1


def test_safe_names():
    names = ["L-12.3", "a/b", "a:b", "../..", "", "NUL", "con.x", "x" * 300]
    safe = [pages.safe_name(name) for name in names]
    assert safe[0] == "L-12.3" and len(set(safe)) == len(names)
    assert all(re.fullmatch(r"\w[\w-]{6,60}", name) for name in safe[1:])


def test_rounding_never_hides_the_last_reject():
    assert [words.percent(x) for x in (1, 0.99999, 0.5)] == ["100.0 %", "99.999 %", "50.0 %"]


def drawn(chart, style):
    paths = ElementTree.fromstring(chart).iter("path")
    return "".join(each.get("d") for each in paths if style in each.get("class"))


def test_a_long_line_is_small_and_keeps_its_extreme_and_flagged_points():
    y = noise(100_000)
    y[70_001] = 5
    line = charts.Series(np.arange(len(y)), y, failed=y > 4)
    chart = charts.xy_chart([line], title="run")
    assert len(chart) < 8000
    heights = [float(each) for each in re.findall(r",([\d.]+)", drawn(chart, "band"))]
    assert re.findall(r",([\d.]+)", drawn(chart, "failed")) == [f"{min(heights):.1f}"]


def test_a_histogram_shows_one_reject_among_thousands():
    chart = charts.histogram([*noise(5000), -40], title="h", unit="V", low=2.5, high=900)
    assert drawn(chart, "failed").count("M") == 1 and drawn(chart, "limit").count("M") == 1
    assert "← 1 off scale" in chart and "max 900 V →" in chart


def test_heat_map_log_axis_and_empty_charts():
    cells = [[True, False], [None, 0.5]]
    shmoo = ElementTree.fromstring(charts.heat_map(cells, ["<a>", "b"], ["c", "d"], title="s"))
    kinds = [cell.get("class") for cell in shmoo.iter("rect")]
    assert kinds == ["cell passed", "cell failed", "cell", "cell shade"]
    sweep = charts.Series([0, 10, 1e4, 1e5], [1, 2, 3, None])
    assert ">1 kHz<" in charts.xy_chart([sweep], title="f", x_unit="Hz", log_x=True)
    for empty in (charts.xy_chart([], title=""), charts.bars([], [], title="")):
        assert "No values" in empty


def test_in_a_browser_the_table_starts_at_the_worst_ppk_and_sorts(store, templates, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    means = {"wide": 3.0, "tight": 3.9, "small": 0.009}
    store.save_many(
        run(i, *(result(mean + i / 1000, row, low=None) for row, mean in means.items()))
        for i in range(5)
    )
    out = write_report(store, "L", tmp_path / "new" / "report.html", templates)
    with playwright.sync_playwright() as driver:
        as_root = hasattr(os, "geteuid") and os.geteuid() == 0
        browser = driver.chromium.launch(executable_path=chromium, chromium_sandbox=not as_root)
        page, errors = browser.new_page(offline=True), []
        page.on("pageerror", errors.append)
        page.goto(out.as_uri())
        names = page.locator("#parameter-table tbody a")
        assert names.all_inner_texts() == ["tight", "wide", "small"]
        page.get_by_role("button", name="Mean").click()
        assert names.all_inner_texts() == ["small", "wide", "tight"]
        assert not errors
