"""A part with five rows on the LX1689's fixture and model, and the benches to test it on."""

import shutil

from station.session import Session, Unit, Workspace
from station.store import Store
from tests.support import station

LIMITS = """\
format: 1
description: A small part
datasheet: None
revision: A
fixture: lx1689
plan: small
parts:
  SMALL: {ambient: [-40 °C, 85 °C], device: lx1689}
condition_units: {V: [v_batt]}
conditions: {v_batt: 12 V}
supply_corners: {v_batt: [6 V, 28 V]}
bins: {contact: 2, power: 3}
pin_ratings:
  - {pins: [V_BATT], min: -0.3 V, max: 30 V}
  - {pins: [ENABLE, BRITE_IN, EA_IN, DIM_CLK, DIM_MODE, DIV_248, I_SNS, OC_SNS, OV_SNS, AOUT, BOUT,
            I_R, EA_OUT, VDD_A, VDD_P], min: -0.3 V, max: 5.5 V}
rows:
  - {id: contact, number: 10, origin: house, parameter: Contact, bin: contact,
     house: {low: 1 mA, reason: An empty socket draws nothing.}}
  - {id: vdd_a, number: 20, parameter: Regulator, bin: power,
     printed: {min: 2750, typ: 2950, max: 3150, unit: mV}}
  - {id: current, number: 30, parameter: Current, bin: power, printed: {max: 9, unit: mA}}
  - {id: current_25c, number: 40, parameter: Current, bin: power, room_only: true,
     printed: {max: 7, unit: mA}}
  - {id: v2p0, number: 50, parameter: Reference, bin: power, method: untestable,
     printed: {typ: 2, unit: V}, note: No pin reaches it.}
"""
PLAN = """\
from station.engine import Plan, step

def power(dut, volts):
    dut.pin("supply").power(volts, 0.05)
    dut.pin("ENABLE").drive(3)

@step("contact", gate=True)
def contact(dut, row):
    power(dut, row.at.v_batt)
    row.record(dut.pin("supply").amps())

@step("vdd_a", "current", "current_25c")
def measure(dut, volts, amps, amps_25c):
    volts.record(dut.pin("VDD_A").volts())
    amps.record(dut.pin("supply").amps())
    amps_25c.record(dut.pin("supply").amps())

plan = Plan(contact, measure)
"""
SWEEPS = """\
from station.characterize import Axis, Plot
from station.engine import NoResponse
from ..small import power

def line(dut, celsius):
    plot = Plot("Line", Axis("Supply", "V"), Axis("VDD_A", "V"), 2.75, 3.15, shmoo=True)
    for volts in (2.5, 12):
        power(dut, volts)
        plot.add(volts, dut.pin("VDD_A").volts())
    yield plot

sweeps = [line]
"""


def write_workspace(root):
    files = {"limits/small.yaml": LIMITS, "sequences/small.py": PLAN}
    for name, text in {**files, "sequences/sweeps/small.py": SWEEPS}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")
    (root / "fixtures").mkdir()
    shutil.copy(Workspace.shipped().fixtures / "lx1689.yaml", root / "fixtures")


def characterize(*more, serials="007", bench=("--sim",), part="SMALL"):
    named = ("--serials", serials) if serials else ()
    return station(
        "characterize", part, "--lot", "L", *named, *bench, "--soak", 20, "--json", *more
    )


def stored(lot="L"):
    with Store.open("results.db") as store:
        return list(store.runs(lot))


def by_id(document):
    return {row["id"]: row for row in document["rows"]}


class Benches:
    """Keeps the simulated bench that a command opens. `--bench` gets it as if from a file."""

    def __init__(self, monkeypatch, *, chamber=True, prepare=lambda simulator: None):
        self.simulator = None
        simulated = Session.simulated

        def keep(program, store, **options):
            session = simulated(program, store, **options)
            self.simulator = session.simulator
            prepare(self.simulator)
            return session

        def from_file(program, store, path, *, temperature=None, **_):
            session = keep(program, store, temperature=temperature)
            self.simulator.insert(Unit())
            if not chamber:
                del session.station.bench.instruments["chamber"]
            return Session(session.station, temperature=temperature)

        monkeypatch.setattr(Session, "simulated", keep)
        monkeypatch.setattr(Session, "from_file", from_file)

    @property
    def chamber(self):
        return self.simulator.rack.instruments["chamber"]


class Keyboard:
    """Standard input. Notes the bench's state at each prompt."""

    def __init__(self, monkeypatch, benches, answers):
        self._benches, self._answers, self.seen = benches, iter(answers), []
        monkeypatch.setattr("sys.stdin", self)

    def readline(self):
        simulator = self._benches.simulator
        self.seen.append((simulator.world.ambient, simulator.rack.live_outputs()))
        return next(self._answers, "")
