"""Simulated lots: seeded units, some of them defective, from a process that may move."""

import gc
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from station.sim.devices.device import Device, Unit


@dataclass(frozen=True, slots=True, kw_only=True)
class Process:
    seed: int = 0
    defect_rate: float = 0.0
    settings: Mapping[str, float] = field(default_factory=dict)
    defects: tuple[str, ...] = ()
    """Every unit has these."""
    harsh: bool = False
    shift: Mapping[str, float] = field(default_factory=dict)
    shift_after: int = 0
    """How many units are made before the shift."""
    drift: Mapping[str, float] = field(default_factory=dict)
    """Reached, in equal steps, by the last unit."""


def tune_process() -> None:
    """For a process that will only test unit after unit: call it once, when all is loaded."""
    # What is loaded by now stays, so the garbage collector need not walk it again.
    gc.freeze()
    # glibc keeps twice as much free memory as the largest block it has seen freed. Otherwise each
    # unit's edge records would be handed back to the system, and paged in afresh for the next.
    np.empty(16 * 2**20, np.uint8)


def make_units(model: type[Device], process: Process, count: int) -> Iterator[Unit]:
    random = np.random.default_rng([abs(process.seed), process.seed < 0])
    library = list(model.defect_library())
    for index in range(count):
        seed, chance, pick = int(random.integers(2**31)), random.random(), random.random()
        drawn = (library[int(pick * len(library))],) if chance < process.defect_rate else ()
        offsets = {name: end * index / max(count - 1, 1) for name, end in process.drift.items()}
        if index >= process.shift_after:
            for name, jump in process.shift.items():
                offsets[name] = offsets.get(name, 0.0) + jump
        yield Unit(seed, process.settings, process.defects + drawn, offsets, harsh=process.harsh)
