# What moves each row that has no model parameter of its own name. See docs/coverage.md.
format: 2
rows:
  contact_pins:
    low:
      - &sleep {at: {pin: SLEEP}, parameter: sleep_input_current_high, scale: 0.3, hold: {sleep_diode: 0}, note: A resistor; it is tried at 1.5 V.}
      - {at: {pin: BRITE}, defect: brite_open}
      - &vsync {at: {pin: VSYNC}, parameter: vsync_impedance, reciprocal: 1.5}
    high:
      - *sleep
      - {at: {pin: BRITE}, defect: brite_short}
      - *vsync
  contact_supply:
    high: [{parameter: sleep_current, scale: 0.416667, note: A resistor; it is tried at 5 V.}, {defect: supply_short}]
  contact_enabled:
    low: [{parameter: bias_current, hold: {frugal_lockout: 0}}, {defect: v_in_open}]
  first_light: {parameter: lamp_current}

  brite_linear_range: {defect: narrow_range}
  brite_for_max:
    low: {parameter: brite_max_knee, bad: above, scale: 0.97917, offset: 25.5 mV, note: The level that gives 99 % duty.}
    high: {defect: brite_foldback}
  brite_for_min:
    low: {defect: brite_foldback}
    high: {defect: early_dimming, note: 1 % of this bound moves the duty by less than one lamp cycle.}
  sleep_run_level: {parameter: sleep_threshold, bad: above}
  sleep_off_level:
    low: {defect: logic_foldback}
    high: {parameter: sleep_threshold, bad: below}
  vsync_high_level: {parameter: vsync_threshold, bad: above}
  vsync_low_level:
    low: {defect: no_sync}
    high: {parameter: vsync_threshold, bad: below}
  vsync_frequency:
    low: {parameter: vsync_lock_min, bad: above}
    high: {parameter: vsync_lock_max, bad: below}
  vsync_pulse_width: {parameter: vsync_min_width, bad: above}
  sleep_open_current: {defect: runs_with_sleep_open}
  sleep_tied_level: {defect: logic_foldback}

  fault_latch:
    high:
      - {at: {lamp: 1}, defect: late_restrike_lamp1}
      - {at: {lamp: 2}, defect: late_restrike_lamp2}
  fault_recovery:
    low:
      - {at: {lamp: 1}, defect: no_fault_reset_lamp1}
      - {at: {lamp: 2}, defect: no_fault_reset_lamp2}
  fault_reset: {defect: no_fault_reset, hold: {lamps_fault_alone: 0}}

harmless:
  bias_current:
    down: It only draws less.
    up: The run current, which holds it, is still within its limits.
  start_delay: {down: It only lights sooner.}
  soft_start: {up: "It reaches full current within half a second, and no time is specified."}
  control_lag: {up: "It follows its inputs within a quarter of a second, and no time is specified."}
  line_regulation:
    down: It only regulates better.
    up: The lamp current still moves less than 1 % over the supply range.
  efficiency: {up: It only draws less.}
  short_circuit_current: {down: A shorted lamp only gets less current.}
  edge_jitter: {up: "At under 2 % of a cycle, it changes neither the frequency nor the lamp current."}
  bulk_capacitance:
    down: No value is specified, and the supply carries the ripple. Every row is still met.
    up: No value is specified. Only the inrush lasts longer.
  vsync_min_width: {down: It only takes narrower pulses as well.}
  vsync_lock_min: {down: It only locks over a wider range.}
  vsync_lock_max: {up: It only locks over a wider range.}
  vsync_lock_frames: {down: It only locks sooner.}
  sleep_current:
    down: It only draws less.
    up: It is still within the printed limit.
  sleep_input_current_low:
    down: &leak A few µA make under 0.1 V in the input's own resistance, far from its threshold.
    up: *leak
