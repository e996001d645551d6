"""The LX1691's plan. Production runs the steps that have a judged row."""

from station.engine import Plan

from .controller import (
    amplifier,
    contact,
    dimming,
    external_clock,
    inputs,
    oscillator,
    outputs,
    power,
    protection,
    recovery,
    sense,
    strike,
    three_state,
)


def plan_with(*more_brite_out_rows: str) -> Plan:
    return Plan(
        contact.pin_contact,
        contact.supply_contact,
        contact.first_power,
        contact.dimmer_contact,
        power.undervoltage_lockout,
        power.enable_thresholds,
        inputs.pin_currents.measuring(
            "enable_current_2v", "enable_current_5v", "enable_current_low"
        ),
        power.sleep_current,
        power.bias_current,
        outputs.sink_current,
        inputs.pin_currents.measuring(
            "i_sns_current_positive",
            "i_sns_current_negative",
            "ov_current_positive",
            "ov_current_negative",
            "oc_current_positive",
            "oc_current_negative",
        ),
        # A strike ignores the dimmer, and the steps inside read the same in strike and in fault.
        strike.failed_strike.meanwhile(
            contact.input_contact,
            inputs.floating_level,
            power.regulators,
            power.bias_voltage,
            three_state.mode_thresholds,
            inputs.pin_currents.measuring(
                "clock_current_high",
                "clock_current_low",
                "tri_current_high",
                "tri_current_low",
                "brite_in_current",
            ),
            inputs.clock_pull_up,
        ),
        protection.fault_stays_latched,
        amplifier.amplifier_through_rectifier,
        amplifier.rectifier_by_balance.measuring(
            "rectifier_small_positive",
            "rectifier_large_positive",
            "rectifier_small_negative",
            "rectifier_large_negative",
        ),
        recovery.restart_by_enable,
        strike.ignition.measuring(
            "sweep_freeze",
            "strike_threshold",
            "ignite_cycles",
            "restrike_sweep",
            "lamp_lost_timeout",
            "run_check_interval",
        ).meanwhile(power.dropout),
        recovery.off_until_supply_is_cycled.meanwhile(
            dimming.analog_dimming.measuring(
                "brite_out_min",
                "brite_out_max",
                "reverse_brite_out_max",
                "reverse_brite_out_min",
                *more_brite_out_rows,
            ),
            dimming.analog_dimming_is_monotonic,
            dimming.polarity_thresholds,
        ),
        oscillator.run_frequency,
        power.supply_range,
        power.supply_current,
        outputs.dead_time,
        outputs.max_duty,
        outputs.pwm_ramp,
        outputs.source_current,
        protection.lamp_out_threshold,
        protection.overcurrent_timeout,
        oscillator.max_run_frequency,
        sense.sense_thresholds,
        external_clock.direct_pwm,
        dimming.internal_burst_frequency.measuring("burst_frequency"),
        dimming.burst_dimming_is_monotonic,
        dimming.burst_dimming,
        external_clock.external_burst_ratio,
        external_clock.external_burst_duty,
        external_clock.lost_clock,
        waits=[*["power_on_delay"] * 4, "fault_timeout", "lamp_lost_timeout", "clock_lost_timeout"],
    )


plan = plan_with()
