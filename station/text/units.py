"""Quantities as people write them, such as "350 mV", read into SI base units."""

import re
import unicodedata
from decimal import Decimal
from math import isfinite
from typing import Annotated, Any, NamedTuple

_PREFIXES = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "k": 3, "K": 3, "M": 6, "G": 9}
_PREFIX_SPELLINGS = {"u": "µ", "μ": "µ", "K": "k"}
_PREFIXABLE = {
    **{unit: unit for unit in ("V", "A", "Hz", "s", "S", "F", "W", "C")},
    **dict.fromkeys(("ohm", "ohms", "Ohm", "Ohms", "Ω"), "ohm"),
    "\N{GREEK CAPITAL LETTER ALPHA}": "A",
    "hz": "Hz",
    "sec": "s",
}
_CELSIUS = ("°C", "degC", "oC")
_COUNTS = ("", "cycles", "steps")
_DIMENSIONS = {
    "V": "a voltage (V)",
    "A": "a current (A)",
    "Hz": "a frequency (Hz)",
    "s": "a time (s)",
    "ohm": "a resistance (ohm)",
    "S": "a conductance (S)",
    "F": "a capacitance (F)",
    "W": "a power (W)",
    "C": "a charge (C)",
    "%": "a percentage (%)",
    "°C": "a temperature (°C)",
    "": "a plain number",
}
_MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‐‑－", "-"))
_QUANTITY = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s*(\D*)")


class PrefixedUnit(NamedTuple):
    """A unit with its prefix: "uA" is `PrefixedUnit("A", -6, "µA")`."""

    base: str
    exponent: int
    spelling: str

    def to_si(self, figure: float | Decimal) -> float:
        # Scaled in decimal, because bounds are inclusive and 350 * 1e-3 is not 0.35.
        return float(Decimal(str(figure)).scaleb(self.exponent))


def dimension(unit: str) -> str:
    """What a canonical unit measures, in words for a message."""
    return _DIMENSIONS[unit]


def parse_unit(text: str) -> PrefixedUnit:
    symbol = "".join(unicodedata.normalize("NFKC", text).split())
    if symbol in _CELSIUS:
        return PrefixedUnit("°C", 0, "°C")
    if symbol in _COUNTS:
        return PrefixedUnit("", 0, symbol)
    if symbol == "%":
        return PrefixedUnit("%", 0, "%")
    for prefix, rest in (("", symbol), (symbol[0], symbol[1:])):
        if rest in _PREFIXABLE and (not prefix or prefix in _PREFIXES):
            base = _PREFIXABLE[rest]
            spelling = _PREFIX_SPELLINGS.get(prefix, prefix) + ("Ω" if base == "ohm" else base)
            return PrefixedUnit(base, _PREFIXES.get(prefix, 0), spelling)
    raise ValueError(
        f"unknown unit {text!r}; use V, A, Hz, s, ohm, S, F, W or C with a prefix "
        "(p n u µ m k M G) or none, or %, °C, cycles or steps"
    )


def parse_quantity(text: object, unit: str | None = None) -> tuple[float, str]:
    """The SI value and canonical unit of a number, or of text such as "2.8 µA".

    With `unit`, any other dimension is refused, and "65000" and "65k" are taken to be in it.
    """
    wanted = "a number" if unit is None else dimension(unit)
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise ValueError(f"expected {wanted}")
    if isinstance(text, float) and not isfinite(text):
        raise ValueError(f"{text} is not a finite number")
    match = _QUANTITY.fullmatch(str(text).translate(_MINUS_SIGNS).strip())
    if not match:
        hint = "; write a decimal point and no commas" if "," in str(text) else ""
        raise ValueError(f"{text!r} is not {wanted}{hint}")
    number, symbol = match.groups()
    if unit == "°C" and symbol == "C":
        symbol = unit
    elif unit in _PREFIXABLE and unicodedata.normalize("NFKC", symbol) in _PREFIXES:
        symbol += unit
    written = parse_unit(symbol) if symbol else PrefixedUnit(unit or "", 0, "")
    if unit is not None and written.base != unit:
        raise ValueError(f"{text!r} is {dimension(written.base)}, but {wanted} is needed")
    value = written.to_si(Decimal(number))
    if not isfinite(value):
        raise ValueError(f"{text!r} is not a finite number")
    return value, written.base


class InUnit:
    """Makes pydantic read an annotated float as a quantity, without importing pydantic here."""

    def __init__(self, unit: str) -> None:
        self.unit = unit

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        return core_schema.no_info_before_validator_function(
            lambda text: parse_quantity(text, self.unit)[0], handler(source)
        )


Volts = Annotated[float, InUnit("V")]
Amps = Annotated[float, InUnit("A")]
Ohms = Annotated[float, InUnit("ohm")]
Farads = Annotated[float, InUnit("F")]
Seconds = Annotated[float, InUnit("s")]
Hertz = Annotated[float, InUnit("Hz")]
Celsius = Annotated[float, InUnit("°C")]
Percent = Annotated[float, InUnit("%")]
Number = Annotated[float, InUnit("")]


Unit = PrefixedUnit
"""Its earlier name."""
