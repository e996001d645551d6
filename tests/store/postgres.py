"""A real PostgreSQL on loopback.

In a conftest.py: `from tests.store.postgres import centre_url, postgres  # noqa: F401`.
"""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import psycopg
import pytest

USER = "station"
PASSWORD = "not-a-real-s3cret"


def find_binaries():
    """The folder that holds the server's programs, or None."""
    if on_path := shutil.which("initdb"):
        return Path(on_path).resolve().parent
    installed = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    newest = max(installed, key=lambda path: float(path.parts[-3]), default=None)
    return newest.parent if newest else None


def _unprivileged():
    """Arguments for `subprocess.run`: PostgreSQL does not run as root."""
    if os.name != "posix" or os.geteuid() != 0:
        return {}
    import pwd

    try:
        account = pwd.getpwnam("postgres")
    except KeyError:
        account = pwd.getpwnam("nobody")
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}


class Postgres:
    def __init__(self, binaries, folder, durable):
        self.binaries, self._folder, self._account = binaries, folder, _unprivileged()
        self._data = folder / "data"
        (folder / "password").write_text(PASSWORD, encoding="utf-8")
        if self._account:
            for path in (folder, folder / "password"):
                os.chown(path, self._account["user"], self._account["group"])
        self._run(
            *("initdb", "-D", self._data, "-U", USER, "--pwfile", folder / "password"),
            *("-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "--no-sync"),
        )
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        with (self._data / "postgresql.conf").open("a", encoding="utf-8") as settings:
            settings.write(
                f"listen_addresses = '127.0.0.1'\nport = {self.port}\n"
                f"unix_socket_directories = ''\nfsync = {'on' if durable else 'off'}\n"
                "timezone = 'Asia/Shanghai'\n"
            )

    def _run(self, program, *arguments):
        # Into a file, not a pipe, which the server would inherit and hold open.
        with tempfile.TemporaryFile() as output:
            command = [self.binaries / program, *arguments]
            done = subprocess.run(
                command,
                cwd=self._folder,
                stdout=output,
                stderr=output,
                timeout=120,
                **self._account,
            )
            output.seek(0)
            if done.returncode:
                raise RuntimeError(f"{program} failed: {output.read().decode(errors='replace')}")

    def start(self):
        self._run("pg_ctl", "-D", self._data, "-w", "start")

    def stop(self):
        """As a crash would: no goodbye to clients, and recovery at the next start."""
        if (self._data / "postmaster.pid").exists():
            self._run("pg_ctl", "-D", self._data, "-w", "-m", "immediate", "stop")

    def url(self, database):
        """Without the password, which belongs in PGPASSWORD."""
        return f"postgresql://{USER}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        name = f"results_{uuid4().hex[:12]}"
        execute(self.url("postgres"), f"CREATE DATABASE {name}")
        return self.url(name)


def execute(url, statement):
    """Run plain SQL, and return its rows."""
    with psycopg.connect(url, password=PASSWORD, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else []


@contextmanager
def running_server(binaries, durable=False):
    # Not pytest's tmp_path: the server's account may not enter it.
    with tempfile.TemporaryDirectory(prefix="station-pg-") as folder:
        server = Postgres(binaries, Path(folder), durable)
        try:
            server.start()
            yield server
        finally:
            server.stop()


@pytest.fixture(scope="session")
def postgres():
    """One server for each test process. A test that stops it starts it again."""
    binaries = find_binaries()
    if binaries is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("PostgreSQL's initdb is neither on PATH nor in /usr/lib/postgresql/*/bin")
    with running_server(binaries) as server:
        yield server


@pytest.fixture
def centre_url(postgres, monkeypatch):
    """The URL of an empty database, with its password in PGPASSWORD."""
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    return postgres.new_database()
