"""What a sweep yields, and how that is stored."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from station.spec.judge import is_number


def spaced(first: float, last: float, points: int, *, log: bool = False) -> list[float]:
    """Evenly spaced levels, both ends included."""
    spread = np.geomspace if log else np.linspace
    return [float(f"{level:.9g}") for level in spread(first, last, points)]


@dataclass(frozen=True, slots=True)
class Axis:
    label: str
    unit: str = ""
    log: bool = False


@dataclass(frozen=True, slots=True)
class Plot:
    """Named curves of `y` against `x`, in SI base units, with `low` and `high` drawn as limits.

    A `shmoo` is drawn as a grid of passes and failures against those limits, one line to a curve.
    If its only curve has no name, the lines are the temperatures.
    """

    title: str
    x: Axis
    y: Axis
    low: float | None = None
    high: float | None = None
    shmoo: bool = False
    note: str = ""
    curves: dict[str, list[tuple[float, float | None]]] = field(default_factory=dict)

    def add(self, x: float, y: float | None, curve: str = "") -> None:
        """None is a point at which the unit gave nothing to measure. In a shmoo it fails."""
        for number in (x, y):
            if number is not None and not is_number(number):
                raise ValueError(f"{self.title}: {number} is not a value")
        self.curves.setdefault(curve, []).append((float(x), None if y is None else float(y)))


def plot_to_json(plot: Plot) -> dict[str, Any]:
    return asdict(plot)


def plot_from_json(stored: Mapping[str, Any]) -> Plot:
    curves = {name: [(x, y) for x, y in points] for name, points in stored["curves"].items()}
    return Plot(**{**stored, "x": Axis(**stored["x"]), "y": Axis(**stored["y"]), "curves": curves})
