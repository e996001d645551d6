"""A part's test program: its limits, fixture and plan, checked against each other."""

from __future__ import annotations

import hashlib
import inspect
import sys
import traceback
from dataclasses import dataclass
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType

from station.engine.plan import Plan, Step
from station.errors import FileProblem
from station.fixture.loader import load_fixture
from station.fixture.model import Fixture
from station.spec.catalog import load_part
from station.spec.model import PartSpec
from station.workspace import Workspace
from station.yamltree import read_tree


@dataclass(frozen=True, slots=True)
class Program:
    spec: PartSpec
    fixture: Fixture
    plan: Plan
    workspace: Workspace


def load_program(workspace: Workspace, part: str | PartSpec) -> Program:
    """Raises `Refused`, with file, line and cause, if the program could not test the part."""
    spec = load_part(workspace, part) if isinstance(part, str) else part
    fixture_path = workspace.fixtures / f"{spec.fixture}.yaml"
    plan_path = workspace.sequences / f"{spec.plan}.py"
    for key, path in (("fixture", fixture_path), ("plan", plan_path)):
        if not path.is_file():
            raise read_tree(spec.path).problem(f"there is no {path}", key)
    fixture = load_fixture(fixture_path)
    plan = getattr(import_from(plan_path), "plan", None)
    if not isinstance(plan, Plan):
        raise FileProblem(plan_path, 1, "it must define `plan = Plan(...)`")
    _check_steps(spec, plan)
    _check_pins(spec, fixture, fixture_path)
    return Program(spec, fixture, plan, workspace)


def import_from(path: Path) -> ModuleType:
    """Import a workspace's module, with its folder as a private package for relative imports."""
    folder = path.resolve().parent
    package = f"_workspace_{hashlib.sha256(bytes(folder)).hexdigest()[:12]}"
    if package not in sys.modules:
        sys.modules[package] = ModuleType(package)
        sys.modules[package].__path__ = [str(folder)]
        invalidate_caches()
    try:
        return import_module(f"{package}.{path.stem}")
    except SyntaxError as error:
        raise FileProblem(error.filename or path, error.lineno, error.msg) from None
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if Path(frame.filename).is_relative_to(folder)]
        file, line = (ours[-1].filename, ours[-1].lineno) if ours else (str(path), None)
        raise FileProblem(file, line, f"{type(error).__name__}: {error}") from None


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
            raise FileProblem(spec.path, row_spec.line, cause)


def _check_pins(spec: PartSpec, fixture: Fixture, fixture_path: Path) -> None:
    for row in spec.rows.values():
        for corner in row.corners:
            pin = corner.get("pin")
            if pin is not None and pin not in fixture.pins and pin not in fixture.names:
                cause = f"row {row.id!r} names pin {pin}, which {fixture_path.name} does not have"
                raise FileProblem(spec.path, row.line, cause)
    for wire in fixture.wires:
        if wire.is_source and wire.pin not in spec.pin_ratings:
            cause = f"{fixture_path.name} can drive {wire.pin}, which has no rating here"
            raise read_tree(spec.path).problem(cause, "pin_ratings")
