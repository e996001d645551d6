"""The LXM1622's plan. Production runs the steps that have a judged row; characterization, all."""

from station.engine import Plan

from .module import contact, dimming, inputs, output, protection, sync

plan = Plan(
    contact.supply_short,
    contact.supply_contact,
    contact.pin_contact,
    contact.sleep_current,
    contact.first_light,
    output.lamp_current,
    protection.shorted_lamp,
    protection.open_lamp.meanwhile(inputs.input_impedance),
    protection.lamps_light_again,
    output.run_current,
    inputs.pin_currents.measuring("brite_current_low", "brite_current_high"),
    inputs.sleep_levels,
    inputs.pin_currents.measuring("sleep_input_current_high", "sleep_input_current_low"),
    inputs.sleep_unused,
    dimming.burst_amplitude,
    dimming.brite_sweep,
    dimming.least_average_current,
    sync.vsync_lock,
    waits=["fault_timeout"],
    step_deadline=45,
    deadline=150,
)
