"""The simulated instruments that can fill each role. The first is the reference bench's."""

from collections.abc import Mapping

from station.errors import Refused
from station.sim.instruments import keithley_others, keysight_dsox3024, ni_others, other_meters
from station.sim.instruments.base import Instrument
from station.sim.instruments.espec_p300 import EspecP300
from station.sim.instruments.keithley_2450 import Keithley2450
from station.sim.instruments.keysight_33500b import Keysight33500b
from station.sim.instruments.keysight_34465a import Keysight34465a
from station.sim.instruments.keysight_34970a import Keysight34970a
from station.sim.instruments.ni_usb_6363 import NiUsb6363
from station.sim.instruments.numato_32 import Numato32
from station.sim.instruments.other_supplies import (
    KeysightE36312a,
    SiglentSpd3303x,
    SiglentSpd3303xe,
)
from station.sim.instruments.rigol_dg800 import RigolDg800
from station.sim.instruments.rigol_dp832 import RigolDp831, RigolDp832
from station.sim.instruments.rigol_ds1104z import RigolDs1000z, RigolDs1104z
from station.sim.instruments.tektronix_mdo3000 import TektronixMdo3000


def _by_name(*models: type[Instrument]) -> dict[str, type[Instrument]]:
    return {model.model: model for model in models}


_SMUS = _by_name(Keithley2450, keithley_others.Keithley2400, keithley_others.Keithley2460)
MODELS: Mapping[str, Mapping[str, type[Instrument]]] = {
    "supply": _by_name(RigolDp832, RigolDp831, KeysightE36312a, SiglentSpd3303x, SiglentSpd3303xe),
    "smu": _SMUS,
    "smu2": _SMUS,
    "dmm": _by_name(
        Keysight34465a,
        other_meters.Keysight34401a,
        other_meters.Keysight34460a,
        other_meters.Keysight34461a,
        other_meters.Keysight34470a,
        other_meters.KeithleyDmm6500,
    ),
    "generator": _by_name(Keysight33500b, RigolDg800),
    "scope": _by_name(
        keysight_dsox3024.KeysightDsox3024,
        keysight_dsox3024.KeysightDsox2000,
        keysight_dsox3024.KeysightDsox3000,
        keysight_dsox3024.KeysightDsox4000,
        RigolDs1104z,
        RigolDs1000z,
        TektronixMdo3000,
    ),
    "daq": _by_name(NiUsb6363, ni_others.NiUsb6211, ni_others.NiUsb6343, ni_others.NiUsb6353),
    "switch": _by_name(Numato32, Keysight34970a),
    "chamber": _by_name(EspecP300),
}


def choose(wanted: Mapping[str, str]) -> dict[str, type[Instrument]]:
    """A model for every role: the one that is named, or else the reference bench's."""
    chosen = {role: next(iter(models.values())) for role, models in MODELS.items()}
    for role, name in wanted.items():
        if role not in MODELS:
            raise Refused(f"there is no role {role!r}; the roles are {', '.join(MODELS)}")
        if name not in MODELS[role]:
            suits = next((other for other, models in MODELS.items() if name in models), None)
            cause = f"there is no simulated {role} {name!r}"
            if suits:
                cause = f"{name} cannot fill the role {role}, only {suits}"
            raise Refused(f"{cause}; choose {' or '.join(MODELS[role])}")
        chosen[role] = MODELS[role][name]
    return chosen
