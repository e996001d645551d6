"""Watches a served bench from outside, over sockets of its own."""

import socket
import subprocess
import time
from contextlib import contextmanager

from tests.support import MODULE, STATION


def ask(address, query):
    _, host, port, _ = address.split("::")
    with socket.create_connection((host, int(port)), timeout=5) as link:
        link.sendall(f"{query}\n".encode())
        return link.makefile().readline().strip()


def sources_on(addresses):
    queries = [("supply", ":OUTP? CH1"), ("smu", ":OUTP?"), ("smu2", ":OUTP?")]
    queries += [("generator", ":OUTP1?"), ("generator", ":OUTP2?")]
    return [role for role, query in queries if ask(addresses[role], query) in ("1", "ON")]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def powered_module(addresses, bench):
    """A run in another process, from the moment at which the lamps are lit."""
    command = [*STATION, "run", MODULE, "--serial", "1", "--bench", str(bench), "--json"]
    with subprocess.Popen(command, cwd=bench.parent, stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: float(ask(addresses["supply"], ":MEAS:CURR? CH1")) > 0.1)
            yield process
        finally:
            process.kill()
