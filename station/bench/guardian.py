"""A small process that outlives the station, and switches the sources off if the station dies.

The station sends it one line that says where the sources are. A second line dismisses it; the
end of its input without one means that the station is gone.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path

from filelock import FileLock, Timeout

from station.bench.locks import address_lock
from station.errors import Refused
from station.ports import Placement, Timing

_LONGEST_WORK = 15.0
_POLL = 0.1


def start_helper(
    main: Callable[[], None], orders: object, *, answers: bool = False
) -> subprocess.Popen[bytes]:
    """Run this function in a process that the console's signals do not reach."""
    path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    name, flags = main.__name__, 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    helper = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {main.__module__} import {name}; {name}()"],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE if answers else subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(path)},
        start_new_session=True,
        creationflags=flags,
    )
    assert helper.stdin
    helper.stdin.write(json.dumps(orders).encode() + b"\n")
    return helper


def end_helper(helper: subprocess.Popen[bytes]) -> None:
    with helper:
        helper.kill()


def placement_from(fields: Mapping[str, object]) -> Placement:
    return Placement(**{**fields, "timing": Timing(**fields["timing"])})  # type: ignore[arg-type]


def _duty(placement: Placement) -> FileLock:
    """Held by the guardian of this instrument for as long as it lives."""
    return address_lock(placement.address, "guardian")


def wait_for_guardians(placements: Mapping[str, Placement]) -> None:
    """That of a station which has just died may still be switching these off."""
    for placement in placements.values():
        with suppress(Timeout, OSError), _duty(placement).acquire(timeout=_LONGEST_WORK):
            pass


class Guardian:
    def __init__(self, visa_library: str, sources: Mapping[str, Placement]) -> None:
        if Path(visa_library).is_file():
            visa_library = str(Path(visa_library).resolve())
        self._orders = {
            "station": os.getpid(),
            "visa_library": visa_library,
            "sources": {role: asdict(placement) for role, placement in sources.items()},
        }
        self.process = self._start()

    def _start(self) -> subprocess.Popen[bytes]:
        try:
            return start_helper(_guard, self._orders)
        except OSError as error:
            raise Refused(f"the guardian process does not start: {error}") from None

    def keep_alive(self) -> None:
        if self.process.poll() is not None:
            end_helper(self.process)
            self.process = self._start()

    def dismiss(self) -> None:
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.write(b"dismissed\n")
        end_helper(self.process)


def _station_dies(station: int) -> bool:
    last_words: list[bytes] = []
    listener = threading.Thread(target=lambda: last_words.append(os.read(0, 1)), daemon=True)
    listener.start()
    # A process that the station has forked keeps the pipe open. Windows has no fork.
    while listener.is_alive() and (sys.platform == "win32" or os.getppid() == station):
        listener.join(_POLL)
    return not any(last_words)


def _guard() -> None:
    with open(0, "rb", buffering=0, closefd=False) as pipe:
        orders = json.loads(pipe.readline())
    sources = {role: placement_from(fields) for role, fields in orders["sources"].items()}
    os.chdir(Path(__file__).parent)  # The station's folder may be deleted, and imports then fail.
    with ExitStack() as duties:
        for placement in sources.values():
            with suppress(Timeout, OSError):
                duties.enter_context(_duty(placement).acquire(timeout=0))
        # Now, so that nothing is left to load at the moment of need.
        import station.drivers.real_visa  # noqa: F401
        from station.bench.sources import alarm, connect_and_switch_off
        from station.drivers import real_ports
        from station.drivers.catalog import is_file, load

        for placement in sources.values():
            if is_file(placement.model):
                with suppress(Refused):
                    load(placement.model)
        if _station_dies(orders["station"]):
            _, hazards = connect_and_switch_off(real_ports(orders["visa_library"]), sources)
            news = alarm(hazards) if hazards else "Its guardian has switched the sources off."
            with suppress(OSError):
                print(f"station: a program ended with its bench open. {news}", file=sys.stderr)
