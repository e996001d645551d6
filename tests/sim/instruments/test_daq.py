import numpy as np
import pytest
from nidaqmx.constants import AcquisitionType, Level, LineGrouping, TriggerType
from nidaqmx.constants import TerminalConfiguration as Inputs
from nidaqmx.errors import DaqError
from nidaqmx.system.watchdog import DOExpirationState
from pytest import approx

from tests.sim.instruments.patch_panel import send


def code_of(action, *arguments, **options):
    with pytest.raises(DaqError) as caught:
        action(*arguments, **options)
    return caught.value.error_code


def analog_input(port, names="Dev1/ai0", inputs=Inputs.RSE, span=10):
    task = port.task()
    task.ai_channels.add_ai_voltage_chan(names, terminal_config=inputs, min_val=-span, max_val=span)
    return task


def time_stamper(port, source="/Dev1/PFI0", room=1_000_000):
    task = port.task()
    channel = task.ci_channels.add_ci_count_edges_chan("Dev1/ctr0")
    channel.ci_count_edges_term = "/Dev1/100MHzTimebase"
    task.timing.cfg_samp_clk_timing(
        1e6, source, sample_mode=AcquisitionType.CONTINUOUS, samps_per_chan=room
    )
    return task


def square_wave(panel, hertz):
    panel.join("generator.ch1", "daq.pfi0", "daq.ai0")
    send(panel.visa("generator"), f"OUTP:LOAD INF;:APPL:SQU {hertz},3,1.5")


def test_read_shapes_ranges_and_the_differential_default(panel):
    panel.join("daq.ai0", ohms=1, to_volts=3)
    panel.join("daq.ai8", ohms=1, to_volts=1)
    panel.wait(0.01)
    port = panel.daq()
    assert analog_input(port).read() == approx(3, abs=1.7e-3)
    assert analog_input(port).read(1) == approx([3], abs=1.7e-3)
    assert analog_input(port, "Dev1/ai0,Dev1/ai8").read() == approx([3, 1], abs=1.7e-3)
    assert analog_input(port, inputs=Inputs.DEFAULT).read() == approx(2, abs=1.7e-3)
    assert analog_input(port, span=2).read() == approx(2.1)


def test_a_triggered_finite_acquisition(panel):
    square_wave(panel, 1000)
    task = analog_input(panel.daq())
    task.timing.cfg_samp_clk_timing(3e5, samps_per_chan=300)
    assert task.timing.samp_clk_rate == 1e8 / 333
    task.triggers.start_trigger.cfg_dig_edge_start_trig("/Dev1/PFI0")
    task.start()
    volts = np.array(task.read(300))
    assert (volts[1:150].mean(), volts[151:].mean()) == (approx(3, 0.01), approx(0, abs=0.01))
    assert code_of(task.read, 1) == -200278


def test_refusals(panel):
    port = panel.daq()
    assert code_of(analog_input, port, "Dev2/ai0") == -200220
    assert code_of(analog_input, port, "Dev1/ai32") == -200170
    assert code_of(analog_input, port, span=11) == -200077
    fast = analog_input(port, "Dev1/ai0:1")
    fast.timing.cfg_samp_clk_timing(1e6)
    assert code_of(fast.start) == -200081
    output = port.task()
    output.ao_channels.add_ao_voltage_chan("Dev1/ao0", min_val=0, max_val=5)
    assert code_of(output.write, 5.1) == code_of(output.write, float("nan")) == -200561


def test_a_resource_is_held_until_its_client_has_gone(panel):
    first, second = panel.daq(), panel.daq()
    analog_input(first).start()
    assert code_of(analog_input(second, "Dev1/ai5").read) == -50103
    first.close()
    assert analog_input(second, "Dev1/ai5").read() == approx(0, abs=0.01)


