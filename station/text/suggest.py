"""The ending of a message about a name that is not known."""

from collections.abc import Iterable
from difflib import get_close_matches


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The nearest known name as a question or, if none is near, all of them."""
    folded = {choice.casefold(): choice for choice in known}
    if near := get_close_matches(name.casefold()[:100], folded, n=1):
        return f"; did you mean {folded[near[0]]!r}?"
    return f"; the choices are {', '.join(folded.values())}" if folded else ""
