"""The LX1689 takes every sweep of the controllers."""

from . import controller

sweeps = [*controller.sweeps]
