"""`--trace`: every exchange with the instruments, under the name of its step."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.errors import Refused

if TYPE_CHECKING:
    from station.drivers.transcript import Transcript
    from station.engine.runner import Listener

Trace = Annotated[
    Path | None,
    typer.Option("--trace", metavar="FILE", help="Save every exchange, with its time and step."),
]


@contextmanager
def tracing(transcript: Transcript, path: Path | None) -> Iterator[None]:
    """By whole lines, so that a killed run leaves its trace. A full disk costs only the trace."""
    if path is None:
        yield
        return
    try:
        sink = transcript.sink = path.open("w", encoding="utf-8", buffering=1)
    except OSError as error:
        raise Refused(f"cannot write {path}: {error.strerror}") from None
    try:
        yield
    finally:
        transcript.sink = None
        with suppress(OSError):
            sink.close()
        if transcript.sink_error:
            typer.echo(f"station: {path} is incomplete: {transcript.sink_error}", err=True)


def add_heading(transcript: Transcript, heading: str) -> None:
    if sink := transcript.sink:
        # The next exchange meets the same trouble, and reports it.
        with suppress(OSError):
            sink.write(f"# {heading}\n")


def name_steps(transcript: Transcript, listener: Listener) -> None:
    """Have the listener also head each step's exchanges in the trace."""
    hear = listener.step_started

    def step_started(name: str, done: int, total: int) -> None:
        add_heading(transcript, f"step {name}")
        hear(name, done, total)

    listener.step_started = step_started  # type: ignore[method-assign]
