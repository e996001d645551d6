import pytest

from station.workspace import init_workspace
from tests.coverage.guide import save_workspace


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small(tmp_path):
    """The current folder as a workspace with only the guide's regulator, which tests quickly."""
    save_workspace(tmp_path)
    return tmp_path


@pytest.fixture
def copied(tmp_path):
    """The current folder as a copy of the shipped workspace."""
    init_workspace(tmp_path)
    return tmp_path
