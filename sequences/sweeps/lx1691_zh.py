"""The LX1691 of the Chinese datasheet takes every sweep of the controllers."""

from . import controller

sweeps = [*controller.sweeps]
