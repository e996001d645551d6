from pathlib import Path

import pytest

from station.store import Store
from station.workspace import Workspace
from tests.store.postgres import centre_url, postgres  # noqa: F401

REFERENCE = Path(__file__).resolve().parents[3] / "shared" / "reference"


@pytest.fixture
def reference():
    if not REFERENCE.is_dir():
        pytest.skip("the published data sets are not in ../shared/reference")
    return REFERENCE


@pytest.fixture
def db(tmp_path):
    return str(tmp_path / "results.db")


@pytest.fixture
def store(db):
    with Store.open(db) as opened:
        yield opened


@pytest.fixture
def templates():
    return Workspace.shipped().templates
