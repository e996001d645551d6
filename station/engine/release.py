"""Which programs a workspace has approved for production, by whom and why."""

from __future__ import annotations

import json
import os
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from station.engine.program import Program
from station.errors import FileProblem, Refused
from station.record import RunHeader, text_hash
from station.text.textfile import read_text
from station.workspace import Workspace

_FORMAT = 1
_LARGEST = 50_000_000
_BOUND_SEQUENCES = ("production", "golden")


@dataclass(frozen=True, slots=True, kw_only=True)
class Release:
    part: str
    fixture: str
    program_hash: str
    limits_revision: str
    limits_hash: str
    by: str
    why: str
    at: str
    proven: bool
    """By `station coverage`. False only for a part that has no simulated device."""
    files: dict[str, str]
    """Each file's hash, so that a refusal can name the one that differs."""


def releases_path(workspace: Workspace) -> Path:
    return workspace.root / "releases.json"


def read_releases(workspace: Workspace) -> list[Release]:
    """Oldest first. A file that cannot be read is refused: it must not lift the rule."""
    path = releases_path(workspace)
    if not os.path.lexists(path):
        return []
    try:
        document = json.loads(read_text(path, _LARGEST))
        if document["format"] > _FORMAT:
            raise FileProblem(path, None, "its format is newer than this program; upgrade it")
        return [Release(**each | {"files": dict(each["files"])}) for each in document["releases"]]
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        cause = "this list of releases is damaged; put back an earlier copy of it"
        raise FileProblem(path, getattr(error, "lineno", None), cause) from None


def latest_release(releases: list[Release], program: Program) -> Release | None:
    """A part has one for each fixture. On another fixture, its last is the nearest."""
    own = [each for each in releases if each.part == program.spec.part]
    nearest = [each for each in own if each.fixture == program.spec.fixture] or own
    return nearest[-1] if nearest else None


def approval(program: Program) -> Release | None:
    """None in a workspace with no release. Elsewhere, a program that has none is refused."""
    if not (releases := read_releases(program.workspace)):
        return None
    part, release = program.spec.part, latest_release(releases, program)
    option = f" --fixture {program.spec.fixture}" * program.fixture.screen
    remedy = f"approve it with `station release {part}{option}`"
    if release is None:
        raise Refused(f"the program is not released: this workspace has none for {part}; {remedy}")
    if release.program_hash != program.hash:
        now = _hashes(program)
        changed = sorted({name for name, _ in now.items() ^ release.files.items()})
        raise Refused(
            f"the program is not released: it differs from the one that {release.by} approved "
            f"for {part} in {', '.join(changed) or 'its hash'}; undo the change, or {remedy}"
        )
    return release


def approved(header: RunHeader, program: Program) -> RunHeader:
    """The header, with the release under which its run is made. An engineer's runs need none."""
    if header.sequence not in _BOUND_SEQUENCES or (release := approval(program)) is None:
        return header
    facts = {"by": release.by, "why": release.why, "at": release.at, "proven": release.proven}
    return replace(header, details={**header.details, "release": facts})


def add_releases(
    workspace: Workspace, programs: list[Program], by: str, why: str, unproven: list[str]
) -> list[Release]:
    """Record all of them or none. The caller has proved all but the `unproven` parts."""
    from filelock import FileLock

    at, path = datetime.now(UTC).isoformat(timespec="seconds"), releases_path(workspace)
    added = [
        Release(
            part=program.spec.part,
            fixture=program.spec.fixture,
            program_hash=program.hash,
            limits_revision=program.spec.revision,
            limits_hash=program.spec.hash,
            by=by,
            why=why,
            at=at,
            proven=program.spec.part not in unproven,
            files=_hashes(program),
        )
        for program in programs
    ]
    draft = path.with_name(f".{path.name}.tmp")
    try:
        with FileLock(path.with_name(f".{path.name}.lock"), timeout=30):
            releases = [asdict(each) for each in (*read_releases(workspace), *added)]
            text = json.dumps(
                {"format": _FORMAT, "releases": releases}, ensure_ascii=False, indent=2
            )
            with draft.open("w", encoding="utf-8", errors="backslashreplace") as file:
                print(text, file=file, flush=True)
                os.fsync(file.fileno())
            draft.replace(path)
    except OSError as error:
        raise FileProblem(path, None, f"cannot be written: {error.strerror or error}") from None
    return added


def _hashes(program: Program) -> dict[str, str]:
    return {name: text_hash(text) for name, text in sorted(program.files.items())}
