"""The LXM1622's plan. Production runs the steps that have a judged row; characterization, all."""

from station.engine import Plan

from .module import contact, dimming, inputs, output, protection, sync

plan = Plan(
    contact.pin_contact,
    contact.supply_short,
    contact.supply_contact,
    contact.sleep_current,
    contact.first_light,
    protection.shorted_lamp,
    output.lamp_current,
    output.run_frequency,
    output.run_current,
    inputs.sleep_run_level,
    inputs.sleep_off_level,
    inputs.pin_currents.measuring(
        "brite_current_low",
        "brite_current_high",
        "sleep_input_current_high",
        "sleep_input_current_low",
    ),
    inputs.input_impedance,
    dimming.free_running_burst,
    dimming.brite_sweep,
    dimming.burst_amplitude,
    dimming.least_average_current,
    sync.vsync_lock,
    protection.open_lamp.meanwhile(protection.start_voltage),
    protection.fault_stays_latched,
    protection.sleep_clears_the_fault,
    waits=["fault_timeout"],
)
