import pytest

from tests.sim.instruments.patch_panel import send


@pytest.mark.parametrize(
    ("role", "query", "milliseconds"),
    [
        ("supply", ":SOUR1:VOLT 5;:OUTP CH1,ON;*OPC?", 3),
        ("smu", ":SOUR:VOLT 1;*OPC?", 3),
        ("smu", ":SOUR:FUNC CURR;:SENS:VOLT:RANG 2;:OUTP ON;*OPC?", 3 + 10 + 10 + 15),
        ("smu", ":SENS:CURR:NPLC 0.1;:READ?", 3 + 2 + 2),
        ("dmm", "READ?", 3 + 200 + 2),
        ("dmm", "FUNC 'VOLT:AC';:READ?", 3 + 10 + 150),
        ("generator", "FREQ 5;VOLT 1;*OPC?", 3 + 10 + 10),
        ("scope", ":TIM:SCAL 1e-6;:SING;*OPC?", 3 + 10 + 30),
        ("scope", ":MEAS:VPP? CHAN1", 3 + 20),
    ],
)
def test_the_cost_table(panel, role, query, milliseconds):
    assert panel.seconds_for(panel.visa(role).query, query) == pytest.approx(milliseconds / 1e3)


def test_a_waveform_costs_by_the_byte(panel):
    scope = panel.visa("scope")
    send(scope, ":WAV:POIN 5000")
    seconds = panel.seconds_for(scope.query_binary_values, ":WAV:DATA?", "B")
    assert seconds == pytest.approx(0.003 + 0.020 + 0.005)


def test_a_busy_instrument_holds_up_only_its_own_queries(panel):
    generator, dmm = panel.visa("generator"), panel.visa("dmm")
    generator.write("FREQ 5;VOLT 1")
    generator.write("FREQ 6")
    assert panel.clock.now() == pytest.approx(0.002)
    dmm.query("*OPC?")
    assert panel.clock.now() == pytest.approx(0.005)
    assert float(generator.query("FREQ?")) == 6
    assert panel.clock.now() == pytest.approx(0.033)


def test_a_daq_task_that_is_not_started_starts_at_every_read(panel):
    task = panel.daq().task()
    task.ai_channels.add_ai_voltage_chan("Dev1/ai0")
    assert panel.seconds_for(task.read) == pytest.approx(0.011)
    assert panel.seconds_for(task.start) == pytest.approx(0.010)
    assert panel.seconds_for(task.read) == pytest.approx(0.001)
