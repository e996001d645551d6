"""A step's question in a terminal."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress

from station.cli import console
from station.engine.prompt import YES_NO, Prompt
from station.engine.runner import Listener
from station.errors import Aborted, Refused
from station.record import Result
from station.shift.messages import say


class Asking(Listener):
    """Passes the progress on, and asks whoever types. A pipe is never read: it may hold serials."""

    def __init__(self, progress: Listener, language: str = "en") -> None:
        self._progress, self._language = progress, language

    def step_started(self, name: str, done: int, total: int) -> None:
        self._progress.step_started(name, done, total)

    def result(self, result: Result) -> None:
        self._progress.result(result)

    def ask(self, prompt: Prompt) -> None:
        if not (sys.stdin and sys.stdin.isatty()):
            return
        with console.bar_hidden(self._progress):
            drop_typed_ahead()
            self._show(prompt)
            for line in _typed_lines(prompt):
                try:
                    prompt.give(line)
                except Refused:
                    self._print(say("bad_answer", self._language), "yellow")
                    self._print("> ", end="")

    def _show(self, prompt: Prompt) -> None:
        language = self._language
        for line in prompt.text.splitlines():
            self._print(f" {line} ", "bold reverse")
        if prompt.picture:
            self._print(say("question_picture", language, path=prompt.picture))
        for number, choice in enumerate(prompt.choices, 1):
            shown = say(choice, language) if prompt.choices == YES_NO else choice
            self._print(f"  {number if prompt.numbered else '-'}  {shown}")
        self._print(say("terminal_question", language, seconds=round(prompt.seconds_left)), "dim")
        self._print("> ", end="")

    def _print(self, text: str, style: str = "", end: str = "\n") -> None:
        """Standard output may be JSON."""
        plain = "".join(each if each.isprintable() else " " for each in text)
        with suppress(OSError):
            console.err.print(plain, style=style, end=end)


def _typed_lines(prompt: Prompt) -> Iterator[str]:
    """Never blocks, so that the bench is watched and an abort is seen."""
    if sys.platform == "win32":
        import msvcrt

        line = ""
        while prompt.waiting():
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                if key in "\0\xe0":
                    msvcrt.getwch()
                elif key == "\r":
                    sys.stderr.write("\n")
                    yield line
                    line = ""
                elif key == "\b" and line:
                    line = line[:-1]
                    sys.stderr.write("\b \b")
                elif key.isprintable():
                    line += key
                    sys.stderr.write(key)
                sys.stderr.flush()
    else:
        import select

        while prompt.waiting():
            if select.select([sys.stdin], [], [], 0)[0]:
                try:
                    typed = os.read(sys.stdin.fileno(), 4096)
                except OSError:
                    typed = b""
                if not typed:
                    # Whoever ends the input has not chosen the simulated answer.
                    raise Aborted("the input ended at a question")
                yield typed.decode(sys.stdin.encoding, "surrogateescape")


def drop_typed_ahead() -> None:
    """What was typed or scanned before a prompt is no answer to it."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
