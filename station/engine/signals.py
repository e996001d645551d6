"""Turns Ctrl-C, SIGTERM, SIGHUP and a closing Windows console into an orderly abort."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
CLOSING_EVENTS = {2: "the console closed", 5: "the user logged off", 6: "Windows is shutting down"}


@contextmanager
def catching_signals(
    interrupt: Callable[[str], None], abort_and_wait: Callable[[str], None]
) -> Iterator[None]:
    """While the block runs, signals call `interrupt` on the main thread.

    Windows ends the process as soon as its console handler returns, so that one, on a thread of
    its own, calls `abort_and_wait`.
    """

    def handle(number: int, _: FrameType | None) -> None:
        name = signal.Signals(number).name
        interrupt("stopped by Ctrl-C" if name == "SIGINT" else f"stopped by {name}")

    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            for name in _NAMES:
                if number := getattr(signal, name, None):
                    undo.callback(signal.signal, number, signal.signal(number, handle))
        if sys.platform == "win32":
            import ctypes

            prototype = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
            handler = prototype(lambda event: on_console_event(event, abort_and_wait))
            register = ctypes.windll.kernel32.SetConsoleCtrlHandler
            register(handler, True)
            undo.callback(register, handler, False)
        yield


def on_console_event(event: int, abort_and_wait: Callable[[str], None]) -> bool:
    """False passes Ctrl-C and Ctrl-Break on to Python's own signal handling."""
    if event in CLOSING_EVENTS:
        abort_and_wait(CLOSING_EVENTS[event])
    return event in CLOSING_EVENTS
