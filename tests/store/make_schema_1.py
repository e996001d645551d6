"""Made `schema_1.tar.xz`. It runs only on the code of commit 278843f, and is never run again.

In an empty folder, with a checkout of that commit on PYTHONPATH: `python make_schema_1.py`.
"""

import json
import os
import shutil
import socket
import subprocess
import tarfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from uuid import uuid4

from station.record import Status, Verdict
from station.session import Listener, Session, Unit, Workspace, load_program
from station.store import Store
from tests.coverage.guide import blocks, save
from tests.store.postgres import PASSWORD, find_binaries, running_server
from tests.support import STATION, station


class AbortsAtAFailure(Listener):
    def __init__(self, session):
        self._station = session.station

    def result(self, result):
        if result.status is Status.FAIL:
            self._station.abort()


def make_runs():
    operate = [*STATION, "operate", "--sim", "--operator", "op-1", "--part", "EX100"]
    scans = ":golden G1\nA1\n:defect dead_output\nA2\nA2\n:close\n"
    subprocess.run([*operate, "--lot", "closed", "--station", "st-1"], input=scans, text=True)
    program = load_program(Workspace.find(), "EX100")
    with Store.open("results.db") as store, Session.simulated(program, store, name="st-1") as bench:
        bad = Unit(settings={"quiescent_current": 300e-6})
        bench.test("aborted", "L1", unit=bad, listener=AbortsAtAFailure(bench))
        bench.test("aborted", "L1")
        passed = bench.test("clock", "L1")
        failed = Session.simulated(program, None, name="st-1").test("clock", "L1", unit=bad)
        earlier = passed.header.started_at - timedelta(hours=1)
        store.finish(replace(failed, header=replace(failed.header, started_at=earlier)))
        store.begin(replace(passed.header, id=uuid4().hex, serial="killed"))
    with Store.open("results.db") as store:
        runs = [run for lot in store.lots() for run in store.runs(lot.name)]
    assert {run.verdict for run in runs} == {Verdict.PASS, Verdict.FAIL, Verdict.ABORTED}
    Path("runs.json").write_text(json.dumps([run.as_json() for run in runs]), encoding="utf-8")


def main():
    for name, _, text in blocks():
        if name:
            save(Path(name), text)
    shutil.copytree(Workspace.shipped().templates, "reports/templates")
    make_runs()
    for format in ("csv", "xlsx", "parquet", "stdf"):
        assert station("export", "closed", "--out", f"closed.{format}").code == 0
    os.environ["PGPASSWORD"] = PASSWORD
    with running_server(find_binaries()) as server:
        url = server.new_database()
        assert station("sync", "--to", url).code == 0
        subprocess.run([server.binaries / "pg_dump", "-f", "centre.sql", url], check=True)
    print(station("summary", "L1").out)
    # The sync marks hold this computer's name and folder.
    dump = Path("centre.sql").read_text(encoding="utf-8")
    place = f"{socket.gethostname()} {Path('results.db').resolve()}"
    Path("centre.sql").write_text(dump.replace(place, "st-1 results.db"), encoding="utf-8")
    files = [path for path in sorted(Path().rglob("*.*")) if "__pycache__" not in path.parts]
    with tarfile.open("schema_1.tar.xz", "w:xz") as archive:
        for path in files:
            archive.add(path)


if __name__ == "__main__":
    main()
