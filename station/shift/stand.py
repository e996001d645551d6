"""The bench as the loop holds it: a session for the lot's part, and what is known of its safety."""

import socket
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from station.bench.benchfile import load_bench_file, open_bench
from station.bench.safe import make_safe_by_id
from station.errors import StationFault
from station.session import Program, Session, Workspace
from station.shift.training import Training
from station.shift.view import Lid, Safety, Voltage
from station.store import Store


@dataclass(frozen=True, slots=True, kw_only=True)
class Setup:
    """Which bench: the one in `bench`, or else the simulated one."""

    workspace: Workspace
    bench: Path | None = None
    name: str = ""
    temperature: float | None = None
    allow_expired_calibration: bool = False
    training: Training = field(default_factory=Training)
    fixture: str | None = None
    """In place of each part's own."""
    models: Mapping[str, str] = field(default_factory=dict)


class Stand:
    """Only `safety` and the attributes may be used from a thread other than the bench's."""

    def __init__(self, setup: Setup, store: Store) -> None:
        self._setup, self._store = setup, store
        self.session: Session | None = None
        self.name = setup.name or socket.gethostname()
        self.simulated = setup.bench is None
        self._last_alarm = ""
        """Outlives its session, until another one has made the bench safe."""
        self._lid_known = False
        if setup.bench:
            self._make_safe_without_a_part(setup.bench)
        self.recovered = store.recover()

    def _make_safe_without_a_part(self, path: Path) -> None:
        """A crash may have left sources on, and it may be long before someone starts a lot."""
        file = load_bench_file(path)
        self.name = self._setup.name or file.name or self.name
        with open_bench(file) as bench:
            self.simulated = bench.simulated
            make_safe_by_id(bench, self._setup.workspace.fixtures)
            bench.require(())

    def open(self, program: Program) -> Session:
        """Connect afresh, for this part."""
        setup = self._setup
        self.close()
        if setup.bench:
            session = Session.from_file(
                program,
                self._store,
                setup.bench,
                temperature=setup.temperature,
                allow_expired_calibration=setup.allow_expired_calibration,
                name=setup.name,
            )
        else:
            session = Session.simulated(
                program, self._store, temperature=setup.temperature, name=setup.name
            )
        try:
            if session.simulator:
                setup.training.check(session.simulator)
            session.check_fixture()
        except BaseException:
            self._last_alarm = session.alarm or self._last_alarm
            session.close()
            raise
        self.session, self._last_alarm = session, ""
        self.simulated = session.is_simulated
        self.watch_lid()
        return session

    def watch_lid(self) -> None:
        if self.session:
            try:
                self.session.lid_closed()
                self._lid_known = True
            except StationFault:
                self._lid_known = False

    def safety(self, testing: bool) -> Safety:
        session = self.session
        if session is None:
            alarm = self._last_alarm
            return Safety(voltage="unconfirmed" if alarm else "low", alarm=alarm)
        alarm = session.alarm
        if not session.has_high_voltage:
            return Safety(voltage="unconfirmed" if alarm else "low", alarm=alarm)
        lid: Lid = "closed" if session.lid_closed(look=False) else "open"
        voltage: Voltage = "on" if session.is_live else "testing" if testing else "safe"
        return Safety(
            voltage="unconfirmed" if alarm else voltage,
            lid=lid if self._lid_known else "unknown",
            alarm=alarm,
        )

    def close(self) -> None:
        if session := self.session:
            self._last_alarm = session.alarm and session.make_safe()
            self.session = None
            session.close()
