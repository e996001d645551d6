"""The coverage file."""

import shutil

import pytest

from tests.coverage.guide import blocks
from tests.support import edit, station

CAUSES = "limits/coverage/ex100.yaml"


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("output_votlage: {}", "did you mean 'output_voltage'"),
        ("output_voltage: {parameter: output_votlage}", "no parameter 'output_votlage'"),
        ("output_voltage: {hold: {nothing: 1}}", "no parameter 'nothing'"),
        ("output_voltage: {hold: {enable_threshold: -1 V}}", "cannot physically be -1"),
        ("output_voltage: {low: {defect: dead}}", "no defect 'dead'"),
        ("output_voltage: {defect: dead_output, parameter: output_voltage}", "give one of"),
        ("output_voltage: {defect: dead_output, scale: 2}", "scale goes only with a parameter"),
        ("output_voltage: {scale: 0}", "not zero"),
        ("output_voltage: {scale: 2, reciprocal: 2}", "either scale or reciprocal"),
        ("output_voltage: {scale: lots}", "lots"),
        ("output_voltage: {bad: above}", "stimulus row"),
        ("output_voltage: {at: {v_in: 9 V}}", "none of the row's corners"),
        ("output_voltage: {parts: [EX10]}", "did you mean 'EX100'"),
        ("output_voltage: {impossible: ' '}", "more than blanks"),
        ("output_voltage: {paramter: x}", "did you mean 'parameter'"),
    ],
)
def test_a_mistake_is_refused_at_its_line(small, entry, cause):
    line = edit(small / CAUSES, "  enable_low", f"  {entry}\n  enable_low")
    outcome = station("coverage", "EX100")
    assert outcome.code == 2
    assert f"ex100.yaml:{line}: " in outcome.err and cause in outcome.err


def test_a_newer_format_is_refused(small):
    edit(small / CAUSES, "format: 1", "format: 3")
    outcome = station("coverage", "EX100")
    assert outcome.code == 2 and "format" in outcome.err


def test_entries_for_another_edition_are_left_aside(small):
    edition = shutil.copy(small / "limits/ex100.yaml", small / "limits/ex101.yaml")
    edit(edition, "  EX100:", "  EX101:")
    edit(edition, "id: enable_low", "id: ripple")
    edit(small / CAUSES, "rows:", "rows:\n  ripple: {parameter: of_another_model}")
    edit(small / CAUSES, "rows:", "rows:\n  output_voltage: {parts: [EX101], impossible: Never.}")
    outcome = station("coverage", "EX100", "--row", "output_voltage", "--json")
    assert (outcome.code, outcome.json["caught"], outcome.json["uncrossable"]) == (0, 2, [])


def test_a_declared_impossibility_is_listed_with_its_reason(small):
    edit(small / CAUSES, "rows:", "rows:\n  output_voltage: {high: {impossible: '[b]Clamped.'}}")
    outcome = station("coverage", "EX100", "--row", "output_voltage")
    assert outcome.code == 0
    assert "[b]Clamped." in outcome.out and "1 of 1 bounds caught" in outcome.out


def test_the_manual_s_example_is_well_formed(tmp_path):
    from station.coverage.causes import _CoverageFile
    from station.text.yamlfile import load_yaml

    (text,) = [text for _, language, text in blocks("coverage.md") if language == "yaml"]
    (tmp_path / "example.yaml").write_text(text, encoding="utf-8")
    rows = load_yaml(tmp_path / "example.yaml", _CoverageFile, 2).data.rows
    assert rows["analog_dimming_step"].setting(0.0) == pytest.approx(0.5)


@pytest.mark.parametrize(("row", "cause"), [("vdd_b", "did you mean"), ("v2p0", "not judged")])
def test_a_row_that_cannot_be_tried_is_refused(row, cause):
    outcome = station("coverage", "LX1689IPW", "--row", row)
    assert outcome.code == 2 and cause in outcome.err
