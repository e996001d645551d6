"""SCPI syntax: messages, headers and parameters."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

T = TypeVar("T")

ERROR_TEXTS = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -151: "Invalid string data",
    -211: "Trigger ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -310: "System error",
    -350: "Queue overflow",
}


class ScpiError(Exception):
    def __init__(self, code: int, detail: str = "") -> None:
        super().__init__(code, detail)
        self.code = code
        self.text = "; ".join(filter(None, (ERROR_TEXTS.get(code), detail)))


class MessageUnit(NamedTuple):
    """One command of a message, its header in capitals and complete from the root."""

    header: str
    arguments: tuple[str, ...]


def _split(text: str, separator: str) -> list[str]:
    if '"' not in text and "'" not in text:
        return text.split(separator)
    parts, start, quote = [], 0, ""
    for index, character in enumerate(text):
        if quote:
            quote = "" if character == quote else quote
        elif character in "'\"":
            quote = character
        elif character == separator:
            parts.append(text[start:index])
            start = index + 1
    return [*parts, text[start:]]


@lru_cache(maxsize=2048)
def units(message: str) -> tuple[MessageUnit, ...]:
    found, path = [], ""
    for text in _split(message, ";"):
        words = text.split(None, 1)
        if not words:
            continue
        header = words[0].upper()
        if header.startswith(("*", ":*")):
            header = header.lstrip(":")
        else:
            header = header[1:] if header[0] == ":" else path + header
            path = header[: header.rfind(":") + 1]
        listed = re.sub(r"\(@[^)]*\)", lambda m: m[0].replace(",", " "), "".join(words[1:]))
        arguments = [part.strip() for part in _split(listed, ",")] if listed else []
        found.append(MessageUnit(header, tuple(arguments)))
    return tuple(found)


def short(keyword: str) -> str:
    return "".join(character for character in keyword if not character.islower())


class Headers(Generic[T]):
    """Finds headers among patterns as manuals write them: `[SOURce#]:VOLTage[:LEVel]?`."""

    def __init__(self) -> None:
        self._by_stems: dict[tuple[str, ...], list[tuple[tuple[str, ...], T]]] = {}
        self._found: dict[str, tuple[T, int | None]] = {}

    def add(self, pattern: str, target: T) -> None:
        """A later pattern hides an earlier one."""
        nodes = re.findall(r"(\[?):?([*\w#]+)", pattern)
        for choice in product(*((word, "") if optional else (word,) for optional, word in nodes)):
            keywords = tuple(filter(None, choice))
            stems = (*(k.rstrip("#")[:3].upper() for k in keywords), "?" * pattern.endswith("?"))
            self._by_stems.setdefault(stems, []).insert(0, (keywords, target))

    def find(self, header: str) -> tuple[T, int | None]:
        """What the header names, and its numeric suffix if it has one."""
        if header not in self._found:
            self._found[header] = self._search(header)
        return self._found[header]

    def _search(self, header: str) -> tuple[T, int | None]:
        nodes = header.removesuffix("?").split(":")
        words = [node.rstrip("0123456789") for node in nodes]
        stems = (*(word[:3] for word in words), "?" * header.endswith("?"))
        for keywords, target in self._by_stems.get(stems, ()):
            suffix = None
            for node, word, keyword in zip(nodes, words, keywords, strict=True):
                if word not in _spellings(keyword.rstrip("#")):
                    break
                if node != word:
                    if not keyword.endswith("#") or len(node) > len(word) + 4:
                        break
                    suffix = int(node[len(word) :])
            else:
                return target, suffix
        raise ScpiError(-113)


def _spellings(keyword: str) -> Iterator[str]:
    yield short(keyword)
    yield keyword.upper()


class Kind(Protocol):
    def parse(self, text: str, default: Any = None) -> Any: ...


_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)", re.ASCII)
_PREFIXES = {"": 1, "P": 1e-12, "N": 1e-9, "U": 1e-6, "M": 1e-3, "K": 1e3, "MA": 1e6, "G": 1e9}


@dataclass(frozen=True, slots=True)
class Number:
    low: float
    high: float
    unit: str = ""
    whole: bool = False
    infinite: bool = False
    """Whether `INFinity` is a value."""
    clamps: bool = False
    """Whether the instrument takes the nearest value it can, and sees to the error itself."""

    def parse(self, text: str, default: Any = None) -> Any:
        value = self._value(text.upper(), default)
        if self.infinite and value >= 9.9e37:
            return 9.9e37
        if not self.low <= value <= self.high and not (self.clamps and abs(value) < 1e30):
            raise ScpiError(-222)
        return round(value) if self.whole else value

    def _value(self, text: str, default: float | None) -> float:
        match = _NUMBER.fullmatch(text)
        if match is None:
            if text in ("MIN", "MINIMUM"):
                return self.low
            if text in ("MAX", "MAXIMUM"):
                return self.high
            if text in ("DEF", "DEFAULT") and default is not None:
                return default
            if text in ("INF", "INFINITY") and self.infinite:
                return 9.9e37
            raise ScpiError(-104)
        digits, suffix = match.groups()
        if suffix in ("MHZ", "MOHM") and suffix[1:] == self.unit:
            return float(digits) * 1e6
        prefix = suffix.removesuffix(self.unit)
        if prefix not in _PREFIXES:
            raise ScpiError(-131)
        return float(digits) * _PREFIXES[prefix]


class Flag:
    def parse(self, text: str, default: Any = None) -> bool:
        if text.upper() not in ("ON", "OFF", "1", "0", "+1", "+0"):
            raise ScpiError(-224)
        return text.upper() in ("ON", "1", "+1")


class Choice:
    """One of some keywords; the value is its short form."""

    def __init__(self, *keywords: str) -> None:
        self._shorts = {word: short(k) for k in keywords for word in _spellings(k)}

    def parse(self, text: str, default: Any = None) -> str:
        if text.upper() not in self._shorts:
            raise ScpiError(-224)
        return self._shorts[text.upper()]


class Text:
    def parse(self, text: str, default: Any = None) -> str:
        if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
            raise ScpiError(-151)
        return text[1:-1].replace(text[0] * 2, text[0])


class Function:
    """A measuring function: a header in quotes, such as `"VOLT:DC"`."""

    def __init__(self, patterns: dict[str, str]) -> None:
        self._headers: Headers[str] = Headers()
        for name, pattern in patterns.items():
            self._headers.add(pattern, name)

    def parse(self, text: str, default: Any = None) -> str:
        header = TEXT.parse(text).upper()
        try:
            return self._headers.find(header)[0]
        except ScpiError:
            raise ScpiError(-224) from None


FLAG = Flag()
TEXT = Text()


def channel_list(text: str) -> list[int]:
    """From `(@101,103:105)`, in which `units` has turned the commas into spaces."""
    if not re.fullmatch(r"\(@ *(\d{1,3}(:\d{1,3})?\b *)+\)", text):
        raise ScpiError(-102)
    spans = re.findall(r"(\d+)(?::(\d+))?", text)
    return [n for first, last in spans for n in range(int(first), int(last or first) + 1)]


def smallest_range(ranges: tuple[float, ...], value: float, reach: float = 1.0) -> float:
    """The first range that holds the value when each reaches this far; failing that, the last."""
    size = abs(value) / reach * (1 - 1e-9)
    for candidate in ranges:
        if size <= candidate:
            return candidate
    return ranges[-1]


Unit = MessageUnit
"""Its earlier name."""
