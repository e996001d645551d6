"""Keeps the modules that have moved importable under their earlier names."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_NEW_NAMES = {
    "station.display": "station.text.display",
    "station.suggest": "station.text.suggest",
    "station.textfile": "station.text.textfile",
    "station.units": "station.text.units",
    "station.yamlfile": "station.text.yamlfile",
    "station.yamltree": "station.text.yamltree",
    "station.analysis.pages": "station.pages.rendering",
    "station.analysis.words": "station.pages.words",
    "station.analysis.charts": "station.pages.charts",
    "station.analysis.numbers": "station.floats",
}


def _new_name(name: str) -> str | None:
    for old, new in _NEW_NAMES.items():
        if f"{name}.".startswith(f"{old}."):
            return new + name.removeprefix(old)
    return None


class MovedModules:
    """Python's import system asks this. Both names then stand for the one module."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _new_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_new_name(module.__name__) or "")
