"""What goes in comes out, on both databases."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta, timezone
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from station.errors import Refused, StationFault
from station.reading import Reading
from station.record import Result, Status, Verdict
from station.store import STATUS_CODES, Definition
from tests.store.samples import START, full_run, make_run


def sql(store, statement):
    with store._database.writing(Refused) as connection:
        found = connection.execute(sa.text(statement))
        return [tuple(row) for row in found] if found.returns_rows else []


def test_a_run_comes_back_whole(store):
    run = full_run()
    store.begin(run.header)
    assert store.run(run.header.id) is None
    assert store.lots() == []
    store.finish(run)
    assert store.run(run.header.id) == run
    assert store.history(run.header.serial) == [run]
    runs, _, values = store.frames(run.header.lot)
    assert runs["serial"][0].startswith("00042/序列")
    np.testing.assert_array_equal(values["value"], [0.1 + 0.2, 1e300, -0.0, np.nan, np.nan])
    assert list(values["status"]) == [STATUS_CODES[result.status] for result in run.results]
    assert list(values["marginal"]) == [False, True, False, False, False]
    assert values["uncertainty"][0] == 5e-324


any_text = st.text(st.characters(exclude_categories=()), max_size=12)
any_number = st.none() | st.floats(allow_nan=False)


@settings(
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(text=any_text, value=any_number, low=any_number, status=st.sampled_from(Status))
def test_any_text_and_number_is_kept(store, text, value, low, status):
    result = Result(
        row=text, test_number=1, conditions={text: text}, low=low, value=value, status=status
    )
    run = replace(make_run(text, text, operator=text), results=(result,), exchanges=(text,))
    store.finish(run)
    assert store.run(run.header.id) == run


def test_foreign_types_do_not_cost_the_record(store):
    run = make_run(details={"file": Path("a.stdf"), "seed": np.int64(3)}, temperature=np.float32(2))
    values = [Reading(1.5, 0.1), np.float64(2.5), math.nan]
    results = tuple(replace(r, value=v) for r, v in zip(run.results, values, strict=True))
    elsewhere = run.finished_at.astimezone(timezone(timedelta(hours=8)))
    store.finish(replace(run, results=results, finished_at=elsewhere))
    stored = store.run(run.header.id)
    assert stored.header.details == {"file": "a.stdf", "seed": 3}
    assert stored.finished_at.isoformat() == "2025-03-01T08:00:06+00:00"
    np.testing.assert_array_equal([r.value for r in stored.results], [1.5, 2.5, np.nan])


def test_a_recorded_verdict_never_changes(store):
    run = make_run(verdict=Verdict.FAIL)
    store.finish(run)
    store.finish(run)
    with pytest.raises(StationFault, match="already recorded as FAIL"):
        store.finish(replace(run, verdict=Verdict.PASS))
    assert list(store.runs("L1")) == [run]


@pytest.mark.parametrize("simulated", [True, False])
def test_simulated_and_real_never_share_a_lot(store, simulated):
    first, other = make_run(simulated=simulated), make_run(simulated=not simulated)
    store.begin(first.header)
    with pytest.raises(Refused, match=f"'L1' holds {'simulated' if simulated else 'real'}"):
        store.begin(other.header)
    with pytest.raises(Refused):
        store.save_many([other])
    with pytest.raises(StationFault):
        store.finish(other)
    store.finish(first)
    with pytest.raises(Refused, match="lot"):
        sql(store, "UPDATE runs SET simulated = NOT simulated")
    assert list(store.runs("L1")) == [first]


def test_an_import_is_all_or_nothing_and_happens_once(store):
    runs = [make_run(str(n), second=n) for n in range(450)]

    def cut_off():
        yield from runs
        raise Refused("cut off")

    with pytest.raises(Refused, match="cut off"):
        store.save_many(cut_off(), source="hash")
    assert store.lots() == []
    assert store.save_many(iter(runs + runs[-1:]), source="hash") == 450
    assert store.save_many([make_run()], source="hash") == 0
    assert store.save_many(runs) == 0
    assert list(store.runs("L1")) == runs
    assert sql(store, "SELECT count(*) FROM tests") == [(3,)]


def test_columns_are_stored_exactly_and_in_order(store):
    runs = [make_run(str(n), second=n, tests=0) for n in range(1100)]
    tests = [Definition(row=f"t{n}", test_number=n, high=float(n)) for n in range(4)]
    random = np.random.default_rng(1)
    columns = {
        "run_index": random.integers(0, 1100, 3000),
        "test_index": random.integers(0, 4, 3000),
        "value": random.normal(size=3000) * 10.0 ** random.integers(-300, 300, 3000),
        "status": random.integers(0, 5, 3000, dtype=np.uint8),
        "uncertainty": random.random(3000, dtype=np.float32),
        "marginal": random.random(3000) < 0.5,
    }
    columns["value"][:3] = [np.nan, 3.0, 1e19]
    assert store.save_columns(runs, tests, **columns, source="hash") == 1100
    assert store.save_columns(runs, tests, **columns, source="hash") == 0
    assert store.save_columns(runs, tests, **columns) == 0

    order = np.argsort(columns["run_index"], kind="stable")
    _, definitions, values = store.frames("L1")
    values["test_index"] = definitions["test_number"].to_numpy()[values["test"]]
    values["run_index"] = values["run"]
    for name, column in columns.items():
        np.testing.assert_array_equal(values[name], column[order])
    whole = [result.value for run in store.runs("L1") for result in run.results]
    np.testing.assert_array_equal(np.array(whole, float), columns["value"][order])


@pytest.mark.parametrize(
    "wrong", [{"run_index": [1]}, {"test_index": [-1]}, {"status": [5]}, {"value": [1.0, 2.0]}]
)
def test_columns_that_do_not_fit_are_rejected(local, wrong):
    columns = {"run_index": [0], "test_index": [0], "value": [1.0], "status": [0]} | wrong
    with pytest.raises(ValueError):
        local.save_columns([make_run(tests=0)], [Definition(row="a", test_number=1)], **columns)
    assert local.lots() == []


def test_frames_keep_changed_limits_apart_and_merge_the_rest(store):
    def run_with(second, **changes):
        run = make_run(second=second, tests=1)
        return replace(run, results=(replace(run.results[0], **changes),))

    store.save_many(
        [
            run_with(3, conditions={"a": 1.0, "b": "x"}, high=2.0),
            run_with(2, conditions={"b": "x", "a": 1}, instrument="dmm"),
            make_run(second=1, tests=0),
            run_with(0, conditions={"a": 1.0, "b": "x"}),
        ]
    )
    runs, tests, values = store.frames("L1")
    assert list(runs["started_at"]) == [START + timedelta(seconds=n) for n in range(4)]
    np.testing.assert_array_equal(tests["high"], [np.nan, 2.0])
    assert values[["run", "test"]].to_numpy().tolist() == [[0, 0], [2, 0], [3, 1]]
    for empty, full in zip(store.frames("unknown"), (runs, tests, values), strict=True):
        assert empty.empty
        assert list(empty.columns) == list(full.columns)


def test_lookups(store):
    late, early = make_run("007", second=9), make_run("007", second=1, verdict=Verdict.FAIL)
    elsewhere = make_run("007", "L2", second=20, part="LX1691", simulated=False)
    store.save_many([late, early, elsewhere, make_run("7", second=5)])
    assert store.history("007") == [early, late, elsewhere]
    assert store.history("007", part="LX1691") == store.history("007", lot="L2") == [elsewhere]
    assert [(a.serial, a.verdict) for a in store.attempts("L1")] == [
        ("007", Verdict.FAIL),
        ("7", Verdict.PASS),
        ("007", Verdict.PASS),
    ]
    assert [(lot.name, lot.simulated, lot.parts, lot.runs) for lot in store.lots()] == [
        ("L2", False, ("LX1691",), 1),
        ("L1", True, ("LX1689",), 3),
    ]


def test_station_activity(store):
    store.save_many(
        [
            make_run("old", second=-1),
            make_run("a", second=0, verdict=Verdict.FAIL),
            make_run("a", second=10),
            make_run("b", second=20),
            make_run("c", second=30, verdict=Verdict.FAIL),
            make_run("d", second=40, sequence="characterization"),
            make_run("b", second=54, verdict=Verdict.ERROR),
            make_run("e", station="st-2", verdict=Verdict.ABORTED),
        ]
    )
    one, two = store.station_activity(START)
    assert (one.station, one.attempts, one.errors, one.units, one.good) == ("st-1", 4, 1, 3, 2)
    assert (one.first_pass_yield, one.final_yield) == (1 / 3, 2 / 3)
    assert one.units_per_hour == pytest.approx(180)
    assert (two.aborted, two.units, two.final_yield) == (1, 0, None)


def test_plain_sql_sees_one_row_a_result(store):
    store.finish(full_run())
    query = "SELECT row_id, value, low, status, marginal FROM results ORDER BY position"
    assert sql(store, query) == [
        ("vdd_a", pytest.approx(0.3), 2.75, "FAIL", False),
        ("a", pytest.approx(1e300), None, "PASS", True),
        ("b", 0, None, "INFO", False),
        ("c", None, None, "ERROR", False),
        ("c", None, None, "SKIPPED", False),
    ]


def test_notes(store):
    store.put_note("lot", "批", {"state": "open"})
    store.put_note("lot", "批", {"state": "closed"})
    store.put_note("lot", "gone", 1)
    store.put_note("lot", "gone", None)
    store.put_note("golden", "批", [1.5])
    assert store.notes("lot") == {"批": {"state": "closed"}}
    assert store.get_note("golden", "批") == [1.5]
    assert store.get_note("lot", "gone") is None


def test_threads_share_a_store(store):
    def record(number):
        run = make_run(str(number), second=number)
        store.begin(run.header)
        assert store.recover() == []
        store.finish(run)
        return run

    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(record, range(40)))
    assert list(store.runs("L1")) == runs
