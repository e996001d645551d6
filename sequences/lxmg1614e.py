"""The LXMG1614E's plan. Production runs the steps that have a judged row; characterization, all."""

from station.engine import Plan

from .module import boost, contact, dimming, inputs, output, protection, sync

plan = Plan(
    contact.supply_short,
    contact.supply_contact,
    contact.pin_contact.measuring("contact_pins", "contact_logic"),
    contact.sleep_current,
    contact.first_light,
    boost.boosted_current.measuring("lamp_current_no_boost"),
    boost.boosted_current.measuring("lamp_current_nominal_boost"),
    boost.boost_sweep,
    output.run_frequency,
    protection.shorted_lamp,
    protection.open_lamp.meanwhile(inputs.pin_leakage, inputs.input_impedance),
    protection.lamps_light_again,
    output.run_current,
    inputs.sleep_levels,
    inputs.pin_currents,
    dimming.burst_amplitude,
    dimming.pwm_dimming,
    dimming.brite_sweep,
    dimming.least_average_current,
    sync.vsync_lock,
    waits=["fault_timeout"],
    step_deadline=45,
    deadline=150,
)
