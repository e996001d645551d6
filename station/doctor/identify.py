"""Asks the instruments at given addresses what they are. It changes nothing, and never searches."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from station.doctor.advice import OWN_DRIVER
from station.drivers import Transcript
from station.drivers.base import TIMEOUT, WrongModel
from station.drivers.catalog import ROLES, load, recognise, roles_of
from station.drivers.links import VisaLink
from station.drivers.transcript import printable
from station.errors import InstrumentFault, Refused
from station.ports import Ports
from station.text.suggest import did_you_mean

_SERIAL = re.compile(r"COM\d+$|/|\\\\|(?!grpc)\w+://", re.IGNORECASE)
_ASKERS = {"daq": "ni-usb-6363", "switch": "numato-32", "chamber": "espec-p300"}
"""For what has no `*IDN?`: a driver that knows how to ask."""


@dataclass(frozen=True, slots=True)
class Found:
    role: str
    model: str
    address: str
    identity: str


def split_role(given: str) -> tuple[str | None, str]:
    """From `ADDRESS` or `ROLE=ADDRESS`."""
    named = re.fullmatch(r"(\w+)=(.*)", given, re.DOTALL)
    role, address = (named[1], named[2].strip()) if named else (None, given.strip())
    if role and role not in ROLES:
        raise Refused(f"there is no role {role!r}{did_you_mean(role, ROLES)}")
    if not address:
        raise Refused(f"{given!r} has no address")
    return role, address


def identify(given: Sequence[str], ports: Ports, own_drivers: Sequence[str] = ()) -> list[Found]:
    """Raises `Refused`, naming every address that gave trouble. The first SMU is `smu`."""
    wanted = [split_role(each) for each in given]
    addresses = [address.casefold() for _, address in wanted]
    found: dict[str, Found] = {}
    troubles = []
    for role, address in sorted(wanted, key=lambda each: each[0] is None):
        try:
            if addresses.count(address.casefold()) > 1:
                raise Refused("it is given twice")
            identity = _ask(role, address, ports)
            if not (model := recognise(identity, own_drivers)):
                raise Refused(f"no driver knows '{identity}' ({OWN_DRIVER})")
            suited = roles_of(load(model))
            if role and role not in suited:
                raise Refused(f"it is a {model}, which cannot be the {role}")
            if not (free := [each for each in ([role] if role else suited) if each not in found]):
                raise Refused(f"it is a {model}, and the bench has its {role or suited[0]} already")
            found[free[0]] = Found(free[0], model, address, identity)
        except (Refused, InstrumentFault) as error:
            troubles.append(f"{printable(address)}: {getattr(error, 'cause', error)}")
    if troubles:
        raise Refused("no bench file was written. " + "; ".join(dict.fromkeys(troubles)))
    return [found[role] for role in ROLES if role in found]


def _ask(role: str | None, address: str, ports: Ports) -> str:
    transcript = Transcript(ports.clock)
    if "::" in address or (role and role not in _ASKERS):
        with closing(VisaLink(role or "", address, ports, transcript)) as link:
            link.open()
            return printable(link.query("*IDN?", TIMEOUT))
    guesses = [role] if role else ["switch", "chamber"] if _SERIAL.match(address) else ["daq"]
    faults = []
    for guess in guesses:
        with closing(load(_ASKERS[guess])(guess, address, ports, transcript)) as instrument:
            try:
                return str(instrument.identity())
            except WrongModel as other:
                return other.identity
            except InstrumentFault as fault:
                faults.append(fault)
    raise faults[0]


def bench_text(found: Sequence[Found], name: str, visa_library: str) -> str:
    quoted = partial(json.dumps, ensure_ascii=False)
    lines = ["# docs/bench.md describes this file.", "format: 1"]
    lines += [f"name: {quoted(name)}"] * bool(name)
    lines += [f"visa_library: {quoted(visa_library)}", "instruments:"]
    for each in found:
        lines += [
            f"  {each.role}:  # {each.identity}",
            f"    model: {quoted(each.model)}",
            f"    address: {quoted(each.address)}",
        ]
        lines += ["    # calibration_due: YYYY-MM-DD"] * (each.role != "switch")
    return "\n".join(lines) + "\n"
