# What moves each row that has no model parameter of its own name. See docs/coverage.md.
format: 1
rows:
  contact_pins:
    low: &pins
      - {at: {pin: SLEEP}, parameter: sleep_input_current, scale: 0.05, note: &resistor A resistor; it is tried at 0.25 V.}
      - {at: {pin: BRITE}, parameter: brite_current, scale: 0.1, note: *resistor}
      - {at: {pin: BOOST}, parameter: boost_current, scale: 0.1, note: *resistor}
      - {at: {pin: VSYNC}, parameter: vsync_impedance, reciprocal: 0.25}
    high: *pins
  contact_supply:
    high: [{parameter: sleep_current, scale: 0.416667, note: A resistor; it is tried at 5 V.}, {defect: supply_short}]
  contact_enabled:
    low: [{parameter: bias_current}, {defect: v_in_open}]
  first_light: {parameter: lamp_current_no_boost}

  brite_linear_range: {defect: narrow_range}
  brite_for_max:
    low: {parameter: brite_max_knee, bad: above, scale: 0.97917, offset: 52.1 mV, note: The level that gives 99 % duty.}
    high: {defect: brite_foldback}
  brite_for_min:
    low: {defect: brite_foldback}
    high: {defect: early_dimming, note: 1 % of this bound moves the duty by less than one lamp cycle.}
  boost_linear_range: {defect: narrow_range}
  boost_for_max:
    low: {parameter: boost_max_knee, bad: above, scale: 0.94323, offset: 85.2 mV, note: The level that gives 98 % of the most current.}
    high: {defect: dead_boost}
  boost_for_min:
    low: {defect: dead_boost}
    high: {parameter: boost_min_knee, bad: below, scale: 0.96, offset: 60 mV, note: The level that gives 102 % of the least current.}
  sleep_run_level:
    low: {parameter: sleep_threshold, bad: above}
    high: {defect: logic_foldback}
  sleep_off_level:
    low: {defect: never_sleeps}
    high: {parameter: sleep_threshold, bad: below}
  vsync_high_level:
    low: {parameter: vsync_threshold, bad: above}
    high: {defect: logic_foldback}
  vsync_low_level:
    low: {defect: logic_foldback}
    high: {parameter: vsync_threshold, bad: below}
  vsync_frequency:
    low: {parameter: vsync_lock_min, bad: above}
    high: {parameter: vsync_lock_max, bad: below}

  fault_latch: {defect: no_fault_latch}
  fault_reset: {defect: no_fault_reset}
