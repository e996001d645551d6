"""The LX1691 takes every sweep of the controllers."""

from . import controller

sweeps = [*controller.sweeps]
