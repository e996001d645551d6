"""A user's file as bytes: unpacked if it is gzipped, and never more than a stated size."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path

from station.errors import FileProblem

MAX_BYTES = 1_000_000_000
"""The most that a file may hold, unpacked."""
MAX_RATIO = 200
"""Test data pack about 3 to 50 times; far more is the mark of a bomb."""
_RATIO_APPLIES_FROM = 16_000_000


def refuse_oversize(path: Path, packed: int, unpacked: int) -> None:
    if unpacked > MAX_BYTES:
        raise FileProblem(
            path, None, f"too large: the size limit is {MAX_BYTES // 10**6} MB, unpacked; split it"
        )
    if unpacked > max(_RATIO_APPLIES_FROM, MAX_RATIO * packed):
        raise FileProblem(
            path, None, f"too large: it unpacks to over {MAX_RATIO} times its size, the limit"
        )


def read_bytes(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        refuse_oversize(path, size, size)
        with path.open("rb") as file:
            # A pipe has no size to go by.
            data = file.read(size or MAX_BYTES + 1)
    except OSError as error:
        raise FileProblem(path, None, f"cannot be read: {error.strerror or error}") from None
    refuse_oversize(path, len(data), len(data))
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(path, data)
    if not data:
        raise FileProblem(path, None, "the file is empty")
    return data


def _gunzip(path: Path, packed: bytes) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            while chunk := stream.read(1 << 22):
                unpacked.write(chunk)
                refuse_oversize(path, len(packed), unpacked.tell())
    except EOFError:
        raise FileProblem(path, None, "the file is cut off: its gzip stream ends early") from None
    except (OSError, zlib.error) as error:
        raise FileProblem(path, None, f"the gzip stream is damaged: {error}") from None
    return unpacked.getvalue()


def check_workbook(path: Path, data: bytes) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes can be trusted."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise FileProblem(path, None, "the workbook is cut off or damaged") from None
    refuse_oversize(path, len(data), sum(member.file_size for member in members))
    if not any(member.filename.startswith("xl/") for member in members):
        raise FileProblem(
            path, None, "a zip archive, not an xlsx workbook; unpack it, or save it as xlsx or CSV"
        )
