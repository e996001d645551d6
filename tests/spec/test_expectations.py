import pytest

from station.errors import FileProblem
from station.spec.resolve import resolve_file

FILE = """format: 2
revision: A
fixture: f
plan: p
parts: {X: {ambient: [0, 70]}}
bins: {label: 2}
rows:
  - id: a
    number: 1
    parameter: Marking
    bin: label
    %s
"""


def row_with(tmp_path, keys, encoding="utf-8"):
    (path := tmp_path / "x.yaml").write_text(FILE % keys, encoding=encoding)
    return resolve_file(path)[0].rows["a"]


@pytest.mark.parametrize(
    ("keys", "takes", "expected"),
    [
        ("expect: false", "boolean", "false"),
        ("expect: 'false'", "text", '"false"'),
        ("expect: '1.20'", "text", '"1.20"'),
        ("expect: 蓝色", "text", '"蓝色"'),
        (r"pattern: 'V\d'", "text", r"/V\d/"),
    ],
)
def test_a_row_may_expect_a_text_or_a_boolean(tmp_path, keys, takes, expected):
    row = row_with(tmp_path, keys)
    assert (row.takes, row.expected, row.judged) == (takes, expected, True)
    assert not row.unjudged().judged


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("expect: 1.20", "quotes"),
        ("expect:", "true, false or a text"),
        ("expect: [a, b]", "true, false or a text"),
        ("pattern: '('", "not a regular expression"),
        ("expect: a\n    pattern: a", "not both"),
        ("expect: a\n    printed: {max: 1}", "takes no number"),
    ],
)
def test_a_doubtful_expectation_is_refused(tmp_path, keys, cause):
    with pytest.raises(FileProblem, match=cause):
        row_with(tmp_path, keys)


def test_an_expected_text_is_never_read_by_a_guess(tmp_path):
    assert row_with(tmp_path, "expect: синий", "utf-16").expect == "синий"
    with pytest.raises(FileProblem, match="UTF-8"):
        row_with(tmp_path, "expect: синий", "cp1251")
