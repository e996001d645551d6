"""A whole simulated bench: instruments, a fixture and a socket for one unit at a time."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from station.clock import Clock
from station.fixture.model import Fixture
from station.sim.board import Board
from station.sim.clock import VirtualClock
from station.sim.devices.device import Device, Unit
from station.sim.rack import Rack
from station.sim.world import World


class SimulatedBench:
    def __init__(
        self,
        fixture: Fixture,
        model: type[Device],
        *,
        ambient: float = 25.0,
        real_time: bool = False,
        scope: str = "keysight-dsox3024",
        models: Mapping[str, str] | None = None,
    ) -> None:
        """`models` names instruments by role, over those that the fixture names."""
        self.model = model
        self.world = World(Clock() if real_time else VirtualClock(), ambient=ambient)
        self.rack = Rack(self.world, scope=scope, models={**fixture.models, **(models or {})})
        self.roles = (
            {*fixture.roles, *(models or ())} if fixture.screen else {*self.rack.placements}
        )
        """A screen's bench has only what its fixture uses, and what `models` names."""
        self.placements = {r: each for r, each in self.rack.placements.items() if r in self.roles}
        self.board = Board(self.world, fixture, self.rack.faults)

    def insert(self, unit: Unit) -> Device:
        """Raises `Refused` for an unknown parameter or defect. The seed fixes the noise too."""
        world = self.world
        with world.lock:
            world.catch_up()
            device = self.model(unit, world.ambient)
            world.random = np.random.default_rng(
                [abs(unit.seed or 0), 1, abs(unit.noise_seed or 0)]
            )
            world.harsh = unit.harsh
            self.rack.reseed()
            self.board.insert(device)
        return device
