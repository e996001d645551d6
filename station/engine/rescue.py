"""Switches the sources off after an abort, if the thread that runs the test is held up."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from station.bench.rig import Rig

_POLL = 0.02
_GRACE = 0.15
"""Seconds that the test gets to notice an abort by itself."""


@contextmanager
def rescuer(rig: Rig) -> Iterator[None]:
    """For a test that is waiting on a silent instrument, or stuck in a step.

    Raising from the signal handler instead could leave a library's lock held, which the way to the
    safe state then needs.
    """
    if not rig.clock.blocks:
        yield
        return
    over = threading.Event()

    def stand_by() -> None:
        while not over.wait(_POLL):
            if rig.stop_reason and not over.wait(_GRACE):
                rig.switch_sources_off()
                return

    thread = threading.Thread(target=stand_by, name="rescuer", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
