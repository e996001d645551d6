from pathlib import Path
from statistics import fmean, stdev

import pandas as pd
import pytest
from pytest import approx

from station.analysis import gauge_rr
from tests.characterize.small import Benches, Keyboard, stored
from tests.support import edit, station

pytestmark = pytest.mark.usefixtures("workspace")


def study(*more, serials="1,2,3,4", trials=2, bench=("--sim",)):
    design = ("--serials", serials, "--operators", "op-1,op-2", "--trials", trials)
    return station("study", "SMALL", "--lot", "L", *design, *bench, "--json", *more)


def test_a_study_rates_each_analog_row_from_the_stored_readings():
    done = study("--out", "page.html")
    rows = {row["row"]: row for row in done.json["rows"]}
    assert (done.code, set(rows)) == (0, {"contact", "vdd_a", "current", "current_25c"})
    table = pd.DataFrame(
        [(run.header.serial, run.header.operator, run.results[1].value) for run in stored()],
        columns=["part", "operator", "value"],
    )
    # The same unit each time, with fresh noise: repeats are close, but not all equal.
    repeats = fmean(stdev(values) for _, values in table.groupby("part")["value"])
    assert 0 < repeats < 0.001 < 0.005 < table["value"].std()
    assert rows["vdd_a"]["grr"] == approx(gauge_rr(table).grr)
    assert rows["vdd_a"]["percent_tolerance"] == approx(600 * rows["vdd_a"]["grr"] / 0.4)
    current = rows["current"]
    assert current["percent_tolerance"] == approx(300 * current["grr"] / (9e-3 - current["mean"]))
    shares = [row["percent_tolerance"] for row in done.json["rows"]]
    assert shares == sorted(shares, reverse=True)
    assert "SIMULATED" in Path("page.html").read_text(encoding="utf-8")
    assert station("summary", "L", "--json").json["attempts"] == 0
    assert study(bench=["--report-only"]).json["rows"] == done.json["rows"]


def test_a_gauge_too_coarse_for_its_limits_comes_first():
    edit(Path("limits/small.yaml"), "min: 2750, typ: 2950, max: 3150", "min: 2949, max: 2951")
    worst = study().json["rows"][0]
    assert (worst["row"], worst["rating"]) == ("vdd_a", "not acceptable")


def test_a_real_bench_is_guided_in_random_order_and_resumes(monkeypatch):
    benches, bench = Benches(monkeypatch), ("--bench", "bench.yaml")
    keyboard = Keyboard(monkeypatch, benches, ["\n"] * 5)
    stopped = study(bench=bench)
    assert (stopped.code, len(stopped.json["missing"]), stopped.json["rows"]) == (3, 11, [])
    assert all(live == [] for _, live in keyboard.seen)
    Keyboard(monkeypatch, benches, ["\n"] * 11)
    done = study(bench=bench)
    assert (done.code, done.json["taken"]) == (0, 11)
    assert "PASS" not in done.err
    runs = stored()
    assert [run.header.operator for run in runs] == (["op-1"] * 4 + ["op-2"] * 4) * 2
    rounds = [tuple(run.header.serial for run in runs[n : n + 4]) for n in range(0, 16, 4)]
    assert all(sorted(each) == list("1234") for each in rounds) and len(set(rounds)) > 1


def test_a_unit_that_makes_no_contact_stops_the_study():
    done = study("--defect", "empty_socket")
    assert (done.code, done.json["taken"], "seat it again" in done.json["message"]) == (3, 1, True)


@pytest.mark.parametrize("design", [{"serials": "1"}, {"serials": "1,1"}, {"trials": 1}])
def test_a_design_that_cannot_be_analysed_is_refused(design):
    assert (study(**design).code, stored()) == (2, [])
