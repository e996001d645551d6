# What moves each row that has no model parameter of its own name. See docs/coverage.md.
format: 1
rows:
  contact_supply:
    parameter: sleep_current
    scale: 0.6
    note: The sleep current is given at 5.5 V and tried at 3.3 V.
    low: [{}, {defect: vddp_open}]
    high: [{}, {defect: supply_short}]
  contact_pins:
    low: [{at: {pin: AOUT}, defect: aout_open}, {at: {pin: BOUT}, defect: bout_open}]
    high: [{at: {pin: AOUT}, defect: aout_short}, {at: {pin: BOUT}, defect: bout_short}]
  contact_inputs:
    scale: 0.1
    note: The pin is linear up to 2.5 V; it is tried at 0.25 V.
    low: &sense_inputs
      - {at: {pin: I_SNS}, parameter: i_sns_current_positive}
      - {at: {pin: OV_SNS}, parameter: ov_current_positive}
      - {at: {pin: OC_SNS}, parameter: oc_current_positive}
    high: *sense_inputs
  contact_dimmer: {parameter: brite_out_max}
  contact_enabled: {parameter: static_current}
  contact_rails: {parameter: vdd_a}

  supply_range:
    low: {parameter: uvlo_stop, bad: above}
    high: {parameter: breakdown_voltage, bad: below}
  run_frequency_25c: {parameter: run_frequency}

  strike_pulses: {defect: dead_output}
  fault_latch: {defect: no_fault_latch}
  fault_reset_enable: {defect: fault_never_clears}
  fault_reset_supply: {defect: fault_never_clears}
  sweep_freeze: {defect: no_sweep_freeze}
  overcurrent_freeze: {defect: no_overcurrent_freeze}
  restrike_sweep: {defect: restrike}
  restrike_pulses: {defect: no_fault_latch}
  external_burst_duty: {parameter: burst_duty_high, hold: {burst_duty_min: 20 %}, scale: 0.22222, offset: 15.556 %, note: 0.5 V is two ninths of the way from 0.1 V to 1.9 V.}
  direct_pwm_duty:
    parameter: direct_pwm_stretch
    scale: 25000
    offset: 30 %
    note: Each burst outlasts its pulse by this time, 250 times a second.
    high: [{}, {defect: no_direct_pwm}]
  direct_pwm_brite_out: {parameter: brite_out_max, scale: 0.75, offset: 6.25 mV, note: Three quarters of the way from the least to the most.}
  dead_time:
    low:
      - {parameter: max_duty, scale: -153.846 ns, offset: 7.6923 µs, note: Half of a 65 kHz cycle less the pulse.}
      - {defect: overlapping_outputs}
  analog_dimming_step:
    low:
      - {parameter: brite_out_max, hold: {brite_out_min: 1 V}, scale: 0.1, offset: -100 mV, note: Ten equal steps from the least to the most.}
      - {defect: nonmonotonic_dimming}
  burst_dimming_step:
    low:
      - {parameter: burst_duty_high, hold: {burst_duty_min: 50 %}, scale: 0.16667, offset: -8.3333 %, note: Six equal steps from the least to the most.}
      - {defect: nonmonotonic_dimming}
