"""Characterization and gauge studies. A sweep imports what it needs from here."""

from station.characterize.plot import Axis, Plot, spaced

__all__ = ["Axis", "Plot", "spaced"]
