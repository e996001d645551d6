"""The LX1689's plan. Production runs the steps that have a judged row; characterization, all."""

from station.engine import Plan

from .controller import (
    amplifier,
    contact,
    dimming,
    external_clock,
    ignition,
    inputs,
    oscillator,
    outputs,
    power,
    protection,
    recovery,
    sense,
    start_up,
    strike,
    three_state,
)

plan = Plan(
    contact.supply_contact,
    contact.pin_contact,
    contact.first_power,
    contact.bias_and_dimmer_contact,
    start_up.enable_thresholds,
    power.sleep_current.measuring("sleep_current_5v", "sleep_current_28v"),
    inputs.pin_currents.measuring("enable_current_2v", "enable_current_5v", "enable_current_low"),
    power.dropout.measuring("vdd_a_dropout", "vdd_p_dropout"),
    outputs.sink_current,
    # The steps inside leave the outputs alone, and need only the regulators.
    strike.failed_strike.meanwhile(
        contact.input_contact,
        inputs.floating_level,
        power.regulators.measuring("vdd_a", "vdd_p"),
        inputs.pin_currents.measuring(
            "clock_current_high", "clock_current_low", "tri_current_high", "tri_current_low"
        ),
        inputs.clock_pull_up,
        outputs.set_up_instruments,
    ),
    protection.fault_stays_latched.meanwhile(
        inputs.pin_currents.measuring(
            "brite_in_current",
            "ov_current_positive",
            "ov_current_negative",
            "oc_current_positive",
            "oc_current_negative",
            "i_sns_current_positive",
            "i_sns_current_negative",
        ),
        inputs.rectifier.measuring(
            "rectifier_small_positive",
            "rectifier_large_positive",
            "rectifier_small_negative",
            "rectifier_large_negative",
        ),
        power.bias_voltage,
        power.bias_current,
        amplifier.amplifier_by_its_pins,
        amplifier.fastest_lamp_current,
    ),
    strike.frozen_strike,
    recovery.flag_and_reset_by_enable,
    # These need no outputs, so they fill the power-on delay.
    ignition.ignition.meanwhile(
        dimming.analog_dimming.measuring(
            "brite_out_min",
            "brite_out_max_25c",
            "brite_out_max",
            "brite_out_clipped",
            "reverse_brite_out_max_25c",
            "reverse_brite_out_max",
            "reverse_brite_out_min",
        ),
        dimming.analog_dimming_is_monotonic,
        dimming.polarity_thresholds,
    ),
    recovery.flag_reset_by_supply,
    oscillator.max_run_frequency,
    dimming.burst_dimming_is_monotonic,
    protection.lamp_checks,
    oscillator.run_frequency,
    power.supply_current.measuring("static_current", "dynamic_current"),
    outputs.output_pulses,
    outputs.pwm_ramp,
    outputs.source_current,
    sense.sense_thresholds,
    dimming.internal_burst_frequency.measuring(
        "burst_frequency_div4", "burst_frequency_div8", "burst_frequency_div2"
    ),
    dimming.burst_amplitude,
    dimming.burst_dimming,
    three_state.mode_and_divider_thresholds,
    external_clock.fastest_clock,
    external_clock.external_bursts,
    external_clock.lost_clock,
    start_up.undervoltage_lockout,
    waits=[*["power_on_delay"] * 2, "fault_timeout", "lamp_lost_timeout", "clock_lost_timeout"],
    step_deadline=40,
    deadline=240,
)
