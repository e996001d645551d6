"""Serials, lots and operators as people and scanners enter them."""

import unicodedata

from station.errors import Refused

LONGEST_NAME = 120


def clean_name(text: str, what: str) -> str:
    """Drops the white space that scanners add. Everything else, leading zeros too, is kept."""
    name = unicodedata.normalize("NFC", text).strip()
    if not name:
        raise Refused(f"the {what} is empty")
    if len(name) > LONGEST_NAME:
        raise Refused(f"the {what} is longer than {LONGEST_NAME} characters")
    for character in name:
        if unicodedata.category(character) in ("Cc", "Cs"):
            raise Refused(f"the {what} holds the unprintable character U+{ord(character):04X}")
    return name
