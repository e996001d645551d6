"""The solver's levels and settling, against a circuit simulator that we did not write."""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from math import isfinite

import numpy as np
import pytest

from station.session import Session
from station.sim import circuit
from station.sim.board import Board
from station.sim.circuit import BRIDGE_OHMS, LEAKAGE, STRAY_FARADS, Node, curve, resistor, source
from station.sim.clock import VirtualClock
from station.sim.settling import Approach, path
from station.sim.world import World
from tests.support import program

FAMILIES = ["LX1689IPW", "LX1691IPW", "LXM1622-12-01", "LXMG1614E-14-11"]
MOMENTS = np.array([0.02, 0.1, 0.3, 0.6, 1.0, 3.0])
"""In units of the time that the solver gives for nine tenths of the step."""


@dataclass
class Network:
    """Netlist lines in which `@` stands for a prefix of its own. The node `@n` is compared."""

    name: str
    lines: list
    farads: dict
    start: float
    wave: object
    since: float = 0.0

    @property
    def seconds(self):
        return self.wave.reaches(self.start + 0.9 * (self.wave.volts - self.start)) - self.since


def branch_line(index, branch, node="@n"):
    volts, siemens, least, most = branch
    amps = f"{siemens!r}*(v({node})-({volts!r}))"
    amps = f"max({amps},{least!r})" if isfinite(least) else amps
    amps = f"min({amps},{most!r})" if isfinite(most) else amps
    return f"B@{index} {node} 0 I={amps}"


def softened(branch):
    """ngspice does not converge on a source that goes from limit to limit within microvolts."""
    volts, siemens, least, most = branch
    return volts, min(siemens, (most - least) / 0.02) or siemens, least, most


@pytest.fixture
def compare(tmp_path):
    if not shutil.which("ngspice"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no ngspice on PATH")

    def compare(networks):
        lines = ["networks", ".options gmin=1e-18 abstol=1e-15 reltol=1e-5 method=gear"]
        for index, network in enumerate(networks):
            own = list(network.lines)
            for node, farads in network.farads.items():
                # Scaling every capacitor scales time, so that all networks share one run.
                own.append(f"C@{node[1:]} {node} 0 {farads / network.seconds!r} ic={network.start}")
                own.append(f"R@leak{node[1:]} {node} 0 {1 / LEAKAGE}")
            own += [f".meas tran @at{n} find v(@n) at={moment}" for n, moment in enumerate(MOMENTS)]
            lines += [line.replace("@", f"x{index}_") for line in own]
        netlist = tmp_path / "networks.cir"
        netlist.write_text("\n".join([*lines, ".tran 2m 3.01 0 2m uic", ".end", ""]))
        done = subprocess.run(
            ["ngspice", "-b", netlist], capture_output=True, text=True, timeout=120
        )
        found = dict(re.findall(r"^(x\d+_at\d+)\s*=\s*(\S+)", done.stdout, re.MULTILINE))
        assert len(found) == len(networks) * len(MOMENTS), done.stderr[-2000:]
        for index, network in enumerate(networks):
            theirs = [float(found[f"x{index}_at{n}"]) for n in range(len(MOMENTS))]
            ours = network.wave.sample(network.since + MOMENTS * network.seconds)
            within = 0.003 * abs(network.wave.volts - network.start) + 1e-5
            assert ours == pytest.approx(theirs, abs=within), network.name

    return compare


@pytest.mark.parametrize("part", FAMILIES)
def test_each_source_steps_its_pin_as_the_fixture_file_says(part, compare):
    """The netlist is written from the file, and not from what the board made of it."""
    fixture, networks = program(part).fixture, []
    for wire in (wire for wire in fixture.wires if wire.is_source):
        others = fixture.wires_by_pin[wire.pin]
        switched = [w for w in others if w.relay is not None and not w.terminal]
        for passive in [None, *switched]:
            world = World(VirtualClock())
            board = Board(world, fixture)
            world.contacts = frozenset(
                w.relay for w in (wire, passive) if w and w.relay is not None
            )
            if fixture.high_voltage:
                world.lines[fixture.high_voltage.power_relay] = True
            world.changed()
            terminal = world.terminal(wire.terminal)
            terminal.set_lead(0.5)
            terminal.present(source(3.0, 50.0, gives=1e-4))
            on = [w for w in others if w.relay is None or w is passive]
            ohms = [w.resistor or (w.through and w.through.ohms) for w in on]
            farads = sum(w.capacitor or (w.through.farads if w.through else 0) for w in on)
            lines = [f"R@{n} @n 0 {value}" for n, value in enumerate(ohms) if value]
            lines += ["R@lead @s @n 0.5", "B@ 0 @s I=min((3-v(@s))/50,100u)"]
            wave = board.nodes[wire.pin].wave
            name = f"{wire.terminal} on {wire.pin}"
            networks.append(Network(name, lines, {"@n": farads + STRAY_FARADS}, 0.0, wave))
    assert len(networks) >= 8
    compare(networks)


@pytest.mark.parametrize("part", FAMILIES)
def test_the_steps_that_a_production_run_makes(part, compare, monkeypatch):
    """With the unit's own curves and the instruments' limits, but without their lag."""
    met = {}

    def watched(branches, farads, start, now, lag=0.0):
        gentle = tuple(map(softened, branches))
        wave = path(gentle, farads, start, 0.0)
        if abs(wave.volts - start) > 0.05:
            shape = (tuple(float(f"{b[1]:.1g}") for b in branches), wave.volts > start)
            lines = [branch_line(index, branch) for index, branch in enumerate(gentle)]
            met.setdefault(shape, Network(str(gentle), lines, {"@n": farads}, start, wave))
        return path(branches, farads, start, now, lag)

    monkeypatch.setattr(circuit, "path", watched)
    with Session.simulated(program(part), None) as session:
        assert session.test("1").verdict == "PASS"
    # A quicker step is shown as instant.
    networks = [network for network in met.values() if network.seconds > 1e-6]
    assert sum(isinstance(network.wave, Approach) for network in networks) >= 2
    compare(networks)


def test_two_bridged_pins_each_with_a_curve_of_its_own(compare):
    one, other = Node("one"), Node("other")
    one.bridged, other.bridged = other, one
    one.passives, one.passive_farads = (source(5.0, 10.0, gives=2e-3, takes=0.0),), 1e-7
    other.passives, other.inside = (resistor(20e3),), curve((0.6, 1e-6), (1.0, 1e-3), (-1, -1e-3))
    one.settle(0.0)
    lines = [branch_line("s", one.passives[0]), f"R@b @n @m {BRIDGE_OHMS}", "R@m @m 0 20k"]
    lines += [branch_line(index, branch, "@m") for index, branch in enumerate(other.inside)]
    farads = {"@n": 1e-7 + STRAY_FARADS, "@m": STRAY_FARADS}
    compare([Network("bridge", lines, farads, 0.0, one.wave)])
    assert one.volts - other.settle(0.0, other.inside) == pytest.approx(2e-3 * BRIDGE_OHMS, 1e-3)
