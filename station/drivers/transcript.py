"""What was said to the instruments, what they answered, and how long it took."""

from collections import deque
from typing import TextIO

from station.clock import Clock

_KEPT = 40
_LONGEST_TEXT = 400

_Exchange = tuple[float, float, str, str, object]


class Transcript:
    """Keeps the last exchanges; with a `sink`, writes every one as a line too."""

    def __init__(self, clock: Clock) -> None:
        self.sink: TextIO | None = None
        self.sink_error: str | None = None
        """Why the trace stops short, if it does."""
        self.seconds_by_role: dict[str, float] = {}
        """Where instruments worked at the same time, that time goes to the first to finish."""
        self._counted: deque[tuple[float, float]] = deque(maxlen=_KEPT)
        self._now = clock.now
        self._began = clock.now()
        self._recent: deque[_Exchange] = deque(maxlen=_KEPT)

    def note(self, role: str, started: float, sent: str, answer: object = "") -> None:
        """Record an exchange that began at the clock time `started` and has just ended."""
        ended = self._now()
        seconds, uncounted = ended - started, self._uncounted(started, ended)
        self.seconds_by_role[role] = self.seconds_by_role.get(role, 0.0) + uncounted
        exchange = (started - self._began, seconds, role, sent, answer)
        self._recent.append(exchange)
        if (sink := self.sink) is not None:
            try:
                sink.write(_line(exchange) + "\n")
            except RuntimeError:
                pass  # A signal handler came in during another line; the ring still has this one.
            except (OSError, ValueError) as error:
                # A full disk must never come between the station and an off command.
                self.sink, self.sink_error = None, str(error)

    def _uncounted(self, start: float, end: float) -> float:
        seconds, counted = end - start, self._counted
        try:
            while counted[-1][1] > start:
                since, until = counted.pop()
                seconds -= until - max(since, start)
                start = min(since, start)
        except IndexError:
            pass
        counted.append((start, end))
        return max(seconds, 0.0)

    def last(self) -> tuple[str, ...]:
        """The latest exchanges, oldest first."""
        return tuple(map(_line, self._recent.copy()))


def printable(text: str, longest: int = _LONGEST_TEXT) -> str:
    """An instrument's bytes as one short line of ASCII that is safe for any terminal."""
    shown = text[:longest].encode("unicode_escape").decode("ascii")
    return shown + "..." if len(text) > longest else shown


def _line(exchange: _Exchange) -> str:
    at, seconds, role, sent, answer = exchange
    line = f"{at:10.4f} s {seconds * 1e3:7.1f} ms {role:<9} {printable(sent)}"
    return f"{line} -> {printable(str(answer))}" if answer != "" else line
