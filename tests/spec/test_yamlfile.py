import pytest

from station.errors import FileProblem
from station.text.units import Volts
from station.text.yamlfile import Section, load_yaml
from station.text.yamltree import MAX_BYTES


class Channel(Section):
    level: Volts
    name: str = ""


class Board(Section):
    channels: dict[str, list[Channel]]
    spare: Channel | int | None = None


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "board.yaml").write_text(text, encoding="utf-8")
        return load_yaml(tmp_path / "board.yaml", Board)

    return load


def test_anchors_merges_and_lines(load):
    document = load("channels:\n  a:\n    - &x {level: 5 mV, name: no}\n    - {<<: *x, level: 2}\n")
    assert document.data.channels["a"] == [
        Channel(level=0.005, name="no"),
        Channel(level=2, name="no"),
    ]
    assert document.problem("why", "channels", "a", 1, "absent").line == 4


@pytest.mark.parametrize("name", ["007", "1.10", "1e3", "true", "2024-01-02"])
def test_text_stays_as_written(load, name):
    assert load(f"channels: {{a: [{{level: 1, name: {name}}}]}}").data.channels["a"][0].name == name


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("channels:\n  a:\n    - levle: 1\n", 3, "unknown key 'levle'; did you mean 'level'"),
        ("channels: {}\nspare:\n  level: 1\n  nmae: x\n", 4, "did you mean 'name'"),
        ("channels: {}\nspare: 1\nspare: 2\n", 3, "duplicate key 'spare', first on line 2"),
        ("channels:\n  a: 5\n", 2, "expected a list"),
        ("channels:\n  a:\n    - name: x\n", 3, "'level' is missing"),
        ("channels:\n  a:\n    - level: 5 mA\n", 3, "is a current"),
        ("channels:\n  a:\n    - level: .nan\n", 3, "not a finite"),
        ("channels:\n  a: [1\nspare: 1\n", 3, "starts on line 2"),
        ("channels:\n\ta: 1\n", 2, "not a tab"),
        ("spare: 1\nchannels: \x07\n", 2, "control character"),
        ("channels: !!python/object:os.system {}\n", 1, "tags are not supported"),
        ("channels: &x {a: *x}\n", 1, "no anchor before it"),
        ("channels: {}\n---\nspare: 1\n", 2, "second YAML document"),
        ("? [a]\n: 1\n", 1, "a key must be a name"),
        ("- a\n", 1, "key: value"),
        ("# nothing\n", 1, "empty"),
        ("novelty: 1\nformat: 2\n", 2, "format 2 is newer"),
        ("format: true\n", 1, "whole number"),
        ('spare: "\\UFFFFFFFF"\n', None, "not valid YAML"),
        ("%YAML 1.9\n---\nspare: 1\n", None, "not valid YAML"),
        pytest.param("a: " + "[" * 100_000, 1, "limit of 20 levels", id="deep"),
        pytest.param(CHAIN, 20, "limit of 20 levels", id="deep by alias"),
        pytest.param(BOMB, 5, "limit of 50,000 values", id="alias bomb"),
        pytest.param("a: " + "9" * 5000, 1, "limit of 4,000 characters", id="long value"),
        pytest.param("#" * (MAX_BYTES + 1), None, "limit of 524,288 bytes", id="oversized"),
    ],
)
def test_refusals(load, text, line, cause):
    with pytest.raises(FileProblem, match=cause) as refusal:
        load(text)
    assert (refusal.value.path.name, refusal.value.line) == ("board.yaml", line)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(FileProblem, match="cannot read"):
        load_yaml(tmp_path / "absent.yaml", Board)
    with pytest.raises(FileProblem, match="not a file"):
        load_yaml(tmp_path, Board)
