import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from station.analysis import capability, control_chart, gauge_rr, part_average_test
from station.analysis.control import nelson_flags
from station.analysis.stability import movement
from station.errors import Refused
from station.floats import range_constants
from tests.analysis.lots import noise


def test_range_constants_are_those_of_the_tables():
    found = [range_constants(size) for size in (2, 5, 10, 25)]
    assert [d2 for d2, _ in found] == [1.128, 2.326, 3.078, 3.931]
    assert [d3 for _, d3 in found] == approx([0.8525, 0.8641, 0.7971, 0.7084], abs=1e-4)


def test_one_limit_gives_that_side_and_no_cp():
    upper, lower = capability([1, 2, 3], high=8), capability([1, 2, 3], low=0)
    assert (upper.ppk, upper.cpk) == approx((2, 2 * 1.128))
    assert lower.ppk == approx(2 / 3)
    assert upper.cp is upper.pp is lower.cp is None
    assert upper.table.dropna()["name"].tolist() == ["cpk", "ppk"]


@pytest.mark.parametrize(
    ("values", "statement"),
    [
        ([], "no values"),
        ([np.nan, np.inf], "no values"),
        ([3], "single value"),
        ([0.1] * 1001, "Every value is the same"),
        ([1e308, -1e308, 1.5e308], "too large"),
    ],
)
def test_degenerate_columns_get_a_statement(values, statement):
    found = capability(values, 0, 5)
    assert found.cpk is found.ppk is None
    assert statement in found.warnings[0]
    json.dumps(found.as_json(), allow_nan=False)


