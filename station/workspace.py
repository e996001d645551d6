"""The test engineer's folders: limits, fixtures, sequences and report templates."""

from __future__ import annotations

import shutil
from dataclasses import dataclass
from pathlib import Path

from station.errors import Refused

_FOLDERS = ("limits", "fixtures", "sequences", "reports/templates")
_WORKFLOW = Path(__file__).with_name("workspace-workflow.yml")


@dataclass(frozen=True, slots=True)
class Workspace:
    root: Path

    @classmethod
    def shipped(cls) -> Workspace:
        package = Path(__file__).resolve().parent
        return cls(package / "shipped" if (package / "shipped").is_dir() else package.parent)

    @classmethod
    def find(cls, directory: Path | None = None) -> Workspace:
        """`directory`; else the current folder if it holds limit files; else the shipped files."""
        if directory is None:
            here = cls(Path.cwd())
            return here if here.limit_files() else cls.shipped()
        named = cls(Path(directory).expanduser().resolve())
        if not named.limit_files():
            raise Refused(
                f"{directory} is not a workspace: it has no limits/*.yaml. "
                "`station init DIR` makes one."
            )
        return named

    @property
    def limits(self) -> Path:
        return self.root / "limits"

    @property
    def fixtures(self) -> Path:
        return self.root / "fixtures"

    @property
    def sequences(self) -> Path:
        return self.root / "sequences"

    @property
    def templates(self) -> Path:
        own = self.root / "reports" / "templates"
        return own if own.is_dir() else self.shipped().root / "reports" / "templates"

    def limit_files(self) -> list[Path]:
        """In name order, without the hidden and lock files that editors leave."""
        try:
            paths = sorted(self.limits.iterdir()) if self.limits.is_dir() else []
        except OSError as error:
            raise Refused(f"cannot read {self.limits}: {error.strerror}") from None
        return [
            path
            for path in paths
            if path.suffix.lower() in (".yaml", ".yml") and not path.name.startswith((".", "~"))
        ]


def init_workspace(directory: Path) -> tuple[list[Path], list[Path]]:
    """Copy the shipped files. Returns those written, and those already there and left alone."""
    shipped = Workspace.shipped().root
    sources = {
        path.relative_to(shipped): path
        for folder in _FOLDERS
        for path in sorted((shipped / folder).rglob("*"))
        if path.is_file() and "__pycache__" not in path.relative_to(shipped).parts
    }
    sources[Path(".github", "workflows", "station.yml")] = _WORKFLOW
    written: list[Path] = []
    kept: list[Path] = []
    try:
        for name, source in sources.items():
            target = directory / name
            (written if _copy_if_absent(source, target) else kept).append(target)
    except OSError as error:
        raise Refused(f"cannot write {error.filename or directory}: {error.strerror}") from None
    return written, kept


def _copy_if_absent(source: Path, target: Path) -> bool:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        copy = target.open("xb")
    except FileExistsError:
        return False
    try:
        with copy, source.open("rb") as original:
            shutil.copyfileobj(original, copy)
    except BaseException:
        # Half a file would be kept as the user's own by the next attempt.
        target.unlink()
        raise
    return True
