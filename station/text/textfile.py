"""The one place that turns the bytes of a user's file into text."""

import codecs
import re
from pathlib import Path

from station.errors import FileProblem

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 1 << 16
_GBK_CHARACTER = re.compile(rb"[\x81-\xfe].", re.DOTALL)
_CYRILLIC_WORD = re.compile(rb"[\xc0-\xff][\xe0-\xff]{3}")
_EAST_ASIAN = ("gbk", "cp932", "cp949", "cp950")
_UNIT_SIGN = re.compile(r"\d ?(?:°C|[µμ][AFSVs]|[kM]?[ΩΩ])")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with LF line ends and no byte-order mark; ValueError if the bytes are not text.

    Without `encoding`, a mark decides; then UTF-16 by its zero bytes, UTF-8, the Windows code
    page in which the most unit signs (25 °C, 5 µA) come out right, GBK, Windows-1252.
    """
    encoding = encoding or _detect(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"line {line} holds a byte that is not {encoding} text; save the file as UTF-8"
        raise ValueError(cause) from None
    if "\0" in text:
        raise ValueError("this is not a text file: it holds zero bytes")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, max_bytes: int) -> str:
    """The decoded file, or a FileProblem. No more than `max_bytes` is ever read."""
    try:
        # Opening a pipe would wait for ever.
        if path.exists() and not path.is_file():
            raise FileProblem(path, None, "this is not a file")
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
        if len(data) > max_bytes:
            raise FileProblem(path, None, f"the file is over the limit of {max_bytes:,} bytes")
        return decode(data)
    except OSError as error:
        raise FileProblem(path, None, f"cannot read the file: {error.strerror}") from None
    except ValueError as error:
        raise FileProblem(path, None, str(error)) from None


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    if _is_utf8(data):
        return "utf-8"
    likeliest = "gbk" if _is_gbk(data) else "cp1252"
    western = "cp1251" if _CYRILLIC_WORD.search(sample) else "cp1252"
    # The unit signs tell code pages apart: only the right one spells them. Ties go to the first.
    pages = (likeliest if likeliest == "gbk" else western, western, *_EAST_ASIAN)
    best = max(pages, key=lambda page: _unit_signs(sample, page))
    return best if _unit_signs(sample, best) else likeliest


def _unit_signs(sample: bytes, encoding: str) -> int:
    return len(_UNIT_SIGN.findall(sample.decode(encoding, "replace")))


def _is_utf8(data: bytes) -> bool:
    """True also for UTF-8 with a few stray bytes: better refused than garbled throughout."""
    text = data.decode("utf-8", "ignore")
    stray = len(data) - len(text.encode("utf-8"))
    return not stray or len(text) - len(text.encode("ascii", "ignore")) > 2 * stray


def _is_gbk(data: bytes) -> bool:
    """Windows-1252 "µA" and "°C" are valid GBK too, so validity alone does not tell.

    Everyday GBK characters (μ, ° and Ω among them) are two high bytes. Western text has lone
    high bytes, or now and then two accented letters within a word.
    """
    try:
        data.decode("gbk")
    except UnicodeDecodeError:
        return False
    votes = 0
    for match in _GBK_CHARACTER.finditer(data):
        start, end = match.span()
        lead, trail = match[0]
        in_word = data[start - 1 : start].isalpha() and data[end : end + 1].islower()
        western = trail < 0xA1 or (in_word and min(lead, trail) >= 0xC0)
        votes += -1 if western else 1
    return votes > 0
