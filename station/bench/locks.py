"""Locks between the processes of one computer, which end with the process that holds them."""

import hashlib
import os
import tempfile
from pathlib import Path

from filelock import FileLock


def computer_lock(key: str) -> FileLock:
    name = f"ccfl-station-{hashlib.sha256(os.fsencode(key)).hexdigest()[:16]}.lock"
    return FileLock(Path(tempfile.gettempdir()) / name, mode=0o666, thread_local=False)


def address_lock(address: str, purpose: str = "") -> FileLock:
    """By address, so that two files which name the same instrument exclude each other too."""
    key = address.casefold().replace("localhost", "127.0.0.1").replace("tcpip0:", "tcpip:")
    return computer_lock(purpose + key)
