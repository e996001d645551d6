"""Readable text in a terminal or a pipe whose code page lacks a sign."""

import codecs
import unicodedata
from typing import Any

_SPELT = {
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "±": "+/-",
    "×": "x",
    "÷": "/",
    "→": "->",
    "µ": "u",
    "μ": "u",
    "Ω": "ohm",
    "°": "deg",
    "σ": "sigma",
    "Δ": "delta",
    "∞": "inf",
    "²": "^2",
    "√": "sqrt",
    "✓": "+",
    "✗": "x",
    "■": "#",
    "·": ".",
    "•": "*",
    **dict.fromkeys("−–—─━", "-"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”", '"'),
}


def _spelt(sign: str) -> str:
    if spelt := _SPELT.get(unicodedata.normalize("NFC", sign)):
        return spelt
    plain = "".join(c for c in unicodedata.normalize("NFKD", sign) if not unicodedata.combining(c))
    # An escape still tells two serials apart.
    return plain if plain.isascii() else sign.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


def keep_readable(*streams: Any) -> None:
    codecs.register_error("station-spelt", _spell_out)
    for stream in streams:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="station-spelt")
