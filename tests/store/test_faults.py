"""Killed processes and failing disks."""

import os
import shutil
import tempfile
from contextlib import contextmanager

import pytest

from station.errors import Refused, StationFault
from station.record import Verdict
from station.store import Store
from tests.store.processes import python
from tests.store.samples import make_run

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and permissions")


def test_only_a_dead_process_has_its_run_aborted(store, address, tmp_path):
    code = (
        "store = Store.open(sys.argv[1]); store.finish(make_run('done'))\n"
        "run = make_run('cut', second=9); store.begin(run.header)\n"
        "print(run.header.id, flush=True); input()"
    )
    mine = make_run("mine")
    store.begin(mine.header)
    with python(code, address) as process:
        run_id = process.stdout.readline().strip()
        assert store.recover() == []
    assert store.recover() == [run_id]
    assert store.recover() == []
    assert store.run(run_id).header == make_run("cut", second=9, id=run_id).header
    assert [(run.serial, run.verdict) for run in store.attempts("L1")] == [
        ("done", Verdict.PASS),
        ("cut", Verdict.ABORTED),
    ]
    with Store.open(address) as neighbour:
        assert neighbour.recover() == []
    store.finish(mine)
    store.close()
    assert list(tmp_path.rglob("*.lock")) == []


def test_an_old_lock_file_is_cleared_away_unless_it_is_held(local, path):
    local.begin(make_run().header)
    (held,) = path.parent.glob("*.lock")
    stale = path.with_name("results.db-run-0123.lock")
    stale.touch()
    for file in (held, stale):
        os.utime(file, (0, 0))
    assert local.recover() == []
    assert list(path.parent.glob("*.lock")) == [held]


def test_a_kill_loses_no_run_that_was_finished(path):
    code = (
        "store = Store.open(sys.argv[1])\n"
        "while True:\n"
        "    run = make_run(tests=130); store.begin(run.header); store.finish(run)\n"
        "    print(run.header.id, flush=True)"
    )
    with python(code, path) as process:
        shown = [process.stdout.readline().strip() for _ in range(20)]
        process.kill()
        shown += process.stdout.read().split()
    with Store.open(path) as store:
        assert len(store.recover()) <= 1
        assert {len(store.run(run_id).results) for run_id in shown} == {130}


@contextmanager
def full_disk():
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@posix_only
def test_a_full_disk_is_named_and_survived(local):
    retried, dropped, refused = make_run("1"), make_run("2"), make_run("3")
    local.begin(retried.header)
    local.begin(dropped.header)
    with full_disk():
        for run in (retried, dropped):
            with pytest.raises(StationFault, match=r"results\.db: the disk is full"):
                local.finish(run)
        with pytest.raises(Refused, match="the disk is full"):
            local.begin(refused.header)
    local.finish(retried)
    assert local.recover() == [dropped.header.id]
    assert local.run(retried.header.id) == retried
    assert local.history("3") == []


@posix_only
def test_a_read_only_disk_can_be_read_and_later_written():
    # Root ignores permissions, so the script gives that up once its modules are loaded.
    code = """
import os, pathlib, pytest
from station.errors import Refused
folder = pathlib.Path(sys.argv[1])
path = folder / "results.db"
with Store.open(folder / "warm.db") as store:
    store.begin(make_run().header)
if os.geteuid() == 0:
    os.chown(folder, 65534, 65534)
    os.setuid(65534)
with Store.open(path) as store:
    store.finish(make_run())
for file_mode, folder_mode in ((0o444, 0o555), (0o444, 0o755), (0o644, 0o555)):
    path.chmod(file_mode)
    folder.chmod(folder_mode)
    with Store.open(path) as store:
        before = len(store.attempts("L1"))
        with pytest.raises(Refused, match="read-only|Permission denied"):
            store.begin(make_run().header)
        folder.chmod(0o755)
        path.chmod(0o644)
        run = make_run()
        store.begin(run.header)
        store.finish(run)
        print(before, len(store.attempts("L1")))
"""
    with tempfile.TemporaryDirectory() as folder, python(code, folder) as process:
        assert process.communicate() == ("1 2\n2 3\n3 4\n", "")


@posix_only
def test_a_deleted_file_is_not_written_into_the_void(tmp_path):
    with Store.open(tmp_path / "gone" / "results.db") as store:
        run = make_run()
        store.begin(run.header)
        shutil.rmtree(tmp_path / "gone")
        with pytest.raises(StationFault, match="moved or deleted"):
            store.finish(run)
