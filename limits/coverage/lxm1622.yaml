# What moves each row that has no model parameter of its own name. See docs/coverage.md.
format: 1
rows:
  contact_pins:
    low:
      - &sleep {at: {pin: SLEEP}, parameter: sleep_input_current_high, scale: 0.05, note: A resistor; it is tried at 0.25 V.}
      - {at: {pin: BRITE}, defect: brite_open}
      - &vsync {at: {pin: VSYNC}, parameter: vsync_impedance, reciprocal: 0.25}
    high:
      - *sleep
      - {at: {pin: BRITE}, defect: brite_short}
      - *vsync
  contact_supply:
    high: [{parameter: sleep_current, scale: 0.416667, note: A resistor; it is tried at 5 V.}, {defect: supply_short}]
  contact_enabled:
    low: [{parameter: bias_current}, {defect: v_in_open}]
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

  fault_latch: {defect: no_fault_latch}
  fault_reset: {defect: no_fault_reset}
