"""The doctor on simulated benches with one thing wrong."""

from datetime import date, timedelta

import pytest

from station.bench.bench import Bench
from station.bench.benchfile import BenchFile, Entry
from station.doctor import examine
from station.session import Unit, Workspace, device_model, load_program
from station.sim.bench import SimulatedBench
from tests.support import IC, MODULE, program

FIXTURES = (IC, "LX1691IPW", MODULE, "LXMG1614E-14-11")


class Patient:
    """`rewired` changes the board as built, by terminal or resistor; the fixture file stays."""

    def __init__(self, part, *, defects=("empty_socket",), rewired=None, harsh=False):
        fixture, changes = program(part).fixture, rewired or {}
        built = fixture.model_dump(exclude_unset=True)
        for wire in built["wires"]:
            wire.update(changes.get(wire.get("terminal") or wire.get("resistor"), {}))
        self.sim = SimulatedBench(type(fixture)(**built), device_model(program(part)))
        self.sim.insert(Unit(3 if harsh else None, defects=defects, harsh=harsh))
        self.inject = self.sim.rack.faults.inject
        self.bench = Bench(self.sim.rack.ports(), self.sim.rack.placements)

    def checks(self, due=None):
        entries = {
            role: Entry(model=place.model, address=place.address, calibration_due=due)
            for role, place in self.sim.rack.placements.items()
        }
        file = BenchFile(format=1, instruments=entries)
        return list(examine(self.bench, file, [program(part) for part in FIXTURES]))

    def problems(self):
        found = [check for check in self.checks() if check.status == "problem"]
        assert all(check.mend for check in found)
        return [f"{check.subject}: {check.detail}" for check in found]


@pytest.mark.parametrize("part", FIXTURES)
@pytest.mark.parametrize("defects", [(), ("empty_socket",)])
def test_a_sound_bench_is_ready_with_or_without_a_unit(part, defects):
    assert Patient(part, defects=defects).problems() == []


@pytest.mark.parametrize("part", [IC, MODULE])
def test_a_slow_bench_is_ready_too(part):
    assert Patient(part, harsh=True).problems() == []


@pytest.mark.parametrize("state", ["open", "closed"])
def test_a_stuck_relay_is_named(state):
    patient = Patient(IC)
    patient.inject(f"relay_stuck_{state}", relay=15)
    assert patient.problems() == [f"relays: relay 15 (smu2 to VDD_A) is stuck {state}"]


def test_swapped_meter_wires_are_named():
    swapped = {"daq.ai2": {"pin": "VDD_P"}, "daq.ai1": {"pin": "I_R"}}
    problems = Patient(IC, rewired=swapped).problems()
    assert [text.split(":")[0] for text in problems] == ["path VDD_P", "path I_R"]


def test_a_wrong_resistor_is_measured():
    (problem,) = Patient(IC, rewired={80.6e3: {"resistor": 68e3}}).problems()
    assert problem.startswith("path I_R: 80.6 kΩ (relay 0) measures 68")


def test_a_queued_error_is_reported():
    patient = Patient(IC)
    patient.inject("queued_error", "dmm")
    (problem,) = patient.problems()
    assert problem.startswith("dmm: its error queue held")


def test_a_dead_watchdog_is_reported_and_its_line_left_low(monkeypatch):
    patient = Patient(MODULE)
    monkeypatch.setattr(patient.bench.daq, "start_watchdog", lambda *_: None)
    line = program(MODULE).fixture.high_voltage.power_relay
    assert patient.problems() == [f"watchdog: {line} stayed high unfed"]
    assert patient.bench.daq.read_lines(line) == [False]


def test_a_source_that_does_not_answer_is_not_called_safe():
    patient = Patient(MODULE)
    patient.inject("silent_instrument", "supply")
    assert [text.split(":")[0] for text in patient.problems()] == ["supply", "safe state"]


@pytest.mark.parametrize(("days", "status"), [(-1, "problem"), (0, "note"), (90, "ok")])
def test_calibration_is_good_through_its_due_date(days, status):
    checks = Patient(MODULE).checks(date.today() + timedelta(days=days))
    assert {check.status for check in checks if "calibration" in check.detail} == {status}


def test_a_welded_power_relay_is_named():
    patient = Patient(MODULE)
    patient.inject("welded_power_relay")
    (problem,) = patient.problems()
    assert problem.startswith("power relay: the power relay does not open")


def small_bench(part, fixture, roles, **models):
    """The checks, with only these roles connected."""
    chosen = load_program(Workspace.shipped(), part, fixture=fixture)
    sim = SimulatedBench(chosen.fixture, device_model(chosen), models=models)
    sim.insert(Unit(defects=("empty_socket",)))
    places = {role: sim.rack.placements[role] for role in roles}
    entries = {role: Entry(model=p.model, address=p.address) for role, p in places.items()}
    programs = [chosen] if fixture else [program(each) for each in FIXTURES]
    file = BenchFile(format=1, instruments=entries)
    checks = list(examine(Bench(sim.rack.ports(), places), file, programs))
    assert sim.rack.live_outputs() == []
    return [f"{check.status} {check.subject}: {check.detail}" for check in checks]


@pytest.mark.parametrize("supply", ["keysight-e36312a", "siglent-spd3303x-e"])
def test_a_starter_fixture_needs_no_id_and_no_relays(supply):
    found = small_bench(IC, "lx1689-starter", ("supply", "scope", "daq"), supply=supply)
    assert not [line for line in found if line.startswith("problem")]
    assert any(line.startswith("ok fixture: lx1689-starter, which has no id") for line in found)
    low_rating = "from ENABLE on supply.ch1, which is rated -0.5 to 6.6 V"
    assert any(low_rating in line for line in found) == (supply == "keysight-e36312a")


@pytest.mark.parametrize("roles", [("supply",), ("supply", "daq")])
def test_a_bench_that_can_read_no_id_still_has_its_instruments_checked(roles):
    found = small_bench(IC, None, roles, daq="ni-usb-6211")
    assert "ok supply: its driver keeps its role's contract" in found
    assert found[-1] == "note fixture: none was checked: this bench can read no id"


def test_a_model_that_lacks_the_fixtures_terminals_is_named():
    found = small_bench(MODULE, "lxm1622", ("supply", "daq"), daq="ni-usb-6211")
    assert found[-1].startswith("problem fixture: the NI USB-6211 cannot be this fixture's daq")
