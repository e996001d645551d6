# What moves each row that has no model parameter of its own name. See docs/coverage.md.
format: 2
rows:
  contact_supply:
    parameter: disabled_current
    scale: 0.66
    note: The current is given at 5 V and tried at 3.3 V.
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
  contact_bias: {parameter: ir_voltage}
  contact_dimmer: {parameter: brite_out_max}
  contact_enabled: {parameter: static_current}
  contact_rails: {parameter: vdd_a}

  supply_range:
    low: {parameter: uvlo_stop, bad: above}
    high: {parameter: breakdown_voltage, bad: below}
  run_frequency_25c: {parameter: run_frequency}
  brite_out_max_25c: {parameter: brite_out_max}
  reverse_brite_out_max_25c: {parameter: reverse_brite_out_max}

  strike_pulses: {defect: dead_output}
  strike_pulse_mismatch: {defect: bout_ignores_delay}
  fault_latch:
    high: [{defect: no_fault_latch}, {defect: late_restrike}]
  fault_reset_enable: {defect: fault_never_clears}
  fault_reset_supply: {defect: fault_never_clears}
  sweep_freeze: {defect: no_sweep_freeze}
  overcurrent_freeze: {defect: no_overcurrent_freeze}
  frozen_strike_cycles:
    high: [{defect: no_frozen_timeout}, {defect: trip_restarts_timeout}]
  lamp_lost_timeout: {hold: {lamp_checks_run_from_enable: 0}}
  clock_range: {parameter: highest_clock_frequency, bad: below}
  sense_frequency_range: {parameter: highest_sense_frequency, bad: below}
  lamp_lost_grace: {defect: hasty_lamp_check}
  clock_lost_timeout:
    high: [{}, {defect: no_clock_fault}]
  lamp_detect_level:
    parameter: lamp_detect_threshold
    low: {bad: below}
    high: {bad: above}
  overcurrent_strike_cycles: {defect: no_frozen_timeout}
  overcurrent_shutdown: {parameter: overcurrent_timeout, bad: above}
  overvoltage_shutdown: {parameter: overvoltage_timeout, bad: above}
  direct_pwm_mismatch: {defect: bout_ignores_direct_pwm}
  vdd_a_loaded: {parameter: vdd_a}
  ov_pull_down: {parameter: ov_current_positive, reciprocal: 2.5, note: The current is given at 2.5 V.}
  uvlo_hysteresis: {parameter: uvlo_stop, hold: {uvlo_start: 2.55 V}, scale: -1, offset: 2.55 V}
  lockout_output:
    high:
      - {at: {pin: AOUT}, defect: aout_ignores_lockout}
      - {at: {pin: BOUT}, defect: bout_ignores_lockout}
  output_swing: {parameter: output_high}
  pulse_width_control: {parameter: ramp_peak, hold: {ramp_valley: 0 V}, reciprocal: 70}
  brite_out_clipped:
    parameter: brite_out_max
    high: [{}, {defect: no_brite_clip}]
  burst_mismatch: {defect: bout_ignores_bursts}
  external_burst_mismatch: {defect: bout_ignores_external_bursts}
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

# Parameters that may be a tenth (down) or five times (up) their typical value in a good unit.
harmless:
  breakdown_voltage: {up: &margin The part only has more margin.}
  highest_clock_frequency: {up: *margin}
  highest_sense_frequency: {up: *margin}
  max_run_frequency: {up: The datasheet sets only a minimum. The run frequency is judged by itself.}
  frequency_regulation: {down: *margin, up: The run frequency is judged at both ends of the supply.}
  ir_max_current: {up: The resistor sets the current. This limit acts only into a short.}
  enable_current_2v: {down: &lighter The pin only loads its source less., up: &within Still within the datasheet's limits.}
  enable_current_5v: {down: *lighter}
  clock_current_high: {down: *lighter}
  clock_current_low: {down: The pull-up still holds an open pin high. Every run-mode step relies on that.}
  clock_pull_up: {down: &pull The pin's currents at 0 V and 5 V are judged., up: *pull}
  ea_source_current: {up: &slew The transconductance sets the loop's gain. This only limits its slewing.}
  ea_sink_current: {up: *slew}
  ea_output_high: {up: The output cannot rise above the analog rail.}
  ea_output_low: {down: *margin, up: *within}
  ea_offset: {down: *margin, up: *within}
  ramp_valley: {down: The least pulse width is still under 1 %. The loop takes up the shift.}
  output_sink_current: {up: &quicker The power switches only change over more quickly.}
  output_source_current: {up: *quicker}
  rise_time: {down: *quicker, up: &edge Still within the 200 ns that the row allows.}
  fall_time: {down: *quicker, up: *edge}
  edge_jitter: {up: 50 ns is 0.3 % of a lamp cycle and a ninth of the dead time.}
  rail_bleed: {down: &bleed It acts only while the chip is off., up: *bleed}
  burst_duty_high: {up: *within}
  reverse_burst_duty_high: {up: *within}
  ignite_cycles: {up: Ignition is declared half a millisecond later. The dimmest burst still has enough cycles.}
  clock_lost_timeout: {down: 3 ms is over a hundred periods of the slowest useful clock., up: &text Still within the 350 ms of the text.}
  check_cycles: {up: *text}
  lamp_lost_timeout: {down: It passes only where each check still spans two bursts., up: *text}
  tri_current_high: {down: &floats The pin still floats to a level that is judged.}
  tri_current_low: {down: *floats}
  overcurrent_timeout: {down: &sooner An overload in run mode only ends sooner. A brief one is still ridden through.}
  overvoltage_timeout: {down: *sooner}
  vdd_a_dropout: {down: *margin}
  static_current: {down: &frugal The battery only lasts longer.}
  sleep_current: {down: *frugal}
  disabled_current: {down: *frugal}
  brite_out_min: {down: *within}
  reverse_brite_out_min: {down: *within}
  reverse_burst_ramp_valley: {down: The least duty is still within the datasheet's limits.}
  i_sns_current_positive: {down: *lighter}
  i_sns_current_negative: {down: *lighter}
  oc_current_positive: {down: *lighter}
  oc_current_negative: {down: *lighter}
