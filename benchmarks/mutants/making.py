"""Makes the mutants: copies of one function, each with one small change."""

import __future__

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from pathlib import Path

import libcst as cst
import libcst.matchers as m
from libcst.metadata import MetadataWrapper, WhitespaceInclusivePositionProvider
from mutmut.mutation.mutators import mutation_operators

TARGETS = {
    "station.bench.interlock": (),
    "station.bench.lamp_sensors": (),
    "station.bench.relays": (),
    "station.bench.rig": (),
    "station.bench.sources": (),
    "station.bench.safe": (),
    "station.bench.guard": (),
    "station.bench.router": (
        "Router._disconnect",
        "Router._move_relays",
        "Router._follow_with_power_relay",
    ),
    "station.engine.verdict": (),
    "station.engine.station": ("Station._test", "Station._commit"),
    "station.engine.row": ("Row.record",),
    "station.spec.judge": (),
}
"""Each module, with the functions to change. Where none is named, all are."""

_INEXACT = [f"station.bench.{name}" for name in ("interlock", "lamp_sensors", "relays", "rig")]
"""These compare only times and noisy readings, which are never exactly on a bound."""
_SAME_AS_WRAPPING = ("string.lower", "string.upper")
_OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}
_ACTIONS = m.Expr(m.Call()) | m.Assign() | m.AugAssign() | m.Raise() | m.Return() | m.Continue()
_NOT_CODE = m.Annotation() | m.Decorator() | m.Expr(m.SimpleString())
_ORDERING = m.LessThan() | m.LessThanEqual() | m.GreaterThan() | m.GreaterThanEqual()
_FALSE = m.Name("False") | m.SimpleString('""')
_PROSE = m.SimpleString(m.MatchRegex(r".* .*"))
_MESSAGE = m.Raise() | m.FormattedString() | m.ConcatenatedString()


@dataclass(frozen=True)
class Mutant:
    module: str
    function: str
    name: str
    """The function, then `+` and the line as changed, or `-` and the line that is gone."""
    line_name: str
    """The function, then `*` and the line as it was: the name of all that line's mutants."""
    lines: range
    """A test that runs none of these cannot notice."""
    source: str
    ruled_out: str

    def install(self) -> None:
        """In place, so that it reaches those who imported the function by name."""
        module, made = import_module(self.module), {}
        flags = __future__.annotations.compiler_flag
        exec(compile(self.source, self.module, "exec", flags), vars(module), made)
        (changed,) = made.values()
        function = reduce(getattr, self.function.split("."), module)
        function, changed = (getattr(each, "fget", each) for each in (function, changed))
        for part in ("__code__", "__defaults__", "__kwdefaults__"):
            setattr(function, part, getattr(changed, part))


def mutants_of(module: str) -> Iterator[Mutant]:
    text = Path(import_module(module).__file__).read_text(encoding="utf-8")
    wrapper = MetadataWrapper(cst.parse_module(text))
    spans, rows = wrapper.resolve(WhitespaceInclusivePositionProvider), text.splitlines(True)
    functions = dict(_functions(wrapper.module.body))
    for function in TARGETS[module] or functions:
        whole, seen = spans[functions[function]], Counter[str]()
        for *parents, node in _paths([functions[function]]):
            start, end = spans[node].start, spans[node].end
            for changed in _changes(node, parents):
                old = rows[start.line - 1 : end.line]
                code = wrapper.module.code_for_node(changed)
                new = old[0][: start.column] + code + old[-1][end.column :]
                before, after = rows[whole.start.line - 1 : start.line - 1], rows[end.line :]
                source = "".join([*before, new, *after[: whole.end.line - end.line - 1]])
                was, now = _first_difference(old, new.splitlines())
                name = f"{function} - {was}" if now is None else f"{function} + {now}"
                seen[name] += 1
                statement = next(p for p in parents[::-1] if isinstance(p, cst.BaseStatement))
                last = whole.end.line if statement is parents[0] else end.line + 1
                yield Mutant(
                    module,
                    function,
                    name + f" ({seen[name]})" * (seen[name] > 1),
                    f"{function} * {was}",
                    range(spans[statement].start.line, last),
                    textwrap.dedent(source) if "." not in function else f"if True:\n{source}",
                    _rule(module, node, changed, parents),
                )


def _functions(body: Sequence[cst.CSTNode], prefix: str = "") -> Iterator[tuple[str, cst.CSTNode]]:
    for node in body:
        if isinstance(node, cst.FunctionDef):
            yield prefix + node.name.value, node
        elif isinstance(node, cst.ClassDef):
            yield from _functions(node.body.body, f"{node.name.value}.")


def _paths(path: list[cst.CSTNode]) -> Iterator[list[cst.CSTNode]]:
    for child in path[-1].children:
        if not m.matches(child, _NOT_CODE):
            yield [*path, child]
            yield from _paths([*path, child])


def _changes(node: cst.CSTNode, parents: list[cst.CSTNode]) -> Iterator[cst.CSTNode]:
    for kind, name, operator in mutation_operators:
        if isinstance(node, kind) and name not in _SAME_AS_WRAPPING:
            yield from operator(node)
    # A check that is simply missing is the likeliest mistake, and mutmut does not make it.
    if m.matches(node, _ACTIONS):
        yield cst.Pass()
    if isinstance(parents[-1], cst.If) and node is parents[-1].test:
        yield cst.BooleanOperation(node, cst.Or(), cst.Name("True"))
    if isinstance(node, cst.Name) and node.value in _OPPOSITES:
        yield cst.Name(_OPPOSITES[node.value])


def _first_difference(old: list[str], new: list[str]) -> tuple[str, str | None]:
    old, new = ([line.strip() for line in lines] for lines in (old, new))
    was, now = next(((a, b) for a, b in zip(old, new, strict=False) if a != b), (old[-1], ""))
    return was, None if now == "pass" or len(new) < len(old) else now


def _rule(module: str, node: cst.CSTNode, changed: cst.CSTNode, parents: list[cst.CSTNode]) -> str:
    """Why this kind of change cannot matter, if it cannot."""
    if m.matches(node, _PROSE) or any(m.matches(parent, _MESSAGE) for parent in parents):
        return "the wording of a message"
    if module in _INEXACT and m.matches(node, m.ComparisonTarget(_ORDERING)):
        return "< for <= between times or readings"
    if m.matches(node, m.Assign(value=_FALSE)) and not isinstance(changed, cst.Pass):
        return "None for another false value"
    return ""
