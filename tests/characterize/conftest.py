import pytest

from tests.characterize.small import write_workspace
from tests.store.postgres import centre_url, postgres  # noqa: F401


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STATION_DB", raising=False)


@pytest.fixture
def workspace(tmp_path):
    """The current folder becomes the workspace of a part with few rows, which is quick to test."""
    write_workspace(tmp_path)
    return tmp_path
