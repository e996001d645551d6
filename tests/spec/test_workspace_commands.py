import json
import subprocess
import sys

import pytest

from station.cli import main
from station.errors import Refused
from station.workspace import Workspace, init_workspace


@pytest.fixture
def station(capsys):
    def station(*arguments):
        with pytest.raises(SystemExit) as leaving:
            main(list(map(str, arguments)))
        output = capsys.readouterr()
        return leaving.value.code, output.out, output.err

    return station


def test_which_workspace_is_used(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert Workspace.find(None) == Workspace.shipped()
    with pytest.raises(Refused, match="not a workspace"):
        Workspace.find(tmp_path)
    write()
    assert Workspace.find(None).root == tmp_path.resolve()
    assert Workspace.find(None).templates == Workspace.shipped().templates


def test_init_never_overwrites(station, tmp_path):
    assert station("init", tmp_path)[0] == 0
    edited, removed = tmp_path / "limits/lx1689.yaml", tmp_path / "limits/lx1691.yaml"
    edited.write_bytes(b"mine")
    removed.unlink()
    written, kept = init_workspace(tmp_path)
    assert removed in written
    assert edited in kept
    assert edited.read_bytes() == b"mine"
    assert not list(tmp_path.rglob("__pycache__"))


def test_init_onto_a_file_is_refused(station, tmp_path):
    (tmp_path / "file").touch()
    code, _, error = station("init", tmp_path / "file")
    assert code == 2
    assert "cannot write" in error


def test_parts(station, write, tmp_path):
    write()
    write(name="._demo.yaml")
    parts = json.loads(station("parts", "--workspace", tmp_path, "--json")[1])["parts"]
    assert [(each["part"], each["ambient"]) for each in parts] == [
        ("DEMO-A", [0, 70]),
        ("DEMO-B", [-40, 85]),
    ]
    assert "DEMO-B  -40 to 85 °C  demo.yaml" in station("parts", "--workspace", tmp_path)[1]


def test_listing_parts_does_not_import_pydantic():
    script = (
        "import sys; from station.spec.catalog import list_parts, Workspace;"
        "list_parts(Workspace.shipped()); sys.exit('pydantic' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_limits_as_json(station, write, tmp_path):
    write()
    document = json.loads(station("limits", "demo-a", "--workspace", tmp_path, "--json")[1])
    expected = {
        "id": "leak",
        "parameter": "Leakage",
        "origin": "table",
        "method": "measured",
        "printed": {"min": None, "typ": -65, "max": -100, "unit": "µA"},
        "low": -1e-4,
        "high": -6e-6,
        "unit": "A",
        "house_sides": ["high"],
    }
    assert document["part"] == "DEMO-A"
    assert {key: document["rows"][1][key] for key in expected} == expected


@pytest.mark.parametrize("columns", ["80", "160"])
def test_the_table_marks_house_limits_and_keeps_text_as_text(
    station, write, tmp_path, monkeypatch, columns
):
    monkeypatch.setenv("COLUMNS", columns)
    write(("An open pin passes.", '"[/bold] \\e[2J :smile:"'))
    code, output, _ = station("limits", "DEMO-A", "--workspace", tmp_path)
    assert code == 0
    assert "*-6 µA" in output
    assert "*-100 µA" not in output
    assert "[/bold]  [2J :smile:" in output


def test_a_broken_file_is_one_plain_message(station, write, tmp_path):
    path = write(("min: 250", "min: 400"))
    code, _, error = station("limits", "DEMO-A", "--workspace", tmp_path)
    assert code == 2
    assert error.startswith(f"station: {path}:23: row output: crossed bounds")
