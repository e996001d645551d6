import pytest

from station.workspace import init_workspace


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STATION_DB", raising=False)


@pytest.fixture
def workspace(tmp_path):
    init_workspace(tmp_path / "workspace")
    return tmp_path / "workspace"
