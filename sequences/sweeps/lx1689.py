"""The LX1689's sweeps, in order."""

from . import controller

sweeps = [
    controller.analog_dimming,
    controller.burst_dimming,
    controller.frequency_against_bias,
    controller.strike_sweep,
    controller.regulation,
    controller.regulator_shmoo,
    controller.frequency_shmoo,
]
