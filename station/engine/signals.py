"""Turns Ctrl-C, SIGTERM, SIGHUP and a closing Windows console into an orderly abort."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any

from station.errors import Aborted
from station.process import ENDING_SIGNALS

CLOSING_EVENTS = {2: "the console closed", 5: "the user logged off", 6: "Windows is shutting down"}
_seen: list[int] = []
"""The signals so far. A list, since a signal handler must take no lock."""
_ending: list[str] = []
"""Why the present command has been told to end; an empty reason if it is about to anyway."""


@contextmanager
def ending_on_first_signal() -> Iterator[None]:
    """For a command that a signal ends: later signals cannot cut short its report or exit code."""
    _seen.clear()

    def end(number: int, _: FrameType | None) -> None:
        if not _seen and not _ending:
            _seen.append(number)
            _ending.append(_reason(number))
            raise Aborted(_ending[0])

    previous = _install(end)
    try:
        yield
    finally:
        _ending.clear()
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_IGN if _seen else handler)


def stay_to_the_end() -> None:
    """The verdict is stored, so a signal must no longer take the place of its report."""
    _ending.append("")


def raise_if_ended() -> None:
    """Python drops an exception that a signal raises in a finalizer, as in the midst of imports."""
    if any(_ending):
        raise Aborted(_ending[0])


def _install(handler: Callable[[int, FrameType | None], None]) -> dict[int, Any]:
    """Returns the handlers that were there."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    numbers = [getattr(signal, name) for name in ENDING_SIGNALS if hasattr(signal, name)]
    return {number: signal.signal(number, handler) for number in numbers}


def _reason(number: int) -> str:
    return f"stopped by {'Ctrl-C' if number == signal.SIGINT else signal.Signals(number).name}"


@contextmanager
def catching_signals(
    interrupt: Callable[[str], None], abort_and_wait: Callable[[str], None]
) -> Iterator[None]:
    """While the block runs, signals call `interrupt` on the main thread.

    Windows ends the process as soon as its console handler returns, so that one, on a thread of
    its own, calls `abort_and_wait`.
    """

    def handle(number: int, _: FrameType | None) -> None:
        _seen.append(number)
        interrupt(_reason(number))

    with ExitStack() as undo:
        for number, previous in _install(handle).items():
            undo.callback(signal.signal, number, previous)
        if sys.platform == "win32":
            import ctypes

            prototype = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
            handler = prototype(lambda event: on_console_event(event, abort_and_wait))
            register = ctypes.windll.kernel32.SetConsoleCtrlHandler
            register(handler, True)
            undo.callback(register, handler, False)
        yield


@contextmanager
def deferring_signals() -> Iterator[None]:
    """For work with instruments that must not be broken into. A signal aborts once it is done."""
    reasons: list[str] = []
    with catching_signals(reasons.append, reasons.append):
        yield
    if reasons:
        raise Aborted(reasons[0])


def on_console_event(event: int, abort_and_wait: Callable[[str], None]) -> bool:
    """False passes Ctrl-C and Ctrl-Break on to Python's own signal handling."""
    if event in CLOSING_EVENTS:
        abort_and_wait(CLOSING_EVENTS[event])
    return event in CLOSING_EVENTS
