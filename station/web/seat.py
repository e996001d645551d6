"""Which of several open windows runs the station."""

import threading
import time

from station.shift.messages import Declined

_SILENCE = 5.0
"""Seconds after which a window that has stopped asking for the state loses the seat."""


class Seat:
    """Each page names itself in a header. A request without one comes from a program."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tab, self._heard = "", 0.0
        self._left = ""

    def claim(self, tab: str | None, *, by_force: bool = False) -> bool:
        if tab is None:
            return True
        with self._lock:
            vacant = not self._tab or time.monotonic() - self._heard > _SILENCE
            # A page's last poll may arrive after its farewell.
            if by_force or tab == self._tab or (vacant and tab != self._left):
                self._tab, self._heard = tab, time.monotonic()
            return tab == self._tab

    def require(self, tab: str | None) -> None:
        if not self.claim(tab):
            raise Declined("other_tab")

    def leave(self, tab: str | None) -> None:
        with self._lock:
            if tab == self._tab:
                self._tab, self._left = "", self._tab
