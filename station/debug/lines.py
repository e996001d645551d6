"""The console's input. It is read aside, so that the main thread goes on watching the bench."""

from __future__ import annotations

import io
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from prompt_toolkit.document import Document

T = TypeVar("T")
_TRIES_TO_WITHDRAW = 40


def aside(task: Callable[[], T]) -> Future[T]:
    """On a thread that does not keep the program from ending."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(task())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome


class Script:
    """Lines from a pipe or a file."""

    typed = False

    def __init__(self) -> None:
        self._reading: Future[str] | None = None
        if isinstance(sys.stdin, io.TextIOWrapper) and not self.typed:
            sys.stdin.reconfigure(encoding="utf-8", errors="replace")

    def next(self, prompt: str) -> Future[str]:
        """The same line until it is taken."""
        self._reading = self._reading or aside(lambda: self._read(prompt))
        return self._reading

    def take(self) -> str:
        """Raises `EOFError` at the end, and `KeyboardInterrupt` for Ctrl-C at the prompt."""
        reading, self._reading = self._reading, None
        assert reading
        try:
            return reading.result()
        except OSError:
            raise EOFError from None

    def withdraw(self) -> None:
        """Take the prompt off the screen, if there is one."""

    def _read(self, prompt: str) -> str:
        if not (line := sys.stdin.readline()):
            raise EOFError
        return line.lstrip("\ufeff")


class Keyboard(Script):
    """With history, and completion from `choices`, which is given the words so far."""

    typed = True

    def __init__(self, choices: Callable[[list[str]], Iterable[str]], history: Path) -> None:
        from prompt_toolkit import PromptSession
        from prompt_toolkit.completion import Completer, Completion
        from prompt_toolkit.history import FileHistory, History, InMemoryHistory
        from prompt_toolkit.output import create_output

        class Words(Completer):
            def get_completions(self, document: Document, _: object) -> Iterator[Completion]:
                before, _, begun = document.text_before_cursor.rpartition(" ")
                for word in choices(before.split()):
                    if word.casefold().startswith(begun.casefold()):
                        yield Completion(word, -len(begun))

        super().__init__()
        remembered: History = InMemoryHistory()
        with suppress(OSError):
            history.parent.mkdir(parents=True, exist_ok=True)
            history.open("ab").close()
            remembered = FileHistory(history)
        self._session: PromptSession[str] = PromptSession(
            history=remembered,
            completer=Words(),
            complete_while_typing=False,
            output=create_output(always_prefer_tty=True),
        )
        self._begun = ""

    def withdraw(self) -> None:
        """A line that was entered just now was meant for another state, so it is offered again."""
        reading, self._reading, app = self._reading, None, self._session.app

        def leave() -> None:
            if app.is_running and not app.is_done:
                app.erase_when_done = True
                app.exit(result=app.current_buffer.text)

        for _ in range(_TRIES_TO_WITHDRAW if reading else 0):
            assert reading
            if reading.done():
                self._begun = "" if reading.exception() else reading.result()
                return
            if loop := app.loop:
                with suppress(RuntimeError):
                    loop.call_soon_threadsafe(leave)
            wait([reading], 0.05)

    def _read(self, prompt: str) -> str:
        begun, self._begun = self._begun, ""
        self._session.app.erase_when_done = False
        return self._session.prompt(
            prompt, default=begun, handle_sigint=False, set_exception_handler=False
        )
