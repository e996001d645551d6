"""Every driver against its simulated instrument."""

import numpy as np
import pytest

from station.bench.bench import Bench as Connected
from station.doctor.contract import check_contract
from station.drivers import models
from station.drivers.catalog import recognise
from station.errors import InstrumentFault
from station.roles import ScopeChannel, ScopeTrigger
from station.sim.instruments.models import MODELS
from tests.drivers.test_on_simulator import Bench, agrees

EVERY = [(role, model) for role, each in MODELS.items() for model in each if role != "smu2"]


def test_every_driver_has_a_simulated_instrument():
    assert {model for _, model in EVERY} == set(models())


@pytest.mark.parametrize("harsh", [False, True])
@pytest.mark.parametrize(("role", "model"), EVERY)
def test_the_contract_holds_whatever_the_last_user_left(role, model, harsh):
    bench = Bench(**{role: model}) if role != "scope" else Bench(model)
    bench.world.harsh = harsh
    bench.rack.reseed(5)
    bench.rack.instruments[role].leave_in_odd_state()
    connected = Connected(bench.ports, {role: bench.rack.placements[role]})
    assert recognise(connected.identities[role]) == model
    assert connected.simulated
    connected.instruments[role].prepare()
    assert bench.rack.live_outputs() == []
    check = check_contract(connected, role, model, None)
    assert check.status == "ok", check.detail
    assert bench.rack.live_outputs() == []


@pytest.mark.parametrize("model", MODELS["supply"])
def test_supplies_limit_and_show_a_trip(model):
    bench = Bench(supply=model)
    node = bench.join("supply.ch2", ohms=100)
    supply = bench.prepared("supply")
    for limit, limiting in ((0.5, False), (0.05, True)):
        level = supply.source(2, 12, limit)
        bench.clock.sleep(0.2)
        assert supply.limiting(2) is limiting
        assert limiting or agrees(level, node.volts)
        assert agrees(supply.volts(2), node.volts)
        assert agrees(supply.amps(2), node.volts / 100)
    bench.rack.faults.inject("ocp_trip")
    with pytest.raises(InstrumentFault, match="channel 2"):
        supply.amps(2)


@pytest.mark.parametrize("model", ["keithley-2400", "keithley-2460"])
def test_smus_take_any_order_of_levels_and_limits(model):
    bench = Bench(smu=model)
    node = bench.join("smu", ohms=1e3)
    smu, seen, before = bench.prepared("smu"), [], 0.0
    bench.world.watchers.append(lambda: seen.append(abs(node.volts)))
    random = np.random.default_rng(2)
    for _ in range(150):
        if random.random() < 0.2:
            smu.park()
        if sources_volts := random.random() < 0.7:
            volts = random.choice([0, -1, 5, 28])
            amps = random.choice([1e-6, 2e-5, 1e-3, 0.1, 1 if volts < 21 else 0.05])
            smu.source_volts(volts, amps, capacitive=random.random() < 0.2)
        else:
            amps, volts = random.choice([0, 1e-6, -1e-4, 5e-3]), random.choice([0.2, 0.5, 10, 30])
            smu.source_amps(amps, volts)
        bench.clock.sleep(0.05)
        after = min(abs(volts), abs(amps) * 1e3)
        assert abs(node.volts) == pytest.approx(after, rel=0.01, abs=0.03)
        assert max(seen, default=0) <= max(before, after) * 1.01 + 0.03
        assert agrees(smu.read(), node.volts / 1e3 if sources_volts else node.volts)
        seen.clear()
        before = after


@pytest.mark.parametrize("model", MODELS["dmm"])
def test_meters_do_not_load_a_pin(model):
    bench = Bench(dmm=model)
    node = bench.join("smu", "dmm", ohms=3e6)
    bench.prepared("smu").source_amps(1e-6, 10)
    dmm = bench.prepared("dmm")
    bench.clock.sleep(0.1)
    assert agrees(dmm.dc_volts(5), node.volts)
    assert node.volts == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize("model", MODELS["scope"])
def test_scopes_time_a_pulse_from_the_other_generator(model):
    bench = Bench(model, generator="rigol-dg800")
    bench.join("generator.ch2", "scope.ch3")
    bench.prepared("generator").pulses(2, 1e4, 0, 4, 2e-5)
    scope = bench.prepared("scope")
    scope.arm({3: ScopeChannel(-1, 5)}, ScopeTrigger(3, 2, "falling"), 3e-5, 1e-5)
    trace = scope.fetch(1)[3]
    high = np.flatnonzero(trace.volts > 2)
    edges = trace.start + trace.interval * high[[0, -1]]
    assert edges == pytest.approx([-2e-5, 0], abs=1e-7)
    assert abs(trace.volts[high].mean() - 4) <= trace.volts_error


@pytest.mark.parametrize(
    "kind", ["dropped_connection", "late_reply", "silent_instrument", "queued_error"]
)
@pytest.mark.parametrize(
    ("role", "model"),
    [
        ("supply", "keysight-e36312a"),
        ("supply", "siglent-spd3303x"),
        ("smu", "keithley-2400"),
        ("generator", "rigol-dg800"),
    ],
)
def test_a_fault_is_raised_and_the_source_still_goes_off(role, model, kind):
    bench = Bench(**{role: model})
    source = bench.prepared(role)
    switch_on = {
        "supply": lambda volts: source.source(2, volts, 0.1),
        "smu": lambda volts: source.source_volts(volts, 0.1),
        "generator": lambda volts: source.dc(2, volts),
    }[role]
    switch_on(1)
    bench.rack.faults.inject(kind, role)
    with pytest.raises(InstrumentFault):
        switch_on(2)
    bench.rack.faults.clear()
    source.make_safe()
    assert bench.rack.live_outputs() == []
