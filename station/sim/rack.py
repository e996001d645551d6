"""The simulated instruments of a bench, and the ports that reach them in process."""

from __future__ import annotations

import atexit
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyvisa import ResourceManager
from serial import SerialException

from station.ports import DaqPort, Placement, Ports
from station.sim.faults import Faults
from station.sim.instruments.base import Instrument, Talker
from station.sim.instruments.models import MODELS, choose
from station.sim.instruments.ni_usb_6363 import DEVICE, NiUsb6363, daq_error
from station.sim.instruments.rigol_ds1104z import RigolDs1104z
from station.sim.instruments.scpi import Scpi
from station.sim.wire.daqmx import SimulatedDaqPort
from station.sim.wire.serial_port import SimulatedSerial
from station.sim.wire.visa import SimulatedVisa
from station.sim.world import World

SCOPES = MODELS["scope"]


class Rack:
    def __init__(
        self,
        world: World,
        scope: str = "keysight-dsox3024",
        models: Mapping[str, str] | None = None,
    ) -> None:
        """`models` names the instrument for any role; a scope named there wins over `scope`."""
        chosen = choose({"scope": scope, **(models or {})})
        self.world = world
        self.faults = Faults()
        self.instruments = {role: model(role, world, self.faults) for role, model in chosen.items()}
        self.placements = {
            role: Placement(instrument.model, _address(instrument))
            for role, instrument in self.instruments.items()
        }
        self._by_address = {_address(each): each for each in self.instruments.values()}

    def ports(self) -> Ports:
        sockets = {name: each for name, each in self._by_address.items() if isinstance(each, Scpi)}
        manager = ResourceManager(SimulatedVisa.reaching(self.world, sockets))
        # Its exit handler has nothing to release here, and one would pile up for each rack.
        atexit.unregister(manager._atexit_handler)
        return Ports(self.world.clock, manager.open_resource, self._open_serial, self._open_daq)

    def _open_serial(self, name: str) -> Any:
        instrument = self._by_address.get(name)
        if not isinstance(instrument, Talker) or isinstance(instrument, Scpi):
            raise SerialException(f"could not open port {name}: there is no such port")
        return SimulatedSerial(name, instrument)

    def _open_daq(self, name: str) -> DaqPort:
        instrument = self._by_address.get(name)
        if not isinstance(instrument, NiUsb6363):
            raise daq_error(-200220, name)
        return SimulatedDaqPort(instrument)

    def live_outputs(self) -> list[str]:
        """The sources that are really on, such as `supply.ch1`, `daq.ao0` or `daq.port0/line3`."""
        with self.world.lock:
            self.world.catch_up()
            return [name for each in self.instruments.values() for name in each.live_outputs()]

    def reseed(self, seed: int | None = None) -> None:
        """Draw every error afresh from `world.random`, which a seed first restarts."""
        with self.world.lock:
            self.world.catch_up()
            if seed is not None:
                self.world.random = np.random.default_rng(seed)
            for instrument in self.instruments.values():
                instrument.reseed()
                instrument.drive()


def _address(instrument: Instrument) -> str:
    if isinstance(instrument, RigolDs1104z):
        return "USB0::0x1AB1::0x04CE::SIMULATED::INSTR"
    if isinstance(instrument, Scpi):
        return f"TCPIP::{instrument.role}.invalid::5025::SOCKET"
    return f"simulated-{instrument.role}" if isinstance(instrument, Talker) else DEVICE
