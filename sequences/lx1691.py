"""The LX1691's plan. Production runs the steps that have a judged row."""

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


def plan_with(*more_brite_out_rows: str) -> Plan:
    return Plan(
        contact.pin_contact,
        contact.supply_contact,
        contact.first_power,
        contact.bias_and_dimmer_contact,
        start_up.enable_thresholds,
        power.sleep_current.measuring("disabled_current", "sleep_current"),
        inputs.pin_currents.measuring(
            "enable_current_2v", "enable_current_5v", "enable_current_low"
        ),
        power.bias_current,
        outputs.sink_current,
        # A strike ignores the dimmer, and the steps inside need only the regulator.
        strike.failed_strike.meanwhile(
            contact.input_contact,
            inputs.floating_level,
            power.regulators.measuring("vdd_a", "vdd_a_loaded"),
            inputs.pin_currents.measuring(
                "clock_current_high",
                "clock_current_low",
                "tri_current_high",
                "tri_current_low",
                "brite_in_current",
            ),
            inputs.clock_pull_up,
            outputs.set_up_instruments,
        ),
        protection.fault_stays_latched.meanwhile(
            three_state.mode_thresholds,
            power.bias_voltage,
            dimming.analog_dimming.measuring(
                "brite_out_min",
                "brite_out_max",
                "brite_out_clipped",
                "reverse_brite_out_max",
                "reverse_brite_out_min",
                *more_brite_out_rows,
            ),
            dimming.analog_dimming_is_monotonic,
            dimming.polarity_thresholds,
            amplifier.rectifier_by_balance.measuring(
                "rectifier_small_positive",
                "rectifier_large_positive",
                "rectifier_small_negative",
                "rectifier_large_negative",
            ),
            amplifier.amplifier_through_rectifier,
            inputs.pin_currents.measuring(
                "i_sns_current_positive",
                "i_sns_current_negative",
                "oc_current_positive",
                "oc_current_negative",
                "ov_current_positive",
                "ov_current_negative",
            ),
            inputs.sense_pull_down,
            amplifier.fastest_lamp_current,
        ),
        strike.frozen_strike,
        strike.frozen_strike.measuring("overcurrent_freeze", "overcurrent_strike_cycles"),
        ignition.ignition.measuring("strike_threshold", *ignition.ignition.rows[1:]).meanwhile(
            power.dropout
        ),
        recovery.restart_by_supply,
        oscillator.max_run_frequency,
        dimming.burst_dimming_is_monotonic,
        protection.lamp_checks,
        oscillator.run_frequency,
        power.supply_range,
        power.supply_current,
        outputs.output_pulses,
        outputs.pwm_ramp,
        outputs.source_current,
        protection.lamp_out_threshold,
        protection.overcurrent_timeout,
        sense.sense_thresholds,
        dimming.internal_burst_frequency.measuring("burst_frequency"),
        dimming.burst_dimming,
        external_clock.direct_pwm,
        external_clock.fastest_clock,
        external_clock.external_bursts,
        external_clock.lost_clock,
        recovery.restart_by_enable,
        protection.overload_shutdown.measuring("overcurrent_shutdown", "overvoltage_shutdown"),
        start_up.undervoltage_lockout,
        waits=[*["power_on_delay"] * 2, "fault_timeout", "lamp_lost_timeout", "clock_lost_timeout"],
        step_deadline=40,
        deadline=240,
    )


plan = plan_with()
