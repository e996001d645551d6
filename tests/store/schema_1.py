"""What commit 278843f made: a small part's workspace, its database, exports and a centre's dump."""

import tarfile
from pathlib import Path

import pytest

PART = "EX100"


@pytest.fixture
def old(tmp_path, monkeypatch):
    """The current folder, holding all of it."""
    folder = tmp_path / "old"
    with tarfile.open(Path(__file__).with_name("schema_1.tar.xz")) as archive:
        for member in archive:
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def bare(old):
    """The same workspace with no results yet."""
    (old / "results.db").unlink()
    return old