def test_an_analog_output_outlives_its_task_and_gives_five_milliamps(panel):
    node = panel.join("daq.ao1", ohms=1000)
    with panel.daq().task() as task:
        task.ao_channels.add_ao_voltage_chan("Dev1/ao1")
        task.write(2.0)
        assert node.volts == approx(2, abs=1.9e-3)
        task.write(9.0)
    assert (node.volts, panel.rack.live_outputs()) == (approx(5), ["daq.ao1"])


def test_a_ramp_is_timed_from_its_own_start(panel):
    node = panel.join("daq.ao0", "daq.pfi0")
    port = panel.daq()
    stamper, ramp = time_stamper(port), port.task()
    stamper.triggers.arm_start_trigger.trig_type = TriggerType.DIGITAL_EDGE
    stamper.triggers.arm_start_trigger.dig_edge_src = "/Dev1/ao/StartTrigger"
    stamper.start()
    ramp.ao_channels.add_ao_voltage_chan("Dev1/ao0")
    ramp.timing.cfg_samp_clk_timing(1e4, samps_per_chan=1001)
    ramp.write(np.linspace(0, 5, 1001))
    ramp.start()
    assert code_of(ramp.wait_until_done, 0.01) == -200560
    ramp.wait_until_done()
    assert stamper.read(-1) == []  # Over USB, this only sends for it.
    assert stamper.read(-1) == approx([0.03e8], abs=1.1e4)
    assert (node.signal, node.volts) == (None, approx(5, abs=0.003))


def test_time_stamps_wrap_and_a_full_buffer_is_an_error(panel):
    square_wave(panel, 20_000)
    task = time_stamper(panel.daq())
    task.start()
    panel.wait(45)
    counts = np.concatenate([task.read(-1), task.read(-1)])
    assert len(counts) == approx(900_000, abs=25)
    assert np.count_nonzero(np.diff(counts) < 0) == 1
    assert np.abs(np.diff(counts) % 2**32 - 5000).max() <= 1
    panel.wait(51)
    assert code_of(task.read, -1) == -200279


def test_frequency_or_a_timeout(panel):
    task = panel.daq().task()
    task.ci_channels.add_ci_freq_chan("Dev1/ctr1").ci_freq_term = "/Dev1/PFI0"
    task.timing.cfg_implicit_timing(samps_per_chan=5)
    assert code_of(task.read, 5, timeout=2) == -200284
    assert panel.clock.now() == approx(2.011)
    square_wave(panel, 65_000)
    assert task.read(5) == approx([65_000] * 5, 1e-3)


def test_digital_lines(panel):
    port = panel.daq()
    outputs, inputs = port.task(), port.task()
    outputs.do_channels.add_do_chan("Dev1/port0/line0:1", line_grouping=LineGrouping.CHAN_PER_LINE)
    outputs.write([False, True])
    assert code_of(outputs.write, [0, 1]) == -200077
    panel.world.lines["port0/line3"] = True
    inputs.di_channels.add_di_chan("Dev1/port0/line0:3")
    assert inputs.read() == 0b1010


def test_the_watchdog_drops_its_line_on_time(panel):
    port = panel.daq()
    line, watchdog = port.task(), port.watchdog(0.5)
    line.do_channels.add_do_chan("Dev1/port0/line3")
    line.write(True)
    watchdog.cfg_watchdog_do_expir_states([DOExpirationState("Dev1/port0/line3", Level.LOW)])
    watchdog.start()
    for _ in range(3):
        panel.wait(0.4)
        watchdog.reset_timer()
    fed, changes = panel.clock.now(), []
    panel.world.watchers.append(lambda: changes.append(panel.world.time))
    assert panel.rack.live_outputs() == ["daq.port0/line3"]
    panel.wait(5)
    assert (changes, panel.rack.live_outputs()) == ([approx(fed + 0.5)], [])
    assert (code_of(line.write, True), code_of(watchdog.reset_timer)) == (-200678, -200644)
    watchdog.clear_expiration()
    line.write(True)
    assert not watchdog.expired
