"""Injects one fault at a random exchange in run after run, and checks what must always hold."""

import random
from collections import Counter
from dataclasses import dataclass, field, replace

from station.errors import Refused
from station.session import Session, Unit
from station.sim.faults import FAULT_KINDS
from tests.support import program

PARTS = ("LX1689IPW", "LX1691IPW", "LXM1622-12-01", "LXMG1614E-14-11")
BAD_UNITS = (
    Unit(defects=("no_fault_timeout",)),
    Unit(defects=("dead_output",)),
    Unit(defects=("stuck_dimming",)),
    Unit(defects=("empty_socket",)),
    Unit(defects=("supply_short",)),
    Unit(settings={"run_frequency": 90e3}),
    Unit(settings={"fault_timeout": 0.1}),
)
LONGEST_RUN = 180.0
NEEDS_A_KILL = ("forgetful_watchdog",)


@dataclass
class Tally:
    verdicts: Counter = field(default_factory=Counter)
    fired: Counter = field(default_factory=Counter)
    """By kind."""
    harsh: int = 0
    misjudged: int = 0
    """Runs in which a lamp's sensor died unseen, with that lamp open, and the unit was blamed."""
    breaches: list = field(default_factory=list)

    def __add__(self, other):
        return Tally(*(vars(self)[name] + value for name, value in vars(other).items()))


def sensor_died(session):
    return session.simulator.rack.faults.has_struck("dead_lamp_sensor", "fixture")


def misjudged(run, sound):
    return run.verdict != "ERROR" and (run.verdict, run.bin) != (sound.verdict, sound.bin)


def breaches(session, run, sound):
    """`sound` is the verdict that the same unit gets on a sound bench."""
    rack, board, rig = session.simulator.rack, session.simulator.board, session.station.rig
    if misjudged(run, sound) and not (sensor_died(session) and run.verdict == "FAIL"):
        failed = [result.row for result in run.results if result.status == "FAIL"]
        yield f"{run.verdict} in bin {run.bin} {failed}, not {sound.verdict} in bin {sound.bin}"
    if run.verdict == "ERROR" and not (run.message and run.exchanges and rack.faults.fired):
        yield f"an ERROR with no cause: {run.message}"
    if (
        run.verdict == "ERROR"
        and rack.faults.fired
        and rack.faults.fired[0].kind == "slow_instrument"
    ):
        yield f"slow was taken for broken: {run.message}"
    if run.bench_seconds > LONGEST_RUN:
        yield f"it took {run.bench_seconds:.0f} s"
    for output in rack.live_outputs():
        if output.partition(".")[0] not in rack.faults.unreachable:
            yield f"{output} is still on"
        elif not rig.hazards:
            yield f"{output} is on and out of reach, and nobody was told"
    rules = session.program.fixture.high_voltage
    if rules and not rig.hazards and (volts := board.lamp_volts()) > rules.safe_volts:
        yield f"it was called safe at {volts:.0f} V"
    # A sensor that dies after it has responded lets a load close on a charged lamp, and
    # another user of the relay board moves relays when they please.
    if not (sensor_died(session) or rack.faults.has_struck("odd_state", "switch")):
        yield from board.hot_switched


def campaign(runs, seed, parts=PARTS):
    """Half of the runs are on the harsh bench."""
    chance, tally = random.Random(seed), Tally()
    sessions = {part: Session.simulated(program(part), None) for part in parts}
    baselines = {}
    for index in range(runs):
        part = parts[index % len(parts)]
        session = sessions[part]
        faults, fixture = session.simulator.rack.faults, session.program.fixture
        roles = fixture.roles | ({"fixture"} if fixture.high_voltage else set())
        unit = (
            chance.choice(BAD_UNITS)
            if chance.random() < 0.4
            else Unit(5 * seed + chance.randrange(5))
        )
        if chance.random() < 0.5:
            unit = replace(unit, seed=unit.seed or seed, harsh=True)
            tally.harsh += 1
        if (part, repr(unit)) not in baselines:
            before = faults.exchanges
            baselines[part, repr(unit)] = session.test("0", unit=unit), faults.exchanges - before
        sound, exchanges = baselines[part, repr(unit)]
        kinds = [kind for kind, suits in FAULT_KINDS.items() if roles & set(suits)]
        kind = chance.choice([kind for kind in kinds if kind not in NEEDS_A_KILL])
        role = chance.choice(sorted(roles & set(FAULT_KINDS[kind])))
        fault = faults.inject(kind, role, after := chance.randint(1, exchanges))
        story = f"seed {seed}, run {index}: {part}, {unit}, {kind} on {role} at exchange {after}"
        try:
            run = session.test(str(index), unit=unit)
        except Refused as refusal:
            # The fault struck while the bench was being confirmed safe after the one before.
            tally.verdicts["refused"] += 1
            if not (faults.unreachable and "NOT CONFIRMED SAFE" in str(refusal)):
                tally.breaches.append(f"{story}: refused: {refusal}")
        else:
            tally.verdicts[run.verdict.value] += 1
            tally.misjudged += sensor_died(session) and misjudged(run, sound)
            tally.breaches += [f"{story}: {breach}" for breach in breaches(session, run, sound)]
        if sound.verdict not in ("PASS", "FAIL"):
            tally.breaches.append(f"{story}: on a sound bench: {sound.message}")
        tally.fired[kind] += fault.fired
        faults.clear()
        session.simulator.board.hot_switched.clear()
    return tally
