"""The instruments, the fixture's id, the relays and the interlock."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from station.bench.bench import Bench
from station.bench.benchfile import BenchFile
from station.bench.rig import Rig
from station.doctor.finding import Check as Check
from station.doctor.killed_watchdog import check_killed_watchdog
from station.doctor.loopback import check_paths
from station.engine.program import Program
from station.errors import InstrumentFault, Refused, StationFault
from station.fixture.loader import weld_probe

_UNCALIBRATED = ("switch",)
_DUE_SOON = timedelta(days=30)
_INTERVAL = timedelta(days=365)


def examine(bench: Bench, file: BenchFile, programs: Sequence[Program]) -> Iterator[Check]:
    """The fixture's id picks one of `programs`. The bench ends in its safe state."""
    for fault in bench.unreachable:
        address = next(
            e.address for role, e in file.instruments.items() if role == fault.instrument
        )
        mend = (
            f"Check its power and cable, and its model and address ({address}) in the bench file."
        )
        yield Check(fault.instrument, "problem", fault.cause, mend)
    # The error queues come first: making safe reads them, and preparing empties them.
    findings = [check for role in bench.instruments for check in _instrument(bench, file, role)]
    program = _identify(bench, programs)
    rig = Rig(bench, (program or programs[0]).fixture)
    hazards = rig.make_safe()
    yield from findings
    if hazards:
        yield Check("safe state", "problem", "; ".join(hazards), "Switch the sources off by hand.")
        return
    yield Check("safe state", "ok", "every connected source reads back as off")
    try:
        yield from _fixture(rig, file, program, programs)
    except (StationFault, Refused) as fault:
        rig.distrust()
        yield Check("fixture", "problem", str(fault), "Mend that, then run the doctor again.")
    finally:
        hazards = rig.make_safe()
    if hazards:
        yield Check("safe state", "problem", "; ".join(hazards), "Switch the sources off by hand.")


def _instrument(bench: Bench, file: BenchFile, role: str) -> Iterator[Check]:
    instrument = bench.instruments[role]
    yield Check(role, "ok", bench.identities[role])
    try:
        errors: list[str] = getattr(instrument, "queued_errors", list)()
        calibrated = getattr(instrument, "calibration_date", lambda: None)()
    except InstrumentFault as fault:
        yield Check(role, "problem", fault.cause, "Restart the instrument.")
        return
    if errors:
        mend = "The queue is empty now. If errors return, find what else talks to it."
        yield Check(role, "problem", f"its error queue held {'; '.join(errors)}", mend)
    due = next(entry.calibration_due for name, entry in file.instruments.items() if name == role)
    if role not in _UNCALIBRATED and not (bench.simulated and due is None):
        yield _calibration(role, due, calibrated)


def _calibration(role: str, due: date | None, calibrated: date | None) -> Check:
    renew = "Have it calibrated, then set its calibration_due in the bench file."
    if due is None:
        known = f"; it was last calibrated on {calibrated}" if calibrated else ""
        overdue = calibrated is not None and calibrated + _INTERVAL < date.today()
        mend = renew if overdue else "Add its calibration_due, so that expiry blocks production."
        return Check(
            role, "problem" if overdue else "note", f"no calibration due date{known}", mend
        )
    if due < date.today():
        return Check(role, "problem", f"calibration expired on {due}; production is blocked", renew)
    if due < date.today() + _DUE_SOON:
        return Check(role, "note", f"calibration is due on {due}", "Book its calibration.")
    return Check(role, "ok", f"calibration is due on {due}")


def _identify(bench: Bench, programs: Sequence[Program]) -> Program | None:
    if "daq" not in bench.instruments:
        return None
    try:
        return next((p for p in programs if Rig(bench, p.fixture).has_its_fixture()), None)
    except InstrumentFault:
        return None


