"""A lot on this station: its counts, its retests and its line stop, all rebuilt from the store."""

from collections import Counter
from datetime import UTC, datetime
from typing import Any, Literal

from station.engine.runner import PRODUCTION
from station.record import Run, Verdict
from station.shift.messages import Declined
from station.shift.notes import is_readable, read_note, write_note
from station.shift.rules import Rules
from station.shift.tally import Tally, Throughput
from station.shift.view import LotState, Message, UnfinishedLot
from station.store import Attempt, Store

_KIND = "lot"
_JUDGED = (Verdict.PASS, Verdict.FAIL)

LotStatus = Literal["open", "paused", "closed"]


def unfinished_lots(store: Store) -> tuple[UnfinishedLot, ...]:
    """The latest first."""
    notes = [
        (note["changed_at"], name, note["part"])
        for name, note in store.notes(_KIND).items()
        if is_readable(note) and note["status"] != "closed"
    ]
    return tuple(UnfinishedLot(name=name, part=part) for _, name, part in sorted(notes)[::-1])


class Lot:
    """Making one checks that the lot can be worked on, and writes nothing."""

    def __init__(
        self, store: Store, rules: Rules, name: str, part: str, operator: str, reopen: bool
    ) -> None:
        self._store, self._rules = store, rules
        self.name, self.part, self.operator = name, part, operator
        self.status: LotStatus = "paused"
        self._note = read_note(store, _KIND, name) or {"part": part, "acknowledged": []}
        if self._note.get("status") == "closed" and not reopen:
            raise Declined("lot_closed", lot=name)
        attempts = store.attempts(name)
        parts = {attempt.part for attempt in attempts}
        if parts and part not in parts:
            raise Declined("lot_other_part", lot=name, part=", ".join(sorted(parts)))
        self._note["part"] = part
        self._simulated = attempts[0].simulated if attempts else None
        self._throughput = Throughput()
        self._count(attempts)

    def _count(self, attempts: list[Attempt]) -> None:
        self._tally = Tally()
        self._in_a_row: Counter[Verdict] = Counter()
        acknowledged = max((entry["runs"] for entry in self._note["acknowledged"]), default=0)
        last: dict[str, Attempt] = {}
        for position, run in enumerate(self._counted(attempts)):
            self._tally.add(run.id, run.serial, run.verdict, run.bin_number, run.finished_at)
            if position >= acknowledged:
                self.extend_streak(run.verdict)
            if run.verdict in _JUDGED:
                last[run.serial] = run
        for serial, attempt in last.items():
            if attempt.verdict is Verdict.FAIL and (whole := self._store.run(attempt.id)):
                self._tally.blame(serial, whole.results)

    def _counted(self, attempts: list[Attempt]) -> list[Attempt]:
        return [a for a in attempts if a.part == self.part and a.sequence == PRODUCTION]

    def open(self, simulated: bool) -> None:
        if self._simulated not in (None, simulated):
            raise Declined("mixed_lot")
        self.set_status("open")

    def set_status(self, status: LotStatus) -> None:
        if status == "closed":
            # Another program may have added to the lot, and the summary is final.
            self._count(self._store.attempts(self.name))
        self._save(status=status)
        self.status = status

    def _save(self, **changes: Any) -> None:
        now = datetime.now(UTC).isoformat()
        note = self._note | changes | {"changed_at": now, "changed_by": self.operator}
        write_note(self._store, _KIND, self.name, note)
        self._note = note

    def admit(self, serial: str) -> int:
        """Which retest this would be; 0 for a unit that has no verdict yet."""
        history = self._store.history(serial, self.part, self.name)
        earlier = [r for r in history if r.header.sequence == PRODUCTION and r.verdict in _JUDGED]
        if len(earlier) != self._tally.attempts(serial):
            self._count(self._store.attempts(self.name))
        if self.stop:
            raise Declined("line_stopped")
        if len(earlier) > self._rules.max_retests:
            code = "retest_cap_pass" if earlier[-1].verdict is Verdict.PASS else "retest_cap_fail"
            raise Declined(code, most=self._rules.max_retests, bin=earlier[-1].bin_number)
        return len(earlier)

    def add(self, run: Run) -> None:
        serial = run.header.serial
        if run.verdict in _JUDGED and not self._tally.attempts(serial):
            self._throughput.add()
        self._tally.add(run.header.id, serial, run.verdict, run.bin_number, run.finished_at)
        if run.verdict is Verdict.FAIL:
            self._tally.blame(serial, run.results)
        self.extend_streak(run.verdict)

    def extend_streak(self, verdict: Verdict) -> None:
        """A run with no verdict on the unit does not break a run of failures."""
        if verdict is Verdict.PASS:
            self._in_a_row.clear()
        elif verdict is Verdict.FAIL:
            self._in_a_row[Verdict.ERROR] = 0
        self._in_a_row[verdict] += 1

    @property
    def stop(self) -> Message | None:
        for code, verdict, most in (
            ("stop_errors", Verdict.ERROR, self._rules.stop_after_errors),
            ("stop_fails", Verdict.FAIL, self._rules.stop_after_fails),
        ):
            if 0 < most <= self._in_a_row[verdict]:
                return Message(code, {"count": str(self._in_a_row[verdict])})
        return None

    def acknowledge(self) -> None:
        if stop := self.stop:
            entry = {
                "stop": stop.code,
                "runs": len(self._counted(self._store.attempts(self.name))),
                "operator": self.operator,
                "at": datetime.now(UTC).isoformat(),
            }
            self._save(acknowledged=[*self._note["acknowledged"], entry])
            self._in_a_row.clear()

    def state(self) -> LotState:
        is_open = self.status == "open"
        return LotState(
            name=self.name,
            part=self.part,
            operator=self.operator,
            status=self.status,
            counts=self._tally.counts(self._throughput.per_hour() if is_open else None),
            stop=self.stop if is_open else None,
        )
