"""A workspace's Python, read once and run from memory: what is hashed is then what runs."""

from __future__ import annotations

import logging
import os
import re
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import decode_source, spec_from_file_location
from pathlib import Path
from types import ModuleType

from station import process
from station.errors import Aborted, FileProblem

_RELATIVE_IMPORT = re.compile(r"\bfrom\s*(\.+)\s*([\w.]*)\s+import\b(\s*\([^)]*|.*)")
_COMPUTED_IMPORT = re.compile(r"\b(import_module|__import__|runpy|exec\()")


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: Path, source: bytes) -> None:
        super().__init__(name, str(path))
        self._source = source

    def get_data(self, path: str) -> bytes:
        return self._source if path == self.path else super().get_data(path)

    def path_stats(self, path: str) -> dict[str, int]:
        """Cached bytecode is told by content: a file's time misses an edit in the same second."""
        checksum = int.from_bytes(sha256(self._source).digest()[:4])
        return {"mtime": checksum, "size": len(self._source)}


class Sources:
    """A folder as it is now, as a private package. After an edit it is another package."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self._files = dict(sorted(_read(self._folder)))
        identity = sha256(repr((self._folder, self._files)).encode(errors="replace"))
        self._package = process.WORKSPACE_PACKAGE + identity.hexdigest()[:16]

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Python's import system asks this."""
        package, _, module = name.partition(".")
        if package != self._package or (file := self._file_of(module.split("."))) is None:
            return None
        place = self._folder / file
        return spec_from_file_location(name, place, loader=_Loader(name, place, self._files[file]))

    def load(self, module: str) -> ModuleType:
        """Raises `FileProblem` at the line where the import broke."""
        if self._package not in sys.modules:
            sys.modules[self._package] = ModuleType(self._package)
            sys.modules[self._package].__path__ = [str(self._folder)]
            sys.meta_path.insert(0, self)
        path = self._folder / f"{module}.py"
        process.guard_calls()
        try:
            with process.contained():
                return import_module(f"{self._package}.{module}")
        except SyntaxError as error:
            raise FileProblem(error.filename or path, error.lineno, error.msg) from None
        except (Aborted, KeyboardInterrupt):
            raise
        except BaseException as error:
            logging.getLogger(__name__).info("%s could not be imported", path, exc_info=True)
            frames = traceback.extract_tb(error.__traceback__)
            ours = [each for each in frames if Path(each.filename).is_relative_to(self._folder)]
            file, line = (ours[-1].filename, ours[-1].lineno) if ours else (str(path), None)
            cause = f"{type(error).__name__}: {error}"
            if isinstance(error, SystemExit):
                cause = f"a workspace's code may not end the program ({cause})"
            raise FileProblem(file, line, cause) from None

    def used_by(self, module: str) -> dict[str, str]:
        """The text of a module and of all that it can import from the folder, by file name."""
        texts: dict[str, str] = {}
        wanted = [module.split(".")]
        while wanted:
            names = wanted.pop()
            wanted += [names[:-1]] if len(names) > 1 else []
            if (file := self._file_of(names)) is None or file in texts:
                continue
            texts[file] = self._text(file)
            if _COMPUTED_IMPORT.search(texts[file]):
                return {each: self._text(each) for each in self._files}
            wanted += _imports(file, texts[file])
        return texts

    def _file_of(self, names: Sequence[str]) -> str | None:
        stem = "/".join(names)
        return next((f for f in (f"{stem}/__init__.py", f"{stem}.py") if f in self._files), None)

    def _text(self, file: str) -> str:
        try:
            return decode_source(self._files[file])
        except (SyntaxError, ValueError):
            return self._files[file].decode(errors="backslashreplace")


def _read(folder: Path) -> Iterator[tuple[str, bytes]]:
    for place, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        for name in names:
            if name.endswith(".py") and not name.startswith((".", "~")):
                with suppress(OSError):
                    path = Path(place, name)
                    yield path.relative_to(folder).as_posix(), path.read_bytes()


def _imports(file: str, text: str) -> Iterator[list[str]]:
    """Those inside functions too. A name that is no module is dropped by the caller."""
    for dots, module, names in _RELATIVE_IMPORT.findall(_without_comments(text)):
        base = [*file.split("/")[: -len(dots)], *filter(None, module.split("."))]
        yield base
        yield from ([*base, name] for name in re.findall(r"\w+", names))


def _without_comments(text: str) -> str:
    """Only where an import's list of names could hold one."""
    return re.sub(r"(?m)^([\w \t.,(]*)#.*", r"\1", text).replace("\\\n", " ")
