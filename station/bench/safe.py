"""Makes a bench safe when no part has been chosen, or when anything else may be wrong."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from station.bench import sources
from station.bench.bench import Bench
from station.bench.benchfile import InUse, holding, sources_in
from station.bench.rig import Rig
from station.drivers import real_ports
from station.errors import Refused, StationFault
from station.fixture.loader import load_fixture


def make_safe_first(path: Path) -> list[str]:
    """Switch off the sources in this bench file; returns what a person should be told.

    It never raises. A bench that another process holds is that process's to look after.
    """
    try:
        visa_library, placements = sources_in(path)
    except Refused:
        return [f"no source was switched off, since {path} cannot be read"] * path.is_file()
    try:
        with holding(placements, to_switch_off=True):
            was_on, hazards = sources.connect_and_switch_off(real_ports(visa_library), placements)
    except InUse:
        return []
    news = [f"{role} had been left on, and is now off" for role in was_on]
    return news + [sources.alarm(hazards)] * bool(hazards)


def make_safe_by_id(bench: Bench, fixtures: Path, *, to_open: bool = False) -> Rig | None:
    """The safe state of the fixture in this folder whose id is on the bench; returns its rig.

    With no such fixture only the sources go off, since a relay may be under voltage. `to_open`
    waits out a discharge that no sensor has been seen to show. Raises `Refused` with the alarm.
    """
    rig = next(_fitted(bench, fixtures), None)
    if rig and rig.interlock and to_open:
        rig.interlock.assume_live()
    if hazards := rig.make_safe() if rig else list(sources.switch_off(bench).values()):
        raise Refused(sources.alarm(hazards))
    return rig


def _fitted(bench: Bench, fixtures: Path) -> Iterator[Rig]:
    for path in sorted(fixtures.glob("*.yaml")) if "daq" in bench.instruments else ():
        with suppress(Refused, StationFault):
            rig = Rig(bench, load_fixture(path))
            if rig.has_its_fixture():
                yield rig
