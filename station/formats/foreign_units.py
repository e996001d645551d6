"""Units as other testers and spreadsheets spell them, often all in one case."""

import re
import unicodedata

from station.units import Unit, parse_unit

_BASES = {"v": "V", "volt": "V", "a": "A", "amp": "A", "w": "W", "hz": "Hz", "ohm": "ohm"}
_ANY_CASE = re.compile(r"([pnuμmk]?)(v|a|w|hz|(?:volt|amp|ohm)s?)")
_MILLI_OR_MEGA = re.compile(r"M(V|A|W|S|F|OHMS?)|mhz")


def known_unit(text: str) -> Unit | None:
    """`MA` may be milli or mega, so it stays a unit of its own and its figures are not scaled."""
    if _MILLI_OR_MEGA.fullmatch(text):
        return Unit(text, 0, text)
    if text.lower() == "db":
        return Unit("dB", 0, "dB")
    try:
        return parse_unit(text)
    except ValueError:
        found = _ANY_CASE.fullmatch(unicodedata.normalize("NFKC", text).lower())
    if not found:
        return None
    prefix = "M" if text.startswith("M") else found[1]
    return parse_unit(prefix + _BASES[found[2].removesuffix("s")])


def any_unit(text: str) -> Unit:
    return known_unit(text) or Unit(text, 0, text)
