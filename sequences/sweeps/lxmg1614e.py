"""The LXMG1614E's sweeps, in order."""

from collections.abc import Iterator

from station.characterize import Axis, Plot, spaced
from station.engine import Dut
from station.spec.model import ROOM_TEMPERATURE

from ..module.boost import boosting
from . import module


def boost(dut: Dut, celsius: float) -> Iterator[Plot]:
    at = dut.spec.rows["boost_linear_range"].corners[0]
    least, most = module.recommended(dut, "boost")
    if celsius > ROOM_TEMPERATURE:
        most = dut.spec.rows["lamp_current_nominal_boost"].corners[0].boost
    note = "Above 25 °C the sweep ends at nominal boost, since full boost is not rated there."
    plot = Plot("Boost", Axis("BOOST", "V"), module.LAMP_CURRENT, note=note)
    with boosting(dut, at) as current_at:
        for level in spaced(least, most, 21):
            plot.add(level, current_at(level))
    yield plot


sweeps = [
    module.dimming,
    boost,
    module.line_regulation,
    module.strike_envelope,
    module.supply_shmoo,
]
