"""Which models exist, which roles they fill, and how one is connected."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from station.drivers.base import WrongModel
from station.drivers.transcript import Transcript
from station.errors import Refused
from station.ports import Placement, Ports
from station.roles import Instrument

ENTRY_POINTS = "ccfl_station.drivers"
ROLES = ("supply", "smu", "smu2", "dmm", "generator", "scope", "daq", "switch", "chamber")

_BUILT_IN = {
    "rigol-dp832": "rigol_dp832.RigolDp832",
    "keithley-2450": "keithley_2450.Keithley2450",
    "keysight-34465a": "keysight_34465a.Keysight34465A",
    "keysight-33500b": "keysight_33500b.Keysight33500B",
    "keysight-dsox3024": "keysight_dsox3024.KeysightDsox3024",
    "rigol-ds1104z": "rigol_ds1104z.RigolDs1104Z",
    "ni-usb-6363": "ni_usb_6363.NiUsb6363",
    "ni-usb-6211": "ni_others.NiUsb6211",
    "ni-usb-6343": "ni_others.NiUsb6343",
    "ni-usb-6353": "ni_others.NiUsb6353",
    "numato-32": "numato_32.Numato32",
    "espec-p300": "espec_p300.EspecP300",
}


def models() -> list[str]:
    """Every model name that a bench file may use, those of other packages included."""
    return sorted({*_BUILT_IN, *_added().names})


def connect(role: str, placement: Placement, ports: Ports, transcript: Transcript) -> Instrument:
    """Open an instrument and check what it is, changing none of its settings.

    Raises `Refused` for a wrong bench file, and `InstrumentFault` if there is no answer.
    """
    if role not in ROLES:
        raise Refused(f"unknown role {role!r}; the roles are {', '.join(ROLES)}")
    driver = _driver(role, placement.model)
    if driver.kind != role.removesuffix("2"):
        raise Refused(f"{role}: {placement.model} cannot fill this role, only {driver.kind}")
    ports = replace(ports, timing=placement.timing)
    instrument: Instrument = driver(role, placement.address, ports, transcript)
    try:
        instrument.identity()
    except BaseException as error:
        instrument.close()
        if isinstance(error, WrongModel | Refused):
            cause = error.cause if isinstance(error, WrongModel) else error
            raise Refused(f"{role}: {cause}") from error
        raise
    return instrument


def _added() -> Any:
    from importlib.metadata import entry_points

    return entry_points(group=ENTRY_POINTS)


def _driver(role: str, model: str) -> Any:
    if model in _BUILT_IN:
        module, _, name = _BUILT_IN[model].partition(".")
        return getattr(import_module(f"station.drivers.{module}"), name)
    for entry in _added().select(name=model):
        try:
            driver = entry.load()
        except Exception as error:
            raise Refused(f"{role}: the driver for {model} does not load: {error}") from error
        if not hasattr(driver, "kind"):
            raise Refused(f"{role}: the driver for {model} has no `kind` to say what it is")
        return driver
    raise Refused(f"{role}: unknown model {model!r}; the models are {', '.join(models())}")
