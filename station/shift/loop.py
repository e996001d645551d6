"""The shift: lots are opened, scans become tests, and tests become counts."""

import logging
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Self

from station.engine.prompt import Prompt
from station.engine.release import approval
from station.errors import Refused, StationFault
from station.record import Run, Verdict
from station.session import Recipe, Session, load_program
from station.shift import training
from station.shift.golden import Golden, GoldenRecipe
from station.shift.job import Job
from station.shift.lot import Lot, LotStatus, unfinished_lots
from station.shift.messages import Declined, advice, declined
from station.shift.outcome import outcome_of
from station.shift.requests import Request, stored_answer
from station.shift.rules import Rules, read_entry
from station.shift.stand import Setup, Stand
from station.shift.view import Choices, Outcome, Scan, State
from station.spec.catalog import list_parts
from station.store import Store

_JOBS_KEPT = 100
_CATCH_UP_EVERY = 2.0
_log = logging.getLogger(__name__)


class Shift:
    """`open_lot`, `run`, `set_lid`, `idle` and `close` touch instruments, so they belong to one
    thread. The rest may be called from any. A request that is turned down raises `Declined`.
    """

    def __init__(self, setup: Setup, store: Store, rules: Rules) -> None:
        self._setup, self._store, self._rules = setup, store, rules
        self._parts = {each.part: each.description for each in list_parts(setup.workspace)}
        self.stand = Stand(setup, store)
        self.ending = ""
        """Why the program is ending, once it is. No test starts after that."""
        self._lock = threading.RLock()
        self._lot: Lot | None = None
        self._golden: Golden | None = None
        self._golden_renewed: set[str] = set()
        self._job: Job | None = None
        self._jobs: deque[Job] = deque(maxlen=_JOBS_KEPT)
        self._last_entry = ("", 0.0)
        self._next_defect: str | None = None
        self._caught_up_at = time.monotonic()

    @property
    def testing(self) -> bool:
        job = self._job
        return job is not None and job.scan.status == "testing"

    def state(self) -> State:
        with self._lock:
            lot, golden, session = self._lot, self._golden, self.stand.session
            scan = self._job.scan if self._job else None
            return State(
                station=self.stand.name,
                simulated=self.stand.simulated,
                lot=lot.state() if lot else None,
                scan=scan,
                golden=golden.state(lot.operator) if lot and golden else None,
                safety=self.stand.safety(self.testing),
                training=bool(session and session.simulator),
                next_defect=self._next_defect,
            )

    def choices(self) -> Choices:
        session = self.stand.session
        return Choices(
            parts=self._parts,
            defects=training.defects(session.simulator) if session and session.simulator else {},
            unfinished_lots=unfinished_lots(self._store),
        )

    def find(self, scan_id: str) -> Scan | None:
        with self._lock:
            return next((job.scan for job in self._jobs if job.scan.id == scan_id), None)

    def require_no_lot(self) -> None:
        if (lot := self._lot) and lot.status == "open":
            raise Declined("lot_is_open", lot=lot.name)

    def require_idle(self) -> tuple[Lot, Golden, Session]:
        lot, golden, session = self._lot, self._golden, self.stand.session
        if not (lot and golden and session and lot.status == "open"):
            raise Declined("no_lot")
        if self.testing:
            raise Declined("busy")
        return lot, golden, session

    def open_lot(self, operator: str, part: str, name: str, *, reopen: bool = False) -> None:
        """Start a lot, or go on with one."""
        self.require_no_lot()
        operator, name = read_entry(operator, "operator"), read_entry(name, "lot")
        try:
            setup, part = self._setup, read_entry(part, "part")
            program = load_program(
                setup.workspace, part, fixture=setup.fixture, models=setup.models
            )
            approval(program)
            lot = Lot(self._store, self._rules, name, program.spec.part, operator, reopen)
            session = self.stand.open(program)
            program.spec.check_production_temperature(session.temperature())
            screen = bool(session.station.reach.screen)
            golden = Golden(self._store, self.stand.name, lot.part, session.is_simulated, screen)
            lot.open(session.is_simulated)
        except (Refused, StationFault) as refusal:
            raise declined(refusal) from None
        if self._rules.new_golden and golden.lot not in self._golden_renewed:
            golden.forget()
        with self._lock:
            self._lot, self._golden, self._job, self._next_defect = lot, golden, None, None
            # A lot label that fires twice must not be taken for the first unit.
            self._last_entry = (name, time.monotonic())

    def leave_lot(self, status: LotStatus) -> None:
        with self._lock:
            self.require_idle()[0].set_status(status)
            self._job = None

    def acknowledge(self) -> None:
        with self._lock:
            self.require_idle()[0].acknowledge()

    def accept_once(self, key: str, text: str, *, golden: bool = False) -> tuple[Job, bool]:
        """`accept`, unless this key has led to a test before. Says whether the job is new."""
        with self._lock:
            lot = self._lot.name if self._lot and self._lot.status == "open" else None
            request = Request(key, read_entry(text, "serial"), golden, lot)
            for job in self._jobs:
                if job.request and job.request.key == key and job.scan.status != "refused":
                    request.require_same(job.request)
                    return job, False
            if scan := stored_answer(self._store, request, self._rules.golden_drift):
                job = Job(scan.serial)
                job.scan = scan
                job.ended.set()
                return job, False
            job = self.accept(text, golden=golden)
            job.request = request
            return job, True

    def accept(self, text: str, *, golden: bool = False) -> Job:
        """Claim the station for a scan. The caller must then `run` the job."""
        with self._lock:
            job = None
            try:
                serial = read_entry(text, "serial")
                self._ignore_a_double(serial)
                job = Job(serial)
                job = self._admit(serial, golden)
            except Refused as refusal:
                turned_down = declined(refusal)
                if turned_down.message.code not in ("empty_serial", "double_scan", "no_lot"):
                    self._show_refused(job or Job(""), turned_down)
                raise turned_down from None
            self._job, self._last_entry = job, (serial, time.monotonic())
            self._jobs.append(job)
            return job

    def _ignore_a_double(self, serial: str) -> None:
        last, at = self._last_entry
        if serial == last and (self.testing or time.monotonic() - at < self._rules.double_scan):
            raise Declined("double_scan")

    def _admit(self, serial: str, as_golden: bool) -> Job:
        lot, golden, _ = self.require_idle()
        if self.ending:
            raise Declined("ending")
        if as_golden or serial == golden.serial:
            golden.admit(serial)
            return Job(serial, golden=True)
        return Job(serial, retest=lot.admit(serial), max_retests=lot.rules.max_retests)

    def _show_refused(self, job: Job, refusal: Declined) -> None:
        """Left on the screen, the last unit's PASS would be taken for this one's."""
        if not self.testing:
            job.refuse(refusal.message)
            self._job = job

    def run(self, job: Job) -> None:
        """Test the unit. However that ends, the job's scan says so."""
        lot, golden, session = self._lot, self._golden, self.stand.session
        assert lot and golden and session
        try:
            run = self._test(job, lot, golden, session)
            with self._lock:
                job.finish(self._count(job, run, lot, golden, session))
        except Refused as refusal:
            self._last_entry = ("", 0.0)
            job.refuse(declined(refusal).message)
        except Exception as error:
            if not isinstance(error, StationFault):
                _log.exception("the test of %r broke off", job.scan.serial)
            session.make_safe()
            with self._lock:
                lot.extend_streak(Verdict.ERROR)
                job.finish(_error(str(error), session))

    def _test(self, job: Job, lot: Lot, golden: Golden, session: Session) -> Run:
        serial, unit = job.scan.serial, None
        if session.simulator:
            unit = self._setup.training.prepare(session.simulator, job, self._next_defect)
        # An abort that raced the end of the last test is not meant for this one.
        session.station.forget_abort()
        job.abort_reason = job.abort_reason or self.ending
        run = session.test(
            serial,
            golden.lot if job.scan.golden else lot.name,
            operator=lot.operator,
            recipe=GoldenRecipe() if job.scan.golden else Recipe(),
            unit=unit,
            listener=job,
            answers=job.answers,
            details=job.request.details(job.scan) if job.request else None,
        )
        self._next_defect = None
        return run

    def _count(self, job: Job, run: Run, lot: Lot, golden: Golden, session: Session) -> Outcome:
        units = session.program.spec.condition_units
        if not job.scan.golden:
            lot.add(run)
        elif run.verdict in (Verdict.PASS, Verdict.FAIL):
            try:
                status, findings = golden.judge(run, self._rules.golden_drift)
            except Declined as refusal:
                raise StationFault(f"the record was not stored: {refusal.message.detail}") from None
            if status == "stored":
                self._golden_renewed.add(golden.lot)
            return outcome_of(run, units, status, findings)
        return outcome_of(run, units)

    def prompt(self, question_id: str) -> Prompt:
        """By its id, so that a late answer is never taken for that of the next question."""
        prompt = job.prompt if (job := self._job) else None
        if prompt is None or prompt.id != question_id:
            raise Declined("no_question")
        return prompt

    def answer(self, question_id: str, text: str) -> None:
        prompt = self.prompt(question_id)
        try:
            prompt.give(text)
        except Refused as why:
            raise Declined("no_question" if prompt.answer else "bad_answer", str(why)) from None

    def abort(self, reason: str = "aborted by the operator") -> None:
        """Takes none of the loop's locks, so that nothing can hold it up."""
        job, session = self._job, self.stand.session
        if job and session and job.scan.status == "testing":
            job.abort_reason = reason
            session.station.abort(reason)

    def end(self, reason: str) -> None:
        self.ending = reason
        self.abort(reason)

    def end_and_wait(self, reason: str) -> None:
        self.end(reason)
        if session := self.stand.session:
            session.station.abort_and_wait(reason)

    def pick_defect(self, defect: str | None) -> None:
        """For the next simulated unit only."""
        with self._lock:
            simulator = self.require_idle()[2].simulator
            if simulator is None:
                raise Declined("not_simulated")
            if defect is not None and defect not in training.defects(simulator):
                raise Declined("unknown_defect", defect=defect)
            self._next_defect = defect

    def set_lid(self, closed: bool) -> None:
        session = self.stand.session
        if not (session and session.simulator):
            raise Declined("not_simulated")
        session.simulator.board.set_lid(closed)
        self.stand.watch_lid()

    def idle(self) -> None:
        self.stand.watch_lid()
        if time.monotonic() - self._caught_up_at > _CATCH_UP_EVERY:
            self._caught_up_at = time.monotonic()
            # The next scan will report it.
            with suppress(Refused):
                self._store.catch_up()

    def close(self) -> None:
        """The lot stays unfinished in the store, to be resumed."""
        self.end(self.ending or "the station is shutting down")
        with self._lock:
            if (job := self._job) and self.testing:
                job.refuse(Declined("ending").message)
        self.stand.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _error(fault: str, session: Session) -> Outcome:
    return Outcome(verdict=Verdict.ERROR, simulated=session.is_simulated, instruction=advice(fault))
