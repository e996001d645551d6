"""The log: errors with their tracebacks, warnings, steps' prints and debugging sessions."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from station.process import printed, take_over

_LARGEST = 5_000_000
_until_the_end = ExitStack()


class _File(RotatingFileHandler):
    """A log that cannot be written costs only the log."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(Exception):
            try:
                if self.shouldRollover(record):
                    self.doRollover()
            finally:
                # Windows cannot rename a file that another station has open.
                logging.FileHandler.emit(self, record)

    def handleError(self, record: logging.LogRecord) -> None:
        pass


def log_path() -> Path:
    return Path(os.environ.get("STATION_LOG") or "station.log")


@contextmanager
def logging_to_file() -> Iterator[None]:
    """The file is made at its first line."""
    try:
        file = _File(log_path(), "a", _LARGEST, 1, "utf-8", delay=True, errors="backslashreplace")
    except OSError:  # The current folder has been deleted.
        yield
        return
    file.setFormatter(logging.Formatter("%(asctime)s [%(process)d] %(name)s: %(message)s"))
    station, warnings = logging.getLogger("station"), logging.lastResort
    # Python shows warnings by itself only while there is no handler.
    handlers = [(station, file), (printed, file), *([(station, warnings)] if warnings else [])]
    level = station.level
    station.setLevel(logging.INFO)
    for logger, handler in handlers:
        logger.addHandler(handler)
    try:
        yield
    finally:
        station.setLevel(level)
        for logger, handler in handlers:
            logger.removeHandler(handler)
        with suppress(OSError):
            file.close()


def log_as_a_worker() -> None:
    """For a process that tests units on a command's behalf."""
    take_over(descriptors=False)
    _until_the_end.enter_context(logging_to_file())
