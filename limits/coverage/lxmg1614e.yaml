# What moves each row that has no model parameter of its own name. See docs/coverage.md.
format: 2
rows:
  contact_pins:
    high:
      - &sleep {at: {pin: SLEEP}, parameter: sleep_input_current, scale: 0.48, hold: {sleep_diode: 0}, note: &resistor A resistor; it is tried at 2.4 V.}
      - {at: {pin: BRITE}, parameter: brite_current, scale: 0.96, hold: &biased {inputs_float_asleep: 0}, note: *resistor}
      - {at: {pin: BOOST}, parameter: boost_current, scale: 0.96, hold: *biased, note: *resistor}
      - &vsync {at: {pin: VSYNC}, parameter: vsync_impedance, reciprocal: 2.4}
  contact_logic:
    low: [*sleep, *vsync]
  contact_supply:
    high: [{parameter: sleep_current, scale: 0.416667, note: A resistor; it is tried at 5 V.}, {defect: supply_short}]
  contact_enabled:
    low: [{parameter: bias_current, hold: {frugal_lockout: 0}}, {defect: v_in_open}]
  first_light:
    parameter: lamp_current_no_boost
    hold: {low_volts_is_short: 0, lamp_current_full_boost: &above_the_thermistor 9 mA}
  lamp_current_nominal_boost: {hold: {lamp_current_full_boost: *above_the_thermistor}}
  boost_step: {hold: {lamp_current_full_boost: *above_the_thermistor}}
  brite_current: &leak
    hold: *biased
    low:
      - {at: {level: 0 V}, scale: -1}
      - {at: {level: 5 V}, impossible: No current leaves the pin at the top of its range.}
    high:
      - {at: {level: 0 V}, impossible: No current enters the pin at 0 V.}
      - {at: {level: 5 V}}
  boost_current: *leak

  brite_linear_range: {defect: narrow_range}
  brite_for_max:
    low: {parameter: brite_max_knee, bad: above, scale: 0.97917, offset: 52.1 mV, note: The level that gives 99 % duty.}
    high: {defect: brite_foldback}
  brite_for_min:
    low: {defect: brite_foldback}
    high: {defect: early_dimming, note: 1 % of this bound moves the duty by less than one lamp cycle.}
  boost_linear_range: {defect: narrow_range}
  boost_for_max:
    hold: &stays_lit {low_volts_is_short: 0}
    low:
      - &knee {ambient: room, parameter: boost_max_knee, bad: above, scale: 0.94323, offset: 85.2 mV, note: The level that gives 98 % of the most current.}
      - {<<: *knee, ambient: cold}
      - {ambient: hot, defect: dead_boost, note: The thermistor hides the knee.}
    high: {defect: dead_boost}
  boost_for_min:
    hold: *stays_lit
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
  vsync_pulse_width: {parameter: vsync_min_width, bad: above}
  brite_pwm_frequency:
    low: {parameter: pwm_min_frequency, bad: above}
    high: {parameter: pwm_max_frequency, bad: below}

  fault_latch: {defect: late_restrike}
  fault_recovery: {defect: no_fault_reset}
  fault_reset: {defect: no_fault_reset}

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
  boost_max_knee:
    ambient: hot
    down: &limited When hot, the thermistor holds the current at the same safe limit as a sound unit's. A room or cold run fails this.
    up: *limited
  lamp_current_nominal_boost: {ambient: hot, up: *limited}
  boost_step: {ambient: hot, up: *limited}
  pwm_min_frequency: {down: It only takes PWM over a wider range.}
  pwm_max_frequency: {up: It only takes PWM over a wider range.}
  sleep_current:
    down: It only draws less.
    up: None is specified, and this is 1 mW. contact_supply bounds it.
  sleep_input_current:
    down: &light It only loads its driver less.
    up: Any logic output can give half a milliamp. contact_pins bounds it.
  brite_current: &input {down: *light, up: Any DAC or logic output can give 50 µA. The row's own limit bounds it.}
  boost_current: *input