def _fixture(
    rig: Rig, file: BenchFile, program: Program | None, programs: Sequence[Program]
) -> Iterator[Check]:
    bench = rig.bench
    if "daq" not in bench.instruments:
        yield Check(
            "fixture", "problem", "its id cannot be read without the DAQ", "Connect the DAQ."
        )
        return
    if program is None:
        codes = ", ".join(sorted({f"{p.fixture.id.code} ({p.spec.fixture})" for p in programs}))
        mend = f"Seat the right fixture and its DAQ cable. Expected: {codes}."
        yield Check("fixture", "problem", f"it shows id {rig.fixture_id()}", mend)
        return
    yield Check("fixture", "ok", f"id {rig.fixture.id.code}: {rig.fixture.description}")
    if missing := sorted(rig.fixture.roles - set(bench.instruments)):
        detail = f"its paths cannot be checked without {', '.join(missing)}"
        yield Check("fixture", "problem", detail, "Connect those, and name them in the bench file.")
        return
    for role in sorted(rig.fixture.roles):
        bench.instruments[role].prepare()
    found = list(_relays(rig))
    yield from found
    sound = all(check.status == "ok" for check in found)
    if rig.interlock:
        found = list(_interlock(rig))
        yield from found
        if sound:
            relay = _power_relay(rig, may_close=all(check.status == "ok" for check in found))
            sound = relay.status != "problem"
            yield relay
        # A bench that lives in this process would not outlive a killed one.
        if bench.clock.blocks:
            yield check_killed_watchdog(rig, file)
    if sound:
        yield from check_paths(rig, program.spec)


def _relays(rig: Rig) -> Iterator[Check]:
    """One at a time, with every source off."""
    relays = sorted(rig.fixture.wires_by_relay)
    stuck: dict[str, None] = {}
    for closed in [*({relay} for relay in relays), set()]:
        rig.relays.set_unchecked(frozenset(closed))
        stuck.update(dict.fromkeys(rig.relays.stuck()))
    for cause in stuck:
        yield Check("relays", "problem", cause, "Check that relay's sense wire, or replace it.")
    if not stuck:
        yield Check("relays", "ok", f"all {len(relays)} close and open, by their second poles")


def _interlock(rig: Rig) -> Iterator[Check]:
    interlock, rules, daq = rig.interlock, rig.fixture.high_voltage, rig.bench.daq
    assert interlock
    assert rules
    if interlock.lid_closed():
        yield Check("interlock", "ok", f"the lid reads closed on {rules.lid}")
    else:
        mend = f"Close the lid. If it is closed, check its switch and the wire to {rules.lid}."
        yield Check("interlock", "problem", "the lid reads open", mend)
    # Every source is off, so closing the power relay powers nothing.
    daq.start_watchdog(rules.power_relay, rules.watchdog)
    daq.write_line(rules.power_relay, True)
    held = daq.read_lines(rules.power_relay)[0]
    rig.clock.sleep(1.25 * rules.watchdog)
    dropped = not daq.read_lines(rules.power_relay)[0]
    daq.stop_watchdog()
    daq.write_line(rules.power_relay, False)
    if held and dropped:
        yield Check("watchdog", "ok", f"left unfed, it dropped {rules.power_relay}")
    else:
        detail = f"{rules.power_relay} {'stayed high unfed' if held else 'would not go high'}"
        mend = "Test no modules until it works. Check the line, and that the DAQ has a watchdog."
        yield Check("watchdog", "problem", detail, mend)


def _power_relay(rig: Rig, *, may_close: bool) -> Check:
    interlock, rules = rig.interlock, rig.fixture.high_voltage
    assert interlock
    assert rules
    if not (rules.power_sense or weld_probe(rig.fixture)):
        mend = "Wire its second pole to a DAQ line, and name that as power_sense."
        return Check("power relay", "note", "nothing in this fixture shows that it opens", mend)
    try:
        interlock.prove_relay_opens()
        if rules.power_sense and may_close:
            interlock.connect_power()
            interlock.confirm()
            interlock.cut_power()
            interlock.confirm()
    except InstrumentFault as fault:
        if fault.instrument != "interlock":
            raise
        return Check("power relay", "problem", fault.cause, "Test no modules until it is mended.")
    finally:
        interlock.cut_power()
        interlock.stand_down()
        interlock.live = False  # Every source was off.
    return Check("power relay", "ok", "it opens")
