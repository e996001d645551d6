"""Instrument drivers: each meets one of the protocols in `station.roles`."""

from station.drivers.catalog import connect, models
from station.drivers.custom import ScpiInstrument
from station.drivers.real import real_ports
from station.drivers.transcript import Transcript

__all__ = ["ScpiInstrument", "Transcript", "connect", "models", "real_ports"]
