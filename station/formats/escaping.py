"""Text made safe for a format, in ways that an import undoes exactly."""

import re
from functools import lru_cache

_PERCENT = r"%(?=[0-9A-F]{2})"
_NOT_ASCII = re.compile(rf"[^ -~]|{_PERCENT}")
# XML holds no control characters, and xlsx gives `_x0041_` and a leading `<r>` other meanings.
_NOT_FOR_CELLS = re.compile(
    rf"[\x00-\x1f\ud800-\udfff\ufffe\uffff]|{_PERCENT}|_(?=x[0-9A-Fa-f]{{4}})|^<(?=r>)"
)
_ESCAPES = re.compile("(?:%[0-9A-F]{2})+")
_NEEDS_APOSTROPHE = re.compile(r"[-=+@'\s＝＋－＠]")


def _escape(found: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in found[0].encode("utf-8", "surrogatepass"))


def _restore(found: re.Match[str]) -> str:
    try:
        return bytes.fromhex(found[0].replace("%", "")).decode("utf-8", "surrogatepass")
    except UnicodeDecodeError:
        return found[0]


def for_ascii(text: str) -> str:
    return _NOT_ASCII.sub(_escape, text)


@lru_cache(maxsize=4096)
def for_cell(text: str) -> str:
    return _NOT_FOR_CELLS.sub(_escape, text)


@lru_cache(maxsize=4096)
def for_csv(text: str) -> str:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads."""
    text = for_cell(text)
    return f"'{text}" if _NEEDS_APOSTROPHE.match(text) else text


def unescape(text: str) -> str:
    return _ESCAPES.sub(_restore, text) if "%" in text else text


def from_csv(text: str) -> str:
    guarded = text.startswith("'") and _NEEDS_APOSTROPHE.match(text, 1)
    return unescape(text[1:] if guarded else text)
