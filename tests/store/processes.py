"""Other processes, and waiting for them."""

import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

_PRELUDE = "import sys\nfrom station.store import Store\nfrom tests.store.samples import *\n"


@contextmanager
def python(code, *arguments):
    """A running script, which is killed on the way out."""
    with subprocess.Popen(
        [sys.executable, "-c", _PRELUDE + code, *map(str, arguments)],
        cwd=Path(__file__).parents[2],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
