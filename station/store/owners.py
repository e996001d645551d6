"""Who is still running: a store that begins runs holds a file lock, which dies with its process."""

import socket
import time
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from threading import Lock
from uuid import uuid4

from filelock import BaseFileLock, FileLock, Timeout


class Owners:
    def __init__(self, database_path: Path | None) -> None:
        if database_path:
            self._folder, self._prefix = database_path.parent, f"{database_path.name}-"
            self._scope = "run"
        else:
            # A server is shared, and only the computer that began a run can see its lock.
            self._folder, self._prefix = Path.home() / ".ccfl-station", ""
            place = f"{socket.gethostname()} {self._folder}"
            self._scope = sha256(place.encode(errors="replace")).hexdigest()[:16]
        self.me = f"{self._scope}-{uuid4().hex}"
        self._held: BaseFileLock | None = None
        self._guard = Lock()

    def hold(self) -> None:
        with self._guard:
            if self._held is None:
                self._folder.mkdir(exist_ok=True)
                lock = FileLock(self._file(self.me), thread_local=False)
                lock.acquire(timeout=5)
                self._held = lock

    def release(self) -> None:
        with self._guard:
            if self._held is not None:
                self._held.release()
                self._held = None
                self._remove(self.me)

    def has_died(self, owner: str) -> bool:
        """Also clears away a dead owner's lock file."""
        scope, _, token = owner.partition("-")
        if scope != self._scope or not token.isalnum():
            return False
        if self._file(owner).exists():
            try:
                with FileLock(self._file(owner), timeout=0):
                    pass
            except (Timeout, OSError):
                return False
            self._remove(owner)
        return True

    def sweep(self) -> None:
        """Clear away the lock files of processes that died between runs."""
        with suppress(OSError):
            for file in self._folder.glob(f"*{self._scope}-*.lock"):
                # A new file may be one that its owner is just about to lock.
                if file.name.startswith(self._prefix) and time.time() - file.stat().st_mtime > 60:
                    self.has_died(file.stem.removeprefix(self._prefix))

    def _file(self, owner: str) -> Path:
        return self._folder / f"{self._prefix}{owner}.lock"

    def _remove(self, owner: str) -> None:
        with suppress(OSError):
            self._file(owner).unlink()
