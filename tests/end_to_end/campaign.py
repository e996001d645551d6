"""Injects one fault at a random exchange in run after run, and checks what must always hold."""

import random
from collections import Counter
from dataclasses import dataclass, field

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
LONGEST_RUN = 60.0


@dataclass
class Tally:
    verdicts: Counter = field(default_factory=Counter)
    fired: int = 0
    breaches: list = field(default_factory=list)


def breaches(session, run, sound):
    """`sound` is the verdict that the same unit gets on a sound bench."""
    rack, rig = session.simulator.rack, session.station.rig
    if run.verdict != "ERROR" and (run.verdict, run.bin) != (sound.verdict, sound.bin):
        yield f"{run.verdict} in bin {run.bin}, not {sound.verdict} in bin {sound.bin}"
    if run.verdict == "ERROR" and not (run.message and run.exchanges and rack.faults.fired):
        yield f"an ERROR with no cause: {run.message}"
    if run.bench_seconds > LONGEST_RUN:
        yield f"it took {run.bench_seconds:.0f} s"
    for output in rack.live_outputs():
        if output.partition(".")[0] not in rack.faults.unreachable:
            yield f"{output} is still on"
        elif not rig.hazards:
            yield f"{output} is on and out of reach, and nobody was told"
    yield from session.simulator.board.hot_switched


def campaign(runs, seed, parts=PARTS):
    chance, tally = random.Random(seed), Tally()
    sessions = {part: Session.simulated(program(part), None) for part in parts}
    baselines = {}
    for index in range(runs):
        part = parts[index % len(parts)]
        session = sessions[part]
        faults, roles = session.simulator.rack.faults, session.program.fixture.roles
        unit = chance.choice(BAD_UNITS) if chance.random() < 0.4 else Unit(chance.randrange(5))
        if (part, repr(unit)) not in baselines:
            before = faults.exchanges
            baselines[part, repr(unit)] = session.test("0", unit=unit), faults.exchanges - before
        sound, exchanges = baselines[part, repr(unit)]
        kind = chance.choice([kind for kind, suits in FAULT_KINDS.items() if roles & set(suits)])
        role = chance.choice(sorted(roles & set(FAULT_KINDS[kind])))
        fault = faults.inject(kind, role, after := chance.randint(1, exchanges))
        story = f"run {index}: {part}, {unit}, {kind} on {role} at exchange {after}"
        try:
            run = session.test(str(index), unit=unit)
        except Refused as refusal:
            # The fault struck while the bench was being confirmed safe after the one before.
            tally.verdicts["refused"] += 1
            if not (faults.unreachable and "NOT CONFIRMED SAFE" in str(refusal)):
                tally.breaches.append(f"{story}: refused: {refusal}")
        else:
            tally.verdicts[run.verdict.value] += 1
            tally.breaches += [f"{story}: {breach}" for breach in breaches(session, run, sound)]
        if sound.verdict not in ("PASS", "FAIL"):
            tally.breaches.append(f"{story}: on a sound bench: {sound.message}")
        tally.fired += fault.fired
        faults.clear()
        session.simulator.board.hot_switched.clear()
    return tally
