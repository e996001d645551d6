"""Bench files: which instrument is where."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from filelock import FileLock, Timeout
from pydantic import Field

from station.bench.bench import Bench
from station.bench.locks import computer_lock
from station.drivers import real_ports
from station.errors import Refused
from station.ports import Placement
from station.units import Celsius
from station.yamlfile import Section, load_yaml

Role = Literal["supply", "smu", "smu2", "dmm", "generator", "scope", "daq", "switch", "chamber"]


class Entry(Section):
    model: str
    address: Annotated[str, Field(min_length=1)]
    calibration_due: date | None = None


class BenchFile(Section):
    format: Literal[1]
    name: str = ""
    """The station's name in every record. By default, the computer's."""
    ambient: Celsius = 25.0
    visa_library: str = "@py"
    instruments: dict[Role, Entry]

    def expired(self, roles: Collection[str], today: date) -> dict[str, date]:
        return {
            role: entry.calibration_due
            for role, entry in self.instruments.items()
            if role in roles and entry.calibration_due and entry.calibration_due < today
        }


def load_bench_file(path: Path) -> BenchFile:
    document = load_yaml(path, BenchFile)
    seen: dict[str, str] = {}
    for role, entry in document.data.instruments.items():
        first = seen.setdefault(entry.address.casefold(), role)
        if first != role:
            raise document.problem(f"{role} has the address of {first}", "instruments", role)
    return document.data


def write_bench_file(
    path: Path, placements: Mapping[str, Placement], *, name: str, ambient: float
) -> None:
    lines = ["format: 1", f"name: {json.dumps(name)}", f"ambient: {ambient:g}", "instruments:"]
    lines += [
        f"  {role}: {{model: {placement.model}, address: {json.dumps(placement.address)}}}"
        for role, placement in placements.items()
    ]
    try:
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    except OSError as error:
        raise Refused(f"cannot write {path}: {error.strerror}") from None


def open_bench(file: BenchFile) -> Bench:
    """Connect to every instrument, holding each against other processes on this computer."""
    with ExitStack() as locks:
        for role, entry in file.instruments.items():
            locks.callback(_hold(role, entry.address).release)
        placements: dict[str, Placement] = {
            role: Placement(entry.model, entry.address) for role, entry in file.instruments.items()
        }
        bench = Bench(real_ports(file.visa_library), placements)
        bench.on_close.append(locks.pop_all().close)
    return bench


def _hold(role: str, address: str) -> FileLock:
    # By address, so that two files which name the same instrument exclude each other too.
    key = address.casefold().replace("localhost", "127.0.0.1").replace("tcpip0:", "tcpip:")
    lock = computer_lock(key)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise Refused(f"the bench is in use: another process holds {role} at {address}") from None
    except OSError as error:
        raise Refused(f"cannot lock {role} at {address}: {error}") from None
    return lock
