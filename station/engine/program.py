"""A part's test program: its limits, fixture and plan, checked against each other."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from station.engine.plan import Plan, Step
from station.engine.sources import Sources
from station.errors import FileProblem, Refused
from station.fixture.loader import load_fixture
from station.fixture.model import Fixture
from station.record import program_hash, text_hash
from station.spec.catalog import load_part
from station.spec.extending import read_limit_tree
from station.spec.model import PartSpec
from station.text.suggest import did_you_mean
from station.text.textfile import read_text
from station.text.yamltree import MAX_BYTES
from station.workspace import Workspace


@dataclass(frozen=True, slots=True)
class Program:
    spec: PartSpec
    fixture: Fixture
    plan: Plan
    workspace: Workspace
    files: Mapping[str, str] = field(default_factory=dict, repr=False)
    """The text that each of them was loaded from, by its name in the workspace."""
    hash: str = ""
    """Of `files`. Neither line ends nor the workspace's place change it."""
    models: Mapping[str, str] = field(default_factory=dict)
    """By role, the instruments to simulate in place of the usual ones. No part of the hash."""
    memo: dict[object, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    """What has been worked out from it, such as its reach on each bench."""


def with_fixture(workspace: Workspace, spec: PartSpec, name: str | None) -> PartSpec:
    """The part on another of the workspace's fixtures, or with None on its own."""
    if name is None or name == spec.fixture:
        return spec
    names = sorted(path.stem for path in workspace.fixtures.glob("*.yaml"))
    if name not in names:
        hint = did_you_mean(name, names) or f"; it has {', '.join(names)}"
        raise Refused(f"{workspace.fixtures} has no fixture named {name!r}{hint}")
    return replace(spec, fixture=name)


def load_program(
    workspace: Workspace,
    part: str | PartSpec,
    *,
    fixture: str | None = None,
    models: Mapping[str, str] | None = None,
) -> Program:
    """Raises `Refused`, with file, line and cause, if the program could not test the part.

    `fixture` names another than the part's own. `models` are for a simulated bench.
    """
    spec = load_part(workspace, part) if isinstance(part, str) else part
    spec = with_fixture(workspace, spec, fixture)
    fixture_path = workspace.fixtures / f"{spec.fixture}.yaml"
    plan_path = workspace.sequences / f"{spec.plan}.py"
    for key, path in (("fixture", fixture_path), ("plan", plan_path)):
        if not path.is_file():
            raise read_limit_tree(spec.path).problem(f"there is no {path}", key)
    fixture_hash = text_hash(read_text(fixture_path, MAX_BYTES))
    wiring = load_fixture(fixture_path)
    sources = Sources(plan_path.parent)
    plan = getattr(sources.load(plan_path.stem), "plan", None)
    if not isinstance(plan, Plan):
        raise FileProblem(plan_path, 1, "it must define `plan = Plan(...)`")
    _check_steps(spec, plan)
    _check_pins(spec, wiring, fixture_path)
    folder = Path("sequences", spec.plan).parent.as_posix()
    limits = spec.files or {spec.path: spec.hash}
    files = {
        **{f"limits/{path.name}": _text_that_was_read(path, was) for path, was in limits.items()},
        f"fixtures/{spec.fixture}.yaml": _text_that_was_read(fixture_path, fixture_hash),
        **{f"{folder}/{name}": text for name, text in sources.used_by(plan_path.stem).items()},
    }
    return Program(spec, wiring, plan, workspace, files, program_hash(files), dict(models or {}))


def import_from(path: Path) -> ModuleType:
    """Import a workspace's module, with its folder as a private package for relative imports."""
    return Sources(path.parent).load(path.stem)


def _text_that_was_read(path: Path, expected_hash: str) -> str:
    text = read_text(path, MAX_BYTES)
    if text_hash(text) != expected_hash:
        raise FileProblem(path, None, "the file changed while it was being read; try again")
    return text


def _at(step: Step, cause: str) -> FileProblem:
    code = step.procedure.__code__
    return FileProblem(code.co_filename, code.co_firstlineno, f"step {step.name} {cause}")


def _check_steps(spec: PartSpec, plan: Plan) -> None:
    measured_by: dict[str, Step] = {}
    earlier = set()
    for step in plan:
        try:
            inspect.signature(step.procedure).bind(None, *step.rows)
        except TypeError:
            raise _at(step, f"must take the unit and its {len(step.rows)} rows") from None
        if step.inner and not inspect.isgeneratorfunction(step.procedure):
            raise _at(step, "has no `yield` at which other steps could run meanwhile")
        if step.needs and step.needs.procedure not in earlier:
            raise _at(step, f"needs {step.needs.name} earlier in the plan")
        earlier.add(step.procedure)
        for row in step.rows:
            if row not in spec.rows:
                raise _at(step, f"measures {row!r}, which is not a row of {spec.path}")
            if spec.rows[row].method == "untestable":
                raise _at(step, f"measures {row!r}, which {spec.path.name} calls untestable")
            if row in measured_by:
                raise _at(step, f"measures {row!r}, as step {measured_by[row].name} does")
            measured_by[row] = step
    for row_spec in spec.rows.values():
        if row_spec.method != "untestable" and row_spec.id not in measured_by:
            cause = f"row {row_spec.id!r} has no step in sequences/{spec.plan}.py"
            raise FileProblem(row_spec.path or spec.path, row_spec.line, cause)


def _check_pins(spec: PartSpec, fixture: Fixture, fixture_path: Path) -> None:
    for row in spec.rows.values():
        for corner in row.corners:
            pin = corner.get("pin")
            if pin is not None and pin not in fixture.pins and pin not in fixture.names:
                cause = f"row {row.id!r} names pin {pin}, which {fixture_path.name} does not have"
                raise FileProblem(row.path or spec.path, row.line, cause)
    for wire in fixture.wires:
        if wire.is_source and wire.pin not in spec.pin_ratings:
            cause = f"{fixture_path.name} can drive {wire.pin}, which has no rating here"
            raise read_limit_tree(spec.path).problem(cause, "pin_ratings")
        if wire.tie and wire.tie != "ground" and wire.tie not in spec.rails:
            cause = (
                f"{wire.pin} is tied to {wire.tie}, which is not under `rails` in {spec.path.name}"
            )
            raise FileProblem(fixture_path, None, f"{cause}: no guard could hold it to its rating")
