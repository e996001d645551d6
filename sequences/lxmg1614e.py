"""The LXMG1614E's plan. Production runs the steps that have a judged row; characterization, all."""

from station.engine import Plan

from .module import boost, contact, dimming, inputs, output, protection, sync

plan = Plan(
    contact.pin_contact,
    contact.supply_short,
    contact.supply_contact,
    contact.sleep_current,
    contact.first_light,
    protection.shorted_lamp,
    output.run_frequency,
    boost.boosted_current.measuring("lamp_current_no_boost"),
    boost.boosted_current.measuring("lamp_current_nominal_boost"),
    boost.boosted_current.measuring("lamp_current_full_boost"),
    boost.boost_sweep,
    inputs.pin_currents.measuring("boost_current", "brite_current", "sleep_input_current"),
    inputs.input_impedance,
    output.run_current,
    inputs.sleep_run_level,
    inputs.sleep_off_level,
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
