"""Temperature never excuses a unit."""

import pytest

from station.errors import Refused
from station.session import Recipe, Session, Unit
from tests.coverage.guide import save_workspace
from tests.support import IC, MODULE, edit, program, station, statuses

BOOSTED = "LXMG1614E-14-11"


def run_at(part, celsius, defects=(), **settings):
    with Session.simulated(program(part), None, temperature=celsius) as session:
        return session.test("1", unit=Unit(settings=settings, defects=defects))


@pytest.mark.parametrize("celsius", [15, 21, 29, 35])
def test_bad_units_fail_at_any_room_ambient(celsius):
    weak = run_at(MODULE, celsius, lamp_current=2e-3, start_voltage=600)
    fast = run_at(IC, celsius, run_frequency=68e3)
    assert statuses(weak)["lamp_current"] == statuses(fast)["run_frequency_25c"] == "FAIL"
    assert run_at(BOOSTED, celsius, ("dead_boost",)).verdict == "FAIL"


@pytest.mark.parametrize(("celsius", "noted"), [(15, True), (22, False), (28, False), (35, True)])
def test_an_unusual_room_is_noted_and_nothing_is_left_out(celsius, noted):
    run = run_at(MODULE, celsius)
    assert (run.verdict, run.header.left_out) == ("PASS", ())
    assert [f"judged at {celsius} °C" in note for note in run.header.notes] == [True] * noted


@pytest.mark.parametrize("celsius", [-40, 85])
def test_a_hot_or_cold_run_names_what_it_left_out_and_fails_a_gross_fault(celsius):
    rows = program(IC).spec.rows.values()
    good = run_at(IC, celsius, run_frequency=68e3)
    assert good.verdict == "PASS"
    assert good.header.left_out == tuple(row.id for row in rows if row.room_only and row.judged)
    assert good.checked_grossly == set(good.header.left_out)
    bad = run_at(IC, celsius, lamp_detect_threshold=0.05)
    (failed,) = [result for result in bad.results if result.row == "lamp_detect_threshold"]
    assert failed.status == "FAIL" and failed.house
    assert run_at(BOOSTED, celsius, ("dead_boost",)).verdict == "FAIL"


@pytest.mark.parametrize("celsius", [0, 14.9, 35.1, 70])
def test_a_part_with_only_25_degree_limits_is_refused_elsewhere(celsius):
    with Session.simulated(program(MODULE), None, temperature=celsius) as session:
        with pytest.raises(Refused, match="hold only at 25 °C"):
            session.test("1")
        assert session.test("1", recipe=Recipe(sequence="characterization")).verdict == "PASS"


def test_a_recipe_that_says_25_is_refused_on_a_hot_bench():
    with Session.simulated(program(IC), None, temperature=85) as session:
        with pytest.raises(Refused, match="asks for 25 °C"):
            session.test("1", recipe=Recipe(temperature=25))
        assert session.test("1", recipe=Recipe(rows=["vdd_a"])).header.temperature == 85


@pytest.fixture
def with_gross(tmp_path, monkeypatch):
    """Adds keys to the guide's output voltage row, 3.2 to 3.4 V."""
    monkeypatch.chdir(tmp_path)
    save_workspace(tmp_path)

    def add(*keys, before="    corners: {v_in"):
        edit(tmp_path / "limits/ex100.yaml", "format: 1", "format: 2")
        lines = "".join(f"    {key}\n" for key in keys)
        edit(tmp_path / "limits/ex100.yaml", before, lines + before)

    return add


@pytest.mark.parametrize(
    ("keys", "bounds"),
    [([], [1.6, 5.1]), (["gross: {low: 3 V, reason: It drifts little.}"], [3.0, 5.1])],
)
def test_gross_bounds_are_stated_or_half_as_far_again(with_gross, keys, bounds):
    with_gross("room_only: true", *keys)
    run = station("run", "EX100", "--serial", 1, "--sim", "--temp", 70, "--json").json
    result = next(each for each in run["results"] if each["row"] == "output_voltage")
    assert [result["low"], result["high"]] == pytest.approx(bounds)
    assert run["left_out"] == ["output_voltage"]
    assert "at least" in station("limits", "EX100").out


@pytest.mark.parametrize(("celsius", "low"), [(5, 3.1), (70, 3.0)])
def test_a_cold_run_may_have_gross_bounds_of_its_own(with_gross, celsius, low):
    hot, cold = "gross: {low: 3 V, reason: x}", "gross_cold: {low: 3.1 V, reason: No derating.}"
    with_gross("room_only: true", hot, cold)
    run = station("run", "EX100", "--serial", 1, "--sim", "--temp", celsius, "--json").json
    assert next(r["low"] for r in run["results"] if r["row"] == "output_voltage") == low
    assert "No derating" in station("limits", "EX100").out


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (["gross: {low: 3 V, reason: x}"], "is for a room_only row"),
        (["room_only: true", "gross: {low: 3.25 V, reason: x}"], "tighter than the 3.2 V"),
        (["room_only: true", "gross: {high: 4 A, reason: x}"], "gross high"),
        (["room_only: true", "gross: {low: 3 V}"], "'reason' is missing"),
    ],
)
def test_a_mistaken_gross_bound_is_refused(with_gross, keys, cause):
    with_gross(*keys)
    outcome = station("limits", "EX100")
    assert outcome.code == 2 and cause in outcome.err
