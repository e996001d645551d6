"""A limit file as it is written. docs/limits.md describes each key."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt

from station.text.units import Amps, Celsius, Number
from station.text.yamlfile import Section


def _matching(pattern: str, description: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{text!r} must be {description}")
        return text

    return AfterValidator(check)


Name = Annotated[
    str, _matching(r"[A-Za-z]\w{0,63}", "a letter, then up to 63 letters, digits or underscores")
]
FileName = Annotated[str, _matching(r"\w[\w.-]*", "a file's name, without its folder")]
Text = Annotated[str, _matching(r"(?s).*\S.*", "more than blanks")]
GuardBand = Annotated[Number, Field(ge=0)]
Values = dict[str, Any]
"""Conditions by name. `condition_units` says how each is read."""
Corners = Annotated[
    list[Values], BeforeValidator(lambda given: given if isinstance(given, list) else [given])
]


class PrintedEntry(Section):
    min: Number | None = None
    typ: Number | None = None
    max: Number | None = None
    unit: str = ""


class CorrectionEntry(Section):
    min: Number | None = None
    max: Number | None = None


class HouseEntry(Section):
    low: Any = None
    high: Any = None
    reason: Text


class GrossEntry(HouseEntry):
    setup: Values = Field(default={})


class RowEntry(Section):
    id: Name
    number: Annotated[StrictInt, Field(ge=1, le=2_000_000_000)]
    parameter: Text
    symbol: str = ""
    conditions: str = ""
    origin: Literal["table", "text", "house"] = "table"
    method: Literal["measured", "stimulus", "untestable"] = "measured"
    parts: Annotated[list[str], Field(min_length=1)] | None = None
    printed: PrintedEntry | None = None
    reading: Literal["max_is_magnitude", "magnitude_order", "plus_minus"] | None = None
    correction: CorrectionEntry | None = None
    house: HouseEntry | None = None
    expect: Any = None
    pattern: Text | None = None
    room_only: bool = False
    gross: GrossEntry | None = None
    gross_cold: GrossEntry | None = None
    guard_band: GuardBand | None = None
    corners: Annotated[Corners, Field(min_length=1)] = Field(default=[{}])
    setup: Values = Field(default={})
    bin: str
    note: str = ""


class PartEntry(Section):
    ambient: tuple[Celsius, Celsius]
    like: list[str] | str = Field(default=[])
    aliases: list[str] = Field(default=[])
    description: str = ""
    device: str = ""
    conditions: Values = Field(default={})


class PinRatingEntry(Section):
    pins: Annotated[list[Name], Field(min_length=1)]
    min: Any
    max: Any
    max_current: Annotated[Amps, Field(gt=0)] | None = None
    note: str = ""


class FigureEntry(Section):
    parameter: Text
    id: Name | None = None
    parts: Annotated[list[str], Field(min_length=1)] | None = None
    min: Any = None
    typ: Any = None
    max: Any = None
    note: str = ""


class LimitFile(Section):
    format: int
    extends: str = ""
    description: str = ""
    datasheet: str = ""
    revision: Text
    fixture: FileName
    plan: FileName
    parts: Annotated[dict[str, PartEntry], Field(min_length=1)]
    condition_units: dict[str, list[Name]] = Field(default={})
    conditions: Values = Field(default={})
    supply_corners: Corners = Field(default=[])
    guard_band: GuardBand = 0.0
    bins: dict[Name, StrictInt]
    pin_ratings: list[PinRatingEntry] = Field(default=[])
    rails: dict[str, list[str]] = Field(default={})
    ratings: list[FigureEntry] = Field(default=[])
    recommended: list[FigureEntry] = Field(default=[])
    rows: Annotated[list[RowEntry], Field(min_length=1)]