@pytest.mark.parametrize("values", [[], [3.0], [0.1] * 40])
@pytest.mark.parametrize("subgrouped", [False, True])
def test_a_chart_without_variation_has_no_limits_and_no_signal(values, subgrouped):
    chart = control_chart(values, np.arange(len(values)) // 4 if subgrouped else None)
    assert chart["ucl"].isna().all() and not chart[["signal", "spread_signal"]].any(axis=None)


@pytest.mark.parametrize("limits", [(5, 1), (np.nan, 1), (0, np.inf)])
def test_impossible_limits_are_refused(limits):
    with pytest.raises(Refused, match="limit"):
        capability([1, 2, 3], *limits)


def test_intervals_hold_the_true_index_95_times_in_100():
    studies = [capability(noise(40, seed, 0, 1), -6, 4.5) for seed in range(1000)]
    for name, true in {"cp": 1.75, "cpk": 1.5, "pp": 1.75, "ppk": 1.5}.items():
        lower, upper = np.array([getattr(each, f"{name}_interval") for each in studies]).T
        assert ((lower < true) & (true < upper)).mean() == approx(0.95, abs=0.02), name


def test_small_and_skewed_samples_are_warned_of():
    assert capability(noise(200), 2, 4).warnings == ()
    assert "Only 29 values" in capability(noise(29), 2, 4).warnings[0]
    assert "not normal" in capability(np.exp(noise(200, sd=1)), 0, 900).warnings[0]


def test_a_harmless_departure_in_a_big_lot_is_not_called_non_normal():
    found = capability(noise(100_000, sd=0.1).round(2), 2, 4)
    assert found.normality_p < 0.01 and found.normal


def test_subgroups_of_unequal_size():
    found = capability([1, 3, 5, 6, 9, 4], subgroups=list("aabbbc"))
    assert found.sd_within == approx((2 / 1.128 + 4 / 1.693) / 2)
    chart = control_chart([1, 3, 5, 6, 9, 4], list("aabbbc"))
    assert (chart["ucl"] - chart["center"]).tolist() == approx(
        3 * found.sd_within / np.sqrt([2, 3, 1])
    )


@pytest.mark.parametrize(
    ("rule", "z"),
    [
        (1, [3, 0, 0, 3.1]),
        (2, [-1] + [0.5] * 9),
        (3, [0, -0.5, -0.4, -0.3, 0.1, 0.2, 0.3]),
        (4, [0.5, -0.5] * 7),
        (5, [2.5, -2.5, 0, 2.1, 0, 2.1]),
        (6, [-1.5, 1.5, 1.5, 0, 1.5, 1.5]),
        (7, [1.5] + [0.5, 0.5, -0.5] * 5),
        (8, [0] + [1.5, 1.5, -1.5, -1.5] * 2),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_each_nelson_rule_fires_on_the_point_that_completes_it(rule, z, sign):
    flags = nelson_flags(sign * np.array(z, dtype=float))
    assert np.argwhere(flags).tolist() == [[rule - 1, len(z) - 1]]


def test_the_charts_find_a_shift():
    values = noise(200) + 0.1 * (np.arange(200) >= 120)
    chart = control_chart(values, baseline=100)
    assert 120 <= chart["rule_2"][110:].idxmax() <= 140
    assert chart["signal"][:120].mean() < 0.1 < 0.8 < chart["signal"][120:].mean()
    assert control_chart(values, np.arange(200) // 5, baseline=20)["rule_1"][24:].mean() > 0.8
    moved = movement(values)
    assert (moved.kind, moved.index, moved.size) == ("shift", approx(120, abs=3), approx(0.1, 0.2))


def test_the_charts_find_a_drift():
    values = noise(200) - np.linspace(0, 0.2, 200)
    means = control_chart(values, np.arange(200) // 5, baseline=8)
    assert not means["rule_1"][:8].any() and means["rule_1"][-10:].all()
    assert control_chart(values)["rule_2"].any()
    assert (movement(values).kind, movement(values).size) == ("drift", approx(-0.2, 0.2))


def test_noise_and_stray_defects_are_not_called_movement():
    for seed in range(300):
        values = noise(100, seed)
        values[np.random.default_rng(seed).integers(100, size=seed % 4)] = 0
        assert movement(values).kind == "stable"


def test_part_average_limits():
    values = [*range(1, 22), 80, 500]
    table = part_average_test(values, high=100)
    first = table.iloc[0]
    assert (first.robust_mean, first.robust_sigma) == approx((11.5, 10.5 / 1.35))
    assert first.pat_high == approx(11.5 + 6 * 10.5 / 1.35)
    assert table["value"][table["outlier"]].tolist() == [80, 500]
    assert part_average_test(values, 0, 30).iloc[0][["pat_low", "pat_high"]].tolist() == [0, 30]
    assert part_average_test([9, 3], reference=noise(200))["outlier"].tolist() == [True, False]
    assert not part_average_test([1] * 30 + [2])["outlier"].any()


def study(reading, parts=3, operators="AB", trials=2):
    cells = [(p, o, t) for p in range(parts) for o in operators for t in range(trials)]
    return pd.DataFrame(
        [(p, o, reading(p, o, t)) for p, o, t in cells], columns=["part", "operator", "value"]
    )


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (study(lambda p, o, t: p + t)[:-1], "operator B has 1 reading of part 2"),
        (study(lambda p, o, t: p + t)[:-2], "operator B has 0 readings of part 2"),
        (study(lambda p, o, t: p, trials=1), "at least 2 readings"),
        (study(lambda p, o, t: t, parts=1), "at least 2 parts"),
        (study(lambda p, o, t: np.nan), "no readings"),
    ],
)
def test_an_unusable_study_is_refused_with_its_cause(table, cause):
    with pytest.raises(Refused, match=cause):
        gauge_rr(table)


@pytest.mark.parametrize(
    ("reading", "statement"),
    [(lambda p, o, t: 0.1, "Every reading is the same"), (lambda p, o, t: 0.1 * p, "too coarse")],
)
def test_a_study_without_variation_gets_a_statement(reading, statement):
    found = gauge_rr(study(reading, trials=3))
    assert statement in found.conclusion and found.grr == 0 and found.ndc is None
    json.dumps(found.as_json(), allow_nan=False)


def test_one_operator_gives_repeatability_alone():
    found = gauge_rr(study(lambda p, o, t: 10 * p + t, operators="A"))
    assert (found.ev, found.av, found.pv) == approx((0.5**0.5, 0, 99.75**0.5))
    json.dumps(found.as_json(), allow_nan=False)
