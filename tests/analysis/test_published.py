"""The statistics against published worked examples."""

import pandas as pd
import pytest
from pytest import approx

from station.analysis import capability, control_chart, gauge_rr


@pytest.fixture
def read(reference):
    return lambda name: pd.read_csv(reference / f"{name}.csv")


def test_aiag_gauge_study(read):
    study = gauge_rr(read("grr_aiag"))
    assert study.anova["df"].tolist() == [9, 2, 18, 60]
    assert study.anova["ss"].tolist() == approx([88.361934, 3.167262, 0.358982, 2.758933], abs=1e-6)
    assert study.anova["f"][:3].tolist() == approx([492.29, 79.41, 0.434], rel=1e-3)
    assert study.interaction_pooled and study.interaction_p == approx(0.974, abs=5e-4)
    figures = [study.ev, study.av, study.grr, study.pv, study.tv]
    assert figures == approx([0.199933, 0.226838, 0.302372, 1.042327, 1.085300], abs=1e-6)
    shares = study.components.set_index("source").loc[
        ["repeatability", "reproducibility", "gauge", "part"]
    ]
    assert shares["percent_variation"].round(1).tolist() == [18.4, 20.9, 27.9, 96.0]
    assert shares["percent_contribution"].round(1).tolist() == [3.4, 4.4, 7.8, 92.2]
    assert study.ndc == 4
    unpooled = gauge_rr(read("grr_aiag"), pool_above=1)
    assert (unpooled.grr, unpooled.percent_grr) == approx((0.313217, 28.75), rel=2e-4)


def test_gauge_study_with_an_interaction(read):
    study = gauge_rr(read("grr_thermal_impedance").sample(frac=1, random_state=1), tolerance=40)
    assert study.anova["ms"].tolist() == approx([437.328395, 19.633333, 2.695062, 0.511111], 1e-6)
    assert study.anova["f"][:3].tolist() == approx([162.27, 7.285, 5.273], rel=1e-4)
    assert not study.interaction_pooled and study.interaction_p == approx(5.1e-7, rel=0.01)
    variance = study.components.set_index("source")["variance"]
    assert variance[["part", "operator", "interaction"]].tolist() == approx(
        [48.292593, 0.564609, 0.727984], abs=1e-6
    )
    figures = [study.ev, study.av, study.grr, study.pv, study.tv]
    assert figures == approx([0.714920, 1.136922, 1.343020, 6.949287, 7.077874], abs=1e-6)
    assert (study.percent_grr, study.percent_tolerance) == approx((18.97, 20.15), abs=0.006)
    assert study.ndc == 7


def test_piston_ring_capability(read):
    rings = read("pistonrings").query("phase == 1")
    found = capability(rings["diameter"], 73.95, 74.05, subgroups=rings["sample"], target=74)
    assert (found.mean, found.lcl, found.ucl) == approx((74.001176, 73.988048, 74.014304), abs=1e-6)
    assert (found.sd_within, found.sd) == approx((0.009785039, 0.010069968), abs=1e-9)
    indices = [found.cp, found.cpl, found.cpu, found.cpk, found.cpm, found.pp, found.ppk]
    assert indices == approx(
        [1.703281, 1.743342, 1.663219, 1.663219, 1.691111, 1.655086, 1.616159], abs=1e-6
    )
    tight = capability(rings["diameter"], 73.99, 74.01, subgroups=rings["sample"])
    assert (tight.cp, tight.cpk) == approx((0.340656, 0.300595), abs=1e-6)


def test_piston_ring_charts(read):
    rings = read("pistonrings")
    chart = control_chart(rings["diameter"], rings["sample"], baseline=25)
    first = chart.iloc[0]
    assert (first.lcl, first.ucl) == approx((73.988048, 74.014304), abs=1e-6)
    assert (first.spread_center, first.spread_ucl) == approx((0.02276, 0.0481252), abs=1e-7)
    assert chart["point"][chart["rule_1"]].tolist() == [37, 38, 39]
    first = control_chart(rings["diameter"], rings["sample"], baseline=25, spread="sd").iloc[0]
    assert (first.spread_center, first.spread_ucl) == approx((0.009240037, 0.01930242), abs=1e-8)


@pytest.mark.parametrize(
    ("name", "column", "baseline", "expected", "outside"),
    [
        ("imr_nist_flowrate", "flowrate", 10, (50.81, 1.877778, 45.81591, 55.80409, 6.1347), []),
        ("imr_viscosity", "viscosity", 20, (34.088, 0.572632, 32.565044, 35.610956, 1.870787), [4]),
    ],
)
def test_individuals_charts(read, name, column, baseline, expected, outside):
    chart = control_chart(read(name)[column], baseline=baseline)
    limits = chart.iloc[0][["center", "spread_center", "lcl", "ucl", "spread_ucl"]]
    assert limits.tolist() == approx(expected, abs=1e-6)
    assert chart["point"][chart["rule_1"]].tolist() == outside


@pytest.mark.parametrize(
    ("name", "mean", "sd", "autocorrelation"),
    [
        ("numacc1", 10000002, 1, -0.5),
        ("numacc2", 1.2, 0.1, -0.999),
        ("numacc3", 1000000.2, 0.1, -0.999),
        ("numacc4", 10000000.2, 0.1, -0.999),
        ("michelso", 299.8524, 0.0790105478190518, 0.535199668621283),
    ],
)
def test_nist_accuracy(read, name, mean, sd, autocorrelation):
    found = capability(read(f"strd_{name}")["value"])
    assert found.mean == approx(mean, rel=1e-14)
    assert found.sd == approx(sd, rel=1e-8)
    assert found.autocorrelation == approx(autocorrelation, rel=1e-9)
