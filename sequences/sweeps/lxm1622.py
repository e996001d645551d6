"""The LXM1622's sweeps, in order."""

from . import module

sweeps = [module.dimming, module.strike_envelope, module.line_regulation, module.supply_shmoo]
