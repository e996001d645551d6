"""Behavioural models of the parts. Each module lists its own in `MODELS`."""

import pkgutil
from importlib import import_module

from station.sim.devices.device import Device


def shipped_models() -> dict[str, type[Device]]:
    models: dict[str, type[Device]] = {}
    for module in pkgutil.iter_modules(__path__):
        models.update(getattr(import_module(f"{__name__}.{module.name}"), "MODELS", {}))
    return models
