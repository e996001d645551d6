import signal

import pytest

from station.process import ENDING_SIGNALS
from station.workspace import init_workspace
from tests.coverage.guide import save_workspace


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STATION_DB", raising=False)


@pytest.fixture
def workspace(tmp_path):
    init_workspace(tmp_path / "workspace")
    return tmp_path / "workspace"


@pytest.fixture
def small(tmp_path):
    """The current folder as a workspace with only the guide's regulator, which tests quickly."""
    save_workspace(tmp_path)
    return tmp_path


@pytest.fixture
def signals_put_back():
    """A command that a signal has ended ignores the next ones."""
    numbers = [getattr(signal, name) for name in ENDING_SIGNALS if hasattr(signal, name)]
    handlers = {number: signal.getsignal(number) for number in numbers}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)
