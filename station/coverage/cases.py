"""Whole units to put through production: made from the model's faults, not from the rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from math import inf

from station.coverage.excuses import Direction, Excuses
from station.sim.devices.device import Device, Parameter

_FAR: dict[Direction, float] = {"down": 0.1, "up": 5.0}
_FAR_FROM_ZERO = 500
"""Standard deviations, for a leakage or an offset whose typical value is zero."""


class Kind(StrEnum):
    BOUNDS = "bounds"
    DEFECTS = "defects"
    PARAMETERS = "parameters"
    BRIDGES = "bridges"
    VARIATIONS = "variations"
    """Sound units that differ from the typical one. They must pass."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Case:
    kind: Kind = Kind.VARIATIONS
    name: str = ""
    description: str = ""
    settings: Mapping[str, float] = field(default_factory=dict)
    defects: tuple[str, ...] = ()
    excuse: str = ""
    """Why it may pass."""
    lack: str = ""
    """Why it cannot be made."""


def cases(model: type[Device], excuses: Excuses, measured: Mapping[str, float]) -> Iterator[Case]:
    """`measured` stands in for the typical value of a parameter that follows from others."""
    for name, description in model.defect_library().items():
        yield Case(kind=Kind.DEFECTS, name=name, description=description, defects=(name,))
    for family, parameter in model.PARAMETERS.items():
        for name in model.members(family):
            yield from _far_off(name, parameter, measured.get(family), excuses)
    for name, description in model.bridge_library().items():
        excuse = excuses.for_bridge(*name.split(":")[1:])
        yield Case(
            kind=Kind.BRIDGES, name=name, description=description, defects=(name,), excuse=excuse
        )
    for name, parameter in model.PARAMETERS.items():
        if parameter.harsh is not None:
            description = parameter.assumption or "The bad end of what is plausible"
            setting = f"{name}={parameter.harsh:g}"
            yield Case(name=setting, description=description, settings={name: parameter.harsh})


def _far_off(
    name: str, parameter: Parameter, measured: float | None, excuses: Excuses
) -> Iterator[Case]:
    if parameter.assumption:
        return
    values = _far_values(parameter, measured)
    if not values:
        lack = f"{name} has no typical value to move from: give it `far` values in the model"
        yield Case(kind=Kind.PARAMETERS, name=name, lack=lack)
    for direction, wanted in values.items():
        least = -inf if parameter.least is None else parameter.least
        value = min(max(wanted, least), inf if parameter.most is None else parameter.most)
        if value != parameter.typical and parameter.allows(value):
            yield Case(
                kind=Kind.PARAMETERS,
                name=f"{name}={value:.4g}",
                description=f"{name} far {direction}",
                settings={name: value},
                excuse=excuses.for_parameter(name, direction),
            )


def _far_values(parameter: Parameter, measured: float | None) -> dict[Direction, float]:
    typical = parameter.typical
    if not typical and parameter.far:
        low, high = min(parameter.far), max(parameter.far)
        return {"up": high} if low == high else {"down": low, "up": high}
    if typical == 0 and parameter.spread:
        return {"down": -_FAR_FROM_ZERO * parameter.spread, "up": _FAR_FROM_ZERO * parameter.spread}
    # Far from every sound unit, the harshest included.
    ends = (measured if typical is None else typical, parameter.harsh)
    sound = sorted((end for end in ends if end is not None), key=abs)
    if not any(sound):
        return {}
    return {"down": _FAR["down"] * sound[0], "up": _FAR["up"] * sound[-1]}
