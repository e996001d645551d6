"""Instrument drivers: one file for each model, meeting the protocols in `station.roles`."""

from station.drivers.catalog import connect, models
from station.drivers.real import real_ports
from station.drivers.transcript import Transcript

__all__ = ["Transcript", "connect", "models", "real_ports"]
