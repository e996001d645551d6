# What moves each row that has no model parameter of its own name. See docs/coverage.md.
format: 1
rows:
  contact_supply:
    parameter: sleep_current_5v
    low: [{}, {defect: empty_socket}]
    high: [{}, {defect: supply_short}]
  contact_pins:
    low: [{at: {pin: AOUT}, defect: aout_open}, {at: {pin: BOUT}, defect: bout_open}]
    high: [{at: {pin: AOUT}, defect: aout_short}, {at: {pin: BOUT}, defect: bout_short}]
  contact_inputs:
    scale: 0.025
    note: The pin is linear up to 10 V; it is tried at 0.25 V.
    low: &sense_inputs
      - {at: {pin: I_SNS}, parameter: i_sns_current_positive}
      - {at: {pin: OV_SNS}, parameter: ov_current_positive}
      - {at: {pin: OC_SNS}, parameter: oc_current_positive}
    high: *sense_inputs
  contact_dimmer: {parameter: brite_out_max}
  contact_enabled: {parameter: static_current}
  contact_rails:
    low:
      - {at: {pin: VDD_A}, parameter: vdd_a}
      - {at: {pin: VDD_P}, parameter: vdd_p}

  run_frequency_25c: {parameter: run_frequency}
  brite_out_max_25c: {parameter: brite_out_max}
  reverse_brite_out_max_25c: {parameter: reverse_brite_out_max}

  strike_pulses: {defect: dead_output}
  fault_latch: {defect: no_fault_latch}
  fault_reset_enable: {defect: fault_never_clears}
  fault_reset_supply: {defect: fault_never_clears}
  sweep_freeze: {defect: no_sweep_freeze}
  restrike_sweep: {defect: restrike}
  restrike_pulses: {defect: no_fault_latch}
  dead_time:
    low:
      - {parameter: max_duty, scale: -153.846 ns, offset: 7.6923 µs, note: Half of a 65 kHz cycle less the pulse.}
      - {defect: overlapping_outputs}
  analog_dimming_step:
    low:
      - {parameter: brite_out_max, hold: {brite_out_min: 0.5 V}, scale: 0.1, offset: -50 mV, note: Ten equal steps from the least to the most.}
      - {defect: nonmonotonic_dimming}
  burst_dimming_step:
    low:
      - {parameter: burst_duty_high, hold: {burst_duty_min: 50 %}, scale: 0.19403, offset: -9.7015 %, note: Steps of 0.26 V on a slope 1.34 V long.}
      - {defect: nonmonotonic_dimming}
