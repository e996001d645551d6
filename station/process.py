"""Keeps a workspace's code from ending the process, or taking its streams, signals or folder.

Whose call it is shows in the stack, so a thread or an exit handler that a step leaves behind is
held to the same rules. This guards against mistakes: a sequence is trusted code.
"""

from __future__ import annotations

import io
import logging
import os
import shutil
import signal
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn, TextIO

from station.errors import StationFault

WORKSPACE_PACKAGE = "_workspace_"
"""How the name of each module that comes from a workspace begins."""
ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_STREAMS = ("stdin", "stdout", "stderr")

printed = logging.getLogger("station.printed")
"""Each line that a step prints. It has been shown already, so it goes only to the log file."""
printed.propagate = False
_owned_by: list[int] = []
"""This process's id, if it is the `station` command and not someone else's program."""


def _is_a_steps_call(also: tuple[str, ...] = ()) -> bool:
    """By the nearest caller that is the workspace's or the station's; libraries serve either."""
    frame: FrameType | None = sys._getframe(1).f_back
    while frame:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith((WORKSPACE_PACKAGE, *also)):
            return True
        if module.startswith("station."):
            return False
        frame = frame.f_back
    return bool(_owned_by)


def place_in_workspace(error: BaseException) -> str:
    """The last line of a workspace's code that the error passed through, if any."""
    places = [
        f"{frame.f_code.co_filename}:{line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).startswith(WORKSPACE_PACKAGE)
    ]
    return places[-1] if places else ""


@cache
def guard_calls() -> None:
    """Before a workspace's code is first imported."""
    process = os.getpid()
    kept = {getattr(signal, name, None) for name in (*ENDING_SIGNALS, "SIGPIPE")}

    def divert(owner: object, name: str, instead: Callable[..., object]) -> None:
        real = getattr(owner, name)

        @wraps(real)
        def diverted(*args: Any, **kwargs: Any) -> object:
            # A child that a step has forked must be able to end.
            if os.getpid() == process and _is_a_steps_call():
                return instead(real, *args, **kwargs)
            return real(*args, **kwargs)

        setattr(owner, name, diverted)

    def leave(_: object, status: int) -> NoReturn:
        raise SystemExit(status)

    def replace_program(*_: object, **__: object) -> NoReturn:
        raise StationFault("a step may not replace the station's process: use `subprocess`")

    def handle(real: Callable[..., object], number: int, handler: object) -> object:
        if number not in kept:
            return real(number, handler)
        printed.info("A handler for signal %d was not installed: the station needs it.", number)
        return signal.getsignal(number)

    divert(os, "_exit", leave)
    divert(os, "execv", replace_program)
    divert(os, "execve", replace_program)
    divert(signal, "signal", handle)


@contextmanager
def contained() -> Iterator[None]:
    """Around a workspace's code: the current folder and the streams are put back after it."""
    process, streams = os.getpid(), {name: getattr(sys, name) for name in _STREAMS}
    folder = _current_folder()
    try:
        yield
    finally:
        if os.getpid() != process:
            os._exit(1)  # A step's fork must not go on to give a verdict of its own.
        if folder and _current_folder() != folder:
            with suppress(OSError):
                os.chdir(folder)
        for name, stream in streams.items():
            if type(stream) is _Switch:
                setattr(sys, name, stream)


def _current_folder() -> Path | None:
    try:
        return Path.cwd()
    except OSError:
        return None


class _Switch:
    """One stream for the station, and another for steps."""

    def __init__(self, own: TextIO, for_steps: Any, also: tuple[str, ...] = ()) -> None:
        vars(self).update(_own=own, _for_steps=for_steps, _also=also)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._for_steps if _is_a_steps_call(self._also) else self._own, name)

    def __iter__(self) -> Iterator[str]:
        lines: Iterator[str] = iter(self._for_steps if _is_a_steps_call() else self._own)
        return lines

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._own)


class _NoInput(io.TextIOBase):
    def read(self, size: int | None = -1) -> NoReturn:
        raise StationFault(
            "a step may not read standard input, where the next serial may be waiting: "
            "ask the operator with `dut.ask`"
        )

    readline = read

    @property
    def buffer(self) -> _NoInput:
        return self

    def close(self) -> None:
        """The built-in `exit` calls this."""


class _Prints(io.TextIOBase):
    """Shows on standard error, and logs. A terminal that has gone is no fault of the step's."""

    encoding = "utf-8"

    def __init__(self, shown: TextIO | None) -> None:
        self._shown, self._line = shown, ""

    def write(self, text: str) -> int:
        starts_a_line = not self._line
        *lines, self._line = (self._line + text).split("\n")
        for line in lines:
            printed.info("%s", line)
        if self._shown and text:
            with suppress(OSError, ValueError):
                if starts_a_line and self._shown.isatty():
                    # Over the progress bar, which is then drawn again below.
                    self._shown.write(f"\r{' ' * (shutil.get_terminal_size().columns - 1)}\r")
                self._shown.write(text)
                self._shown.flush()
        return len(text)

    def fileno(self) -> int:
        return 2

    @property
    def buffer(self) -> _PrintedBytes:
        return _PrintedBytes(self)

    def detach(self) -> Any:
        return self.buffer

    def reconfigure(self, **_: object) -> None:
        """It takes any text as it is."""

    def close(self) -> None:
        """Later steps print too."""


class _PrintedBytes(io.RawIOBase):
    def __init__(self, text: _Prints) -> None:
        self._text = text

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._text.write(bytes(data).decode(errors="replace"))
        return len(data)


def _switch_streams() -> None:
    prints = _Prints(sys.stderr)
    # A sequence's `logging.basicConfig` may name standard output, for every library's records.
    switches = {"stdin": (_NoInput(), ()), "stdout": (prints, ("logging",)), "stderr": (prints, ())}
    for name, (for_steps, also) in switches.items():
        if (own := getattr(sys, name)) is not None and type(own) is not _Switch:
            setattr(sys, name, _Switch(own, for_steps, also))


@contextmanager
def streams_kept() -> Iterator[None]:
    """While the block runs, a step's prints go to standard error, and it has no input."""
    before = {name: getattr(sys, name) for name in _STREAMS}
    _switch_streams()
    try:
        yield
    finally:
        for name, stream in before.items():
            setattr(sys, name, stream)


def take_over(*, descriptors: bool) -> None:
    """Like `streams_kept`, until the process ends.

    With `descriptors`, the station's input and output move to private ones, out of reach of a
    subprocess or a C library.
    """
    _owned_by.append(os.getpid())
    if descriptors and all(isinstance(getattr(sys, n), io.TextIOWrapper) for n in _STREAMS):
        # Windows finds its console by these descriptors.
        if not (sys.platform == "win32" and sys.stdin.isatty()):
            with Path(os.devnull).open("rb") as nothing:
                sys.stdin = _moved(sys.stdin, "r", nothing.fileno())
        if not sys.stdout.isatty():
            sys.stdout = _moved(sys.stdout, "w", sys.stderr.fileno())
    _switch_streams()


def _moved(stream: Any, mode: str, in_its_place: int) -> TextIO:
    private = os.dup(stream.fileno())
    os.dup2(in_its_place, stream.fileno())
    eager = stream.write_through
    binary: Any = open(private, f"{mode}b", 0 if eager and mode == "w" else -1, closefd=False)  # noqa: SIM115
    return io.TextIOWrapper(binary, stream.encoding, stream.errors, write_through=eager)
