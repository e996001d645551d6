"""The file is moved, replaced, backed up and restored under a store that stays open."""

import shutil
import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa

from station.errors import Refused
from station.record import Verdict
from station.store import Store
from station.store.writer import Writer
from tests.store.samples import SWAPS, full_run, make_run
from tests.support import station


def record(store, *serials, **more):
    runs = [make_run(serial, second=int(serial), **more) for serial in serials]
    for run in runs:
        store.begin(run.header)
        store.finish(run)
    return runs


def held(path):
    with Store.open(path, create=False) as store:
        return list(store.runs("L1"))


@pytest.mark.parametrize("swap", SWAPS)
@pytest.mark.parametrize("when", ["between tests", "in mid-test", "after the last test"])
def test_an_older_copy_takes_the_files_place(local, path, tmp_path, swap, when, caplog):
    runs = record(local, "1", tests=1)
    shutil.copy(path, backup := tmp_path / "backup")
    # The copy's keys come to mean other tests.
    with Store.open(backup) as other:
        other.save_many([make_run(lot="other", tests=0)])
        other.finish(odd := full_run())
    runs += record(local, "2", "3", tests=5)
    local.put_note("lot", "L1", {"state": "later"})
    if when == "in mid-test":
        runs.append(make_run("4", second=4, tests=5))
        local.begin(runs[-1].header)
    swap(backup, path)
    if when == "in mid-test":
        local.finish(runs[-1])
    elif when == "between tests":
        runs += record(local, "4", tests=5)
    local.close()
    with Store.open(path) as store:
        assert (list(store.runs("L1")), store.run(odd.header.id)) == (runs, odd)
        assert (store.get_note("lot", "L1"), store.recover()) == ({"state": "later"}, [])
    assert "2 run(s) were put back" in caplog.text


def test_a_moved_file_is_whole_and_nothing_is_tested_until_one_is_back(local, path, tmp_path):
    with closing(sqlite3.connect(path)) as onlooker:
        onlooker.execute("SELECT * FROM runs").fetchall()
        runs = record(local, "1", "2")
        shutil.copy(path, tmp_path / "copied.db")
    path.rename(moved := tmp_path / "moved.db")
    assert held(moved) == held(tmp_path / "copied.db") == runs
    with pytest.raises(Refused, match="moved or deleted"):
        local.begin(make_run().header)
    Store.open(path).close()
    runs += record(local, "3")
    assert (held(path), held(moved)) == (runs, runs[:2])


@pytest.mark.parametrize("content", [b"", b"not a database" * 100])
def test_a_file_that_is_half_copied_is_left_alone(local, path, content):
    runs, whole = record(local, "1"), path.read_bytes()
    path.write_bytes(content)
    with pytest.raises(Refused, match="cannot write to"):
        local.begin(make_run().header)
    assert path.read_bytes() == content
    path.write_bytes(whole)
    assert runs + record(local, "2") == held(path)


def test_the_runs_of_a_deleted_file_are_saved_on_the_way_out(local, path):
    runs = record(local, "1", "2")
    path.unlink()
    local.close()
    (rescued,) = path.parent.glob("results.db.rescued-*")
    assert station("restore", rescued, "--db", path).code == 0
    assert held(path) == runs


def test_a_copy_that_lands_before_the_commit_costs_nothing(local, path, tmp_path, monkeypatch):
    shutil.copy(path, backup := tmp_path / "backup")
    runs, add, copies = record(local, "1", "2", tests=300), Writer.add, [backup]

    def add_then_copy(*arguments):
        added = add(*arguments)
        while copies:
            shutil.copyfile(copies.pop(), path)
        return added

    monkeypatch.setattr("station.store.database._COPY_SECONDS", 60)
    monkeypatch.setattr(Writer, "add", add_then_copy)
    assert runs + record(local, "3", tests=300) == held(path)


def test_one_that_lands_in_the_commit_stops_the_station(local, path, tmp_path, monkeypatch):
    shutil.copy(path, backup := tmp_path / "backup")
    runs = [*record(local, "1", "2", tests=300), make_run("3", second=3, tests=300)]
    commit = sa.Connection.commit
    with monkeypatch.context() as patch:
        patch.setattr(sa.Connection, "commit", lambda c: (commit(c), shutil.copyfile(backup, path)))
        local.finish(runs[-1])
    with pytest.raises(Refused, match="damaged"):
        local.begin(make_run().header)
    assert station("restore", backup, "--db", path).code == 0
    assert runs + record(local, "4") == held(path)


def test_a_lot_that_is_being_read_is_never_mixed_with_another_file(local, path, tmp_path):
    local.save_many([make_run(str(n), second=n) for n in range(101)])
    with Store.open(tmp_path / "other.db") as other:
        other.save_many([make_run(str(n), "L2") for n in range(101)])
    reading = local.runs("L1")
    next(reading)
    (tmp_path / "other.db").replace(path)
    with pytest.raises(Refused, match="replaced while it was being read"):
        list(reading)


def test_a_backup_in_mid_test_and_a_restore_that_keeps_the_newer_runs(local, path, tmp_path):
    runs, backup = record(local, "1"), tmp_path / "new folder" / "备份 1.db"
    local.begin((cut := make_run("2", second=2, verdict=Verdict.FAIL)).header)
    assert station("backup", "--db", path, "--out", backup, "--json").json["runs"] == 1
    local.finish(cut)
    assert station("backup", "--db", path, "--out", backup).code == 2
    before = backup.read_bytes()
    assert station("restore", backup, "--db", path, "--json").json["added"] == 0
    assert held(path) == [*runs, cut]

    fresh = tmp_path / "fresh.db"
    assert station("restore", backup, "--db", fresh).code == 0
    with Store.open(fresh) as store:
        assert store.recover() == [cut.header.id]
    assert station("restore", path, "--db", fresh, "--json").json["added"] == 1
    assert (held(fresh), backup.read_bytes()) == ([*runs, cut], before)
    assert [each.name for each in backup.parent.iterdir()] == [backup.name]


def test_a_damaged_file_is_no_backup_and_a_restore_sets_it_aside(local, path, tmp_path):
    runs = record(local, "1")
    local.close()
    station("backup", "--db", path, "--out", backup := tmp_path / "backup.db")
    path.write_bytes(damaged := path.read_bytes()[:9000])
    for command in (["backup", "--db", path, "--out", tmp_path / "b2"], ["restore", path]):
        done = station(*command, *["--db", backup] * (command[0] == "restore"))
        assert (done.code, "damaged" in done.err) == (2, True)
    done = station("restore", backup, "--db", path, "--json").json
    assert (held(path), (tmp_path / done["set_aside"]).read_bytes()) == (runs, damaged)
    assert "pg_dump" in station("backup", "--db", "postgresql://u@127.0.0.1/x").err
