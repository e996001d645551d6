# Microsemi LX1689 CCFL controller. docs/limits.md describes the format.
format: 2
description: CCFL controller, 3 to 28 V
datasheet: LX1689, Rev. 1.1, 2006-02-27
revision: B
fixture: lx1689
plan: lx1689

parts:
  LX1689CPW: {ambient: [0 °C, 70 °C], aliases: [LX1689CPW-TR, LX1689CPWTR], device: lx1689}
  LX1689IPW: {ambient: [-40 °C, 85 °C], aliases: [LX1689IPW-TR, LX1689IPWTR], device: lx1689}

# Every name used under conditions, corners and setup, by its unit.
condition_units:
  V: [v_batt, v_batt_low, v_batt_high, supply_span, enable, enable_on, logic_high,
      level, level_low, level_high, brite, brite_full, lamp_peak, ea_out, ea_out_low, ea_out_high,
      swing, overdrive, search_from, search_to, search_span, resolution, sweep_from, sweep_to]
  A: [load, max_current, max_supply_current]
  Hz: [lamp_frequency, frequency, clock]
  s: [watch, burst_window, start_within, awake_for, trip_after, hold]
  ohm: [r_ir, r_ir_fast]
  F: [c_load]
  "%": [sag]
  number: [points]
  text: [pin, polarity, divider]

# For a row that names no value of its own.
conditions:
  v_batt: 12 V
  max_supply_current: 50 mA
  enable_on: 3.3 V
  logic_high: 3 V
  brite_full: 2.05 V
  r_ir: 80.6 kohm
  r_ir_fast: 10 kohm
  lamp_peak: 0.8 V
  lamp_frequency: 65 kHz
  burst_window: 10 ms
  start_within: 0.5 s
  awake_for: 1.3 s  # The shortest power-on delay and strike.
supply_corners: {v_batt: [3.3 V, 28 V]}

bins: {contact: 2, power: 3, control: 4, frequency: 5, amplifier: 6, output: 7, dimming: 8, protection: 9, sense: 10}

pin_ratings:
  - {pins: [V_BATT], min: -0.3 V, max: 30 V, note: No minimum is printed; that of the other pins is used.}
  - {pins: [ENABLE], min: -0.3 V, max: 6.5 V, note: The rating is blank; the recommended maximum stands in.}
  - {pins: [I_SNS, OC_SNS, OV_SNS], min: -25 V, max: 25 V, note: The printed minimum has lost its minus sign. A transient peak. No row asks for more than the steady ±10 V of the pin descriptions.}
  - {pins: [BRITE_IN, EA_IN, DIM_CLK, DIM_MODE, DIV_248], min: -0.3 V, max: 5.5 V, note: The printed 0.3 V has lost its minus sign.}
  - {pins: [AOUT, BOUT], min: -0.3 V, max: VDD_P + 0.5 V}
  - {pins: [BRITE_C, I_R, BRITE_OUT, BRITE_R, EA_OUT], min: -0.3 V, max: VDD_A + 0.5 V}
  - {pins: [VDD_A, VDD_P], min: -0.3 V, max: 0.3 V, max_current: 5 mA, note: Outputs with no printed rating. They may be loaded by the 5 mA of the pin descriptions and never driven up.}
rails:
  VDD_A: [V_BATT, ENABLE]
  VDD_P: [V_BATT, ENABLE]
ratings:
  - {parameter: Storage temperature, min: -65 °C, max: 150 °C, note: The printed 65 °C has lost its minus sign.}
  - {parameter: Operating junction temperature, max: 150 °C}
  - {parameter: Solder reflow peak for 40 s, max: 260 °C}
recommended:
  - {parameter: Supply voltage (V_BATT), min: 3 V, max: 28 V}
  - {parameter: ENABLE, min: 0 V, max: 6.5 V}
  - {parameter: "I_SNS, OC_SNS and OV_SNS peak", min: -3 V, max: 3 V}
  - {parameter: BRITE_IN linear DC range, min: 0.5 V, max: 2 V}
  - {parameter: BRITE_IN PWM logic range, min: 0 V, max: 5 V}
  - {parameter: "DIM_MODE, DIV_248 and DIM_CLK", min: 0 V, max: 5.5 V}
  - {parameter: Gate charge on AOUT and BOUT, typ: 10 nC, max: 20 nC}

rows:
  # Contact and shorts, at low current, before full power
  - id: contact_supply
    number: 100
    origin: house
    parameter: Supply contact and short, disabled
    house: {low: 0.1 µA, high: 500 µA, reason: An empty socket draws nothing and a shorted supply must not get full power.}
    corners: {v_batt: 5 V}
    setup: {max_supply_current: 1 mA}
    bin: contact
  - id: contact_pins
    number: 110
    origin: house
    parameter: Output contact and short
    house: {low: 0.05 µA, high: 90 µA, reason: Each output has a 10 kΩ pull-down; a shorted one must not be driven.}
    corners: {pin: [AOUT, BOUT], level: 0.25 V}
    setup: {max_current: 100 µA}
    bin: contact
  - id: output_pull_down
    number: 116
    origin: text
    parameter: Output Pull-down Resistance
    conditions: Disabled
    printed: {typ: 10, unit: kohm}
    house: {low: 4 kohm, high: 25 kohm, reason: It holds the power switches off without a supply. The window is far wider than an on-chip resistor's spread.}
    corners: {pin: [AOUT, BOUT]}
    bin: contact
  - id: contact_inputs
    number: 112
    origin: house
    parameter: Sense input contact and short
    house: {low: 0.05 µA, high: 90 µA, reason: Each of these pins has a resistive path to ground; an open one belongs in the contact bin.}
    corners: {pin: [I_SNS, OV_SNS, OC_SNS], level: 0.25 V}
    setup: {max_current: 100 µA}
    note: A fault on these inputs cannot harm the bench, so they are checked while the unit strikes.
    bin: contact
  - id: contact_enabled
    number: 120
    origin: house
    parameter: Supply contact and short, enabled
    house: {low: 0.5 mA, high: 19 mA, reason: A unit that stays off or has a shorted regulator must not get full power.}
    corners: {v_batt: 5 V}
    setup: {max_supply_current: 20 mA}
    bin: contact
  - id: contact_rails
    number: 130
    origin: house
    parameter: Regulator contact
    house: {low: 2 V, reason: The ratings of the output pins hang on these two rails.}
    corners: {pin: [VDD_A, VDD_P], v_batt: 5 V}
    setup: {max_supply_current: 20 mA}
    bin: contact
  - id: contact_bias
    number: 135
    origin: house
    parameter: Voltage at Pin I_R, coarse
    house: {low: 0.5 V, high: 1.5 V, reason: Every time and frequency hangs on this pin; a broken one belongs in its own bin.}
    bin: power
  - id: contact_dimmer
    number: 140
    origin: house
    parameter: BRITE_OUT at full brightness, coarse
    house: {low: 0.3 V, high: 1.4 V, reason: Many rows are read through BRITE_OUT; a broken dimmer belongs in its own bin.}
    bin: dimming

  # Power
  - id: vdd_p
    number: 1010
    parameter: Regulator Output Voltage, VDD_P
    symbol: VDD_P
    conditions: V_BATT 6 to 28 V, load 0 to 5 mA
    printed: {min: 5.05, typ: 5.3, max: 5.55, unit: V}
    corners: {v_batt: [6 V, 28 V], load: [0 mA, 5 mA]}
    setup: {pin: VDD_P}
    bin: power
  - id: vdd_p_dropout
    number: 1020
    parameter: VDD_P Dropout Voltage
    symbol: ΔVDD_P
    conditions: VDD_P down 1 %, load 5 mA, 25 °C
    printed: {typ: 50, unit: mV}
    room_only: true
    corners: {load: 5 mA}
    setup: {pin: VDD_P, sag: 1 %, search_from: 7 V, search_to: 4 V, resolution: 2 mV}
    bin: power
  - id: vdd_a
    number: 1030
    parameter: Regulator Output Voltage, VDD_A
    symbol: VDD_A
    conditions: V_BATT 3.5 to 28 V, load 0 to 5 mA
    printed: {min: 2.75, typ: 2.95, max: 3.15, unit: V}
    corners: {v_batt: [3.5 V, 28 V], load: [0 mA, 5 mA]}
    setup: {pin: VDD_A}
    bin: power
  - id: vdd_a_dropout
    number: 1040
    parameter: VDD_A Dropout Voltage
    symbol: ΔVDD_A
    conditions: VDD_A down 1 %, load 5 mA, 25 °C
    printed: {typ: 100, unit: mV}
    room_only: true
    corners: {load: 5 mA}
    setup: {pin: VDD_A, sag: 1 %, search_from: 4.5 V, search_to: 2.6 V, resolution: 2 mV}
    bin: power
  - id: static_current
    number: 1050
    parameter: V_BATT Static Current
    symbol: I_BATT
    printed: {typ: 5.5, max: 9, unit: mA}
    house: {low: 1 mA, reason: &open An open contact would pass a one-sided limit.}
    corners: {v_batt: [3.3 V, 28 V]}
    setup: &one_range {supply_span: 28 V}
    note: Measured in run mode with the outputs unloaded.
    bin: power
  - id: dynamic_current
    number: 1060
    parameter: V_BATT Dynamic Current
    symbol: I_BATT
    conditions: 1000 pF on AOUT and on BOUT
    printed: {typ: 10, max: 17, unit: mA}
    house: {low: 1.5 mA, reason: *open}
    corners: {v_batt: [3.3 V, 28 V], c_load: 1000 pF}
    setup: *one_range
    bin: power
  - id: sleep_current_5v
    number: 1070
    parameter: Sleep Mode Current at 5 V
    symbol: I_BATT_SLEEP
    conditions: ENABLE ≤ 0.4 V, V_BATT 5 V
    printed: {typ: 2.8, max: 5, unit: µA}
    house: {low: 0.2 µA, reason: *open}
    corners: {v_batt: 5 V, enable: 0.4 V}
    setup: {max_supply_current: 1 mA}
    bin: power
  - id: sleep_current_28v
    number: 1080
    parameter: Sleep Mode Current at 28 V
    symbol: I_BATT_SLEEP
    conditions: ENABLE ≤ 0.4 V, V_BATT 28 V
    printed: {typ: 22, max: 35, unit: µA}
    house: {low: 1 µA, reason: *open}
    corners: {v_batt: 28 V, enable: 0.4 V}
    setup: {max_supply_current: 1 mA}
    note: The pin description says 28 µA. The table rules.
    bin: power

  # ENABLE input
  - id: enable_run_threshold
    number: 1110
    parameter: ENABLE Run Threshold
    symbol: VTH_ENRUN
    printed: {typ: 1.1, max: 1.4, unit: V}
    setup: &enable_search {search_from: 0 V, search_to: 3 V, resolution: 3 mV}
    bin: control
  - id: enable_shutdown_threshold
    number: 1120
    parameter: ENABLE Shutdown Threshold
    symbol: VTL_ENSHDN
    printed: {min: 0.4, typ: 1.1, unit: V}
    setup: *enable_search
    bin: control
  - id: enable_current_2v
    number: 1130
    parameter: ENABLE Input High Current at 2 V
    symbol: IIH_ENABLE
    conditions: ENABLE 2 V
    printed: {typ: 2, max: 12, unit: µA}
    house: {low: 0.2 µA, reason: *open}
    corners: {pin: ENABLE, level: 2 V}
    bin: control
  - id: enable_current_5v
    number: 1140
    parameter: ENABLE Input High Current at 5 V
    symbol: IIH_ENABLE
    conditions: ENABLE 5 V
    printed: {typ: 35, max: 80, unit: µA}
    house: {low: 3 µA, reason: *open}
    corners: {pin: ENABLE, level: 5 V}
    bin: control
  - id: enable_current_low
    number: 1150
    parameter: ENABLE Input Low Current
    symbol: IIL_ENABLE
    conditions: ENABLE 0 V
    printed: {min: -1, typ: 0, max: 1, unit: µA}
    corners: {pin: ENABLE, level: 0 V}
    bin: control

  # Undervoltage lockout
  - id: uvlo_start
    number: 1210
    parameter: UVLO Startup Threshold
    symbol: VT_UVLO
    conditions: Run mode
    printed: {typ: 2.55, max: 2.8, unit: V}
    setup: &uvlo_search {search_from: 1.5 V, search_to: 3.3 V, resolution: 8 mV, brite: 1.5 V}
    bin: power
  - id: uvlo_stop
    number: 1220
    parameter: UVLO Shutdown Threshold
    symbol: VT_UVLO
    conditions: Shutdown mode
    printed: {min: 2.1, typ: 2.35, unit: V}
    setup: *uvlo_search
    bin: power
  - id: uvlo_hysteresis
    number: 1230
    parameter: UVLO Hysteresis
    symbol: VH_UVLO
    printed: {typ: 200, unit: mV}
    house: {low: 50 mV, reason: Without it the chip turns on and off as its own load pulls the battery down.}
    bin: power
  - id: lockout_output
    number: 1240
    origin: text
    parameter: Mean Output in Lockout
    conditions: The supply falls to 2 V in run mode
    house: {high: 0.1 V, reason: A weak gate drive would overheat the power switches.}
    corners: {pin: [AOUT, BOUT], level: 2 V}
    bin: power

  # Ramp generator
  - id: strike_ratio
    number: 1310
    parameter: Max Strike / Run Frequency Ratio
    symbol: FRAMP_STK
    conditions: I_SNS and OV_SNS at 0 V
    printed: {min: 4, typ: 5, max: 6}
    bin: frequency
  - id: max_run_frequency
    number: 1320
    parameter: Maximum Lamp Run Frequency
    symbol: FRAMP_RUNMAX
    conditions: Lamp ignited, I_R 10 kΩ
    printed: {min: 250, typ: 450, unit: kHz}
    corners: {r_ir: 10 kohm}
    note: The printed unit is KH; kHz is meant.
    bin: frequency
  - id: run_frequency_25c
    number: 1330
    parameter: Lamp Run Frequency at 25 °C
    symbol: FLAMP_RUN
    conditions: Lamp ignited, 25 °C
    printed: {min: 63, typ: 65, max: 67, unit: kHz}
    room_only: true
    gross: {low: 61 kHz, high: 69 kHz, reason: &twin The full-range row holds the datasheet's limits here.}
    corners: {v_batt: [3.3 V, 28 V]}
    note: The printed unit is KH; kHz is meant.
    bin: frequency
  - id: run_frequency
    number: 1340
    parameter: Lamp Run Frequency
    symbol: FLAMP_RUN
    conditions: Lamp ignited
    printed: {min: 61, typ: 65, max: 69, unit: kHz}
    corners: {v_batt: [3.3 V, 28 V]}
    setup: *one_range
    note: The printed unit is KH; kHz is meant.
    bin: frequency
  - id: frequency_regulation
    number: 1350
    parameter: Lamp Run Frequency Regulation over V_BATT
    symbol: FLAMP_REG
    conditions: V_BATT 3.3 to 28 V
    printed: {typ: 0.1, unit: "%"}
    corners: {v_batt_low: 3.3 V, v_batt_high: 28 V}
    bin: frequency
  - id: burst_frequency_div2
    number: 1360
    parameter: Internal Burst Frequency, DIV_248 high
    symbol: FBURST
    conditions: DIV_248 at VDD_A, DIM_MODE 0 V
    printed: {typ: 254, unit: Hz}
    house: {low: 228 Hz, high: 280 Hz, reason: &flicker A wrong burst rate flickers or is audible. The window is the typical figure ±10 %.}
    corners: {divider: high}
    setup: {brite: 1.25 V}
    bin: dimming
  - id: burst_frequency_div4
    number: 1370
    parameter: Internal Burst Frequency, DIV_248 floating
    symbol: FBURST
    conditions: DIV_248 floating, DIM_MODE 0 V
    printed: {typ: 127, unit: Hz}
    house: {low: 114 Hz, high: 140 Hz, reason: *flicker}
    corners: {divider: open}
    setup: {brite: 1.25 V}
    bin: dimming
  - id: burst_frequency_div8
    number: 1380
    parameter: Internal Burst Frequency, DIV_248 low
    symbol: FBURST
    conditions: DIV_248 at ground, DIM_MODE 0 V
    printed: {typ: 63.5, unit: Hz}
    house: {low: 57 Hz, high: 70 Hz, reason: *flicker}
    corners: {divider: low}
    setup: {brite: 1.25 V}
    bin: dimming

  # Bias
  - id: ir_voltage
    number: 1410
    parameter: Voltage at Pin I_R
    symbol: V_IR
    conditions: V_BATT 2.8 to 28 V, load 0 to 100 µA, 25 °C
    printed: {min: 0.95, typ: 1.0, max: 1.05, unit: V}
    room_only: true
    gross: {low: 0.9 V, high: 1.1 V, reason: &doubled Twice the window at 25 °C. A level that follows the band gap moves far less over the grade.}
    corners: {v_batt: [2.8 V, 28 V], load: [0 µA, 100 µA]}
    bin: power
  - id: ir_max_current
    number: 1420
    parameter: Pin I_R Max Source Current
    symbol: IMAX_IR
    conditions: I_R at 0 V
    printed: {min: 100, typ: 700, unit: µA}
    corners: {level: 0 V}
    setup: {max_current: 10 mA}
    note: &outward Printed positive although it leaves the pin, and recorded so.
    bin: power
  - id: v2p0
    number: 1430
    parameter: Voltage Reference (internal node)
    symbol: V2P0
    conditions: 25 °C, for reference only
    printed: {min: 1.99, typ: 2, max: 2.01, unit: V}
    room_only: true
    method: untestable
    note: No pin reaches the internal reference.
    bin: power

  # PWM block
  - id: ea_transconductance
    number: 1510
    parameter: Error Amp Transconductance
    symbol: GM_EAMP
    printed: {min: 90, typ: 180, unit: µS}
    house: {high: 540 µS, reason: Too much gain makes the lamp current loop ring. The bound is three times the typical figure.}
    setup: {ea_out: 1.2 V, swing: 10 mV, max_current: 100 µA}
    note: The printed unit is μml; µS is meant.
    bin: amplifier
  - id: ea_source_current
    number: 1520
    parameter: Error Amp Output Source Current
    symbol: IS_EAMP
    printed: {min: 5, typ: 12, unit: µA}
    setup: {ea_out: 1.2 V, overdrive: 500 mV, max_current: 100 µA}
    note: *outward
    bin: amplifier
  - id: ea_sink_current
    number: 1530
    parameter: Error Amp Output Sink Current
    symbol: ISK_EAMP
    printed: {min: 5, typ: 12, unit: µA}
    setup: {ea_out: 1.2 V, overdrive: -500 mV, max_current: 100 µA}
    bin: amplifier
  - id: ea_output_high
    number: 1540
    parameter: Error Amp Output High Voltage
    symbol: VH_EAMP
    conditions: BRITE_OUT 50 mV above EA_IN
    printed: {min: 2.5, typ: 2.9, unit: V}
    corners: {overdrive: 50 mV}
    note: &null_point The 50 mV is counted from the measured balance point, since the offset may be 70 mV.
    bin: amplifier
  - id: ea_output_low
    number: 1550
    parameter: Error Amp Output Low Voltage
    symbol: VL_EAMP
    conditions: EA_IN 50 mV above BRITE_OUT
    printed: {typ: 0.015, max: 0.5, unit: V}
    corners: {overdrive: -50 mV}
    note: *null_point
    bin: amplifier
  - id: ea_offset
    number: 1560
    parameter: Error Amp Input Offset Voltage
    symbol: VOS_EAMP
    printed: {max: 70, unit: mV}
    reading: plus_minus
    setup: {search_span: 250 mV, resolution: 1 mV}
    note: An offset of either sign is judged by its magnitude. The printed unit is m\; mV is meant.
    bin: amplifier
  - id: max_duty
    number: 1570
    parameter: Max Duty Cycle
    symbol: DCMAX
    printed: {typ: 44, unit: "%"}
    house: {low: 37 %, high: 50 %, reason: Narrow pulses cannot give full lamp current and wider ones overlap. The low bound is 85 % of the typical figure.}
    corners: {pin: [AOUT, BOUT]}
    note: Measured with 1000 pF on each output.
    bin: output
  - id: ramp_valley
    number: 1580
    parameter: Ramp Valley Voltage
    symbol: RVV
    printed: {typ: 200, unit: mV}
    house: {high: 500 mV, reason: Above this the lowest part of EA_OUT's range does nothing and the pulses start late.}
    setup: {ea_out: 3 V, ea_out_low: 0.7 V, ea_out_high: 1.4 V}
    note: Extrapolated from the output duty at two levels of EA_OUT. The printed unit is m\; mV is meant.
    bin: amplifier
  - id: ramp_peak
    number: 1590
    parameter: Ramp Peak Voltage
    symbol: RPV
    printed: {typ: 1.95, unit: V}
    house: {low: 1.5 V, high: 2.5 V, reason: EA_OUT is only sure to reach 2.5 V. A low ramp raises the loop's gain.}
    note: Extrapolated from the output duty at two levels of EA_OUT.
    bin: amplifier
  - id: pulse_width_control
    number: 1595
    origin: text
    parameter: Change of Pulse Width with EA_OUT
    conditions: EA_OUT from 0.7 V to 1.4 V, as a part of the widest pulse
    house: {low: 25 %, reason: Lamp current is regulated only through this. The bound follows from those of the ramp.}
    corners: {pin: [AOUT, BOUT]}
    bin: amplifier

  # Output buffers
  - id: output_sink_current
    number: 1610
    parameter: Output Sink Current
    symbol: ISK_OUTBUF
    conditions: AOUT, BOUT at VDD_P
    printed: {typ: 100, unit: mA}
    corners: {pin: [AOUT, BOUT], v_batt: 6 V}
    setup: {max_current: 300 mA, level: 3 V}
    note: The printed unit is m/; mA is meant.
    bin: output
  - id: output_source_current
    number: 1620
    parameter: Output Source Current
    symbol: IS_OUTBUF
    conditions: AOUT, BOUT at 0 V
    printed: {typ: 100, unit: mA}
    corners: {pin: [AOUT, BOUT], v_batt: 6 V}
    setup: {max_current: 300 mA, max_supply_current: 300 mA}
    note: Printed positive although it leaves the pin, and recorded so. The printed unit is m; mA is meant.
    bin: output
  - id: rise_time
    number: 1630
    parameter: Output Rise Time
    symbol: TR
    conditions: 1000 pF load
    printed: {typ: 25, max: 200, unit: ns}
    corners: {pin: [AOUT, BOUT], c_load: 1000 pF}
    note: The printed unit is nS; ns is meant.
    bin: output
  - id: fall_time
    number: 1640
    parameter: Output Fall Time
    symbol: TF
    conditions: 1000 pF load
    printed: {typ: 25, max: 200, unit: ns}
    corners: {pin: [AOUT, BOUT], c_load: 1000 pF}
    note: The printed unit is nS; ns is meant.
    bin: output
  - id: output_swing
    number: 1650
    origin: text
    parameter: Output Swing
    conditions: As a part of VDD_P, with 1000 pF
    house: {low: 80 %, reason: A low gate drive overheats the power switches.}
    corners: {pin: [AOUT, BOUT]}
    bin: output

  # DIM_CLK input
  - id: clock_pull_up
    number: 1710
    parameter: DIM_CLK Pull-up Resistance
    conditions: To VDD_A
    printed: {typ: 50, unit: kohm}
    setup: {level_low: 0 V, level_high: 1 V}
    bin: control
  - id: clock_high_threshold
    number: 1720
    parameter: DIM_CLK Input High Threshold
    symbol: VTH_DIM_CLK
    conditions: Conventional dimming
    printed: {typ: 0.9, max: 1.4, unit: V}
    setup: &clock_search {search_from: 0 V, search_to: 2 V, resolution: 4 mV}
    bin: control
  - id: clock_low_threshold
    number: 1730
    parameter: DIM_CLK Input Low Threshold
    symbol: VTL_DIM_CLK
    conditions: Reverse dimming
    printed: {min: 0.4, typ: 0.9, unit: V}
    setup: *clock_search
    bin: control
  - id: clock_current_high
    number: 1740
    parameter: DIM_CLK Input High Current
    symbol: IIH_DIM_CLK
    conditions: DIM_CLK 5 V
    printed: {typ: 45, max: 70, unit: µA}
    house: {low: 4 µA, reason: *open}
    corners: {pin: DIM_CLK, level: 5 V}
    bin: control
  - id: clock_current_low
    number: 1750
    parameter: DIM_CLK Input Low Current
    symbol: IIL_DIM_CLK
    conditions: DIM_CLK 0 V
    printed: {typ: -65, max: -100, unit: µA}
    reading: max_is_magnitude
    house: {high: -6 µA, reason: *open}
    corners: {pin: DIM_CLK, level: 0 V}
    bin: control

  # Three-state inputs
  - id: tri_low_threshold
    number: 1810
    parameter: Three-state Input Low State
    symbol: VTL_TRI
    printed: {min: 0.4, typ: 0.6, unit: V}
    corners: {pin: [DIM_MODE, DIV_248]}
    setup: {search_to: 0 V, resolution: 22 mV, brite: 1.25 V, clock: 200 kHz}
    bin: control
  - id: tri_floating
    number: 1820
    parameter: Three-state Input Floating State
    symbol: VTF_TRI
    printed: {min: 1.2, typ: 1.35, max: 1.8, unit: V}
    corners: {pin: [DIM_MODE, DIV_248]}
    bin: control
  - id: tri_high_threshold
    number: 1830
    parameter: Three-state Input High State
    symbol: VTH_TRI
    printed: {typ: 2.1, max: 2.8, unit: V}
    corners: {pin: [DIM_MODE, DIV_248]}
    setup: {search_to: 3.3 V, resolution: 31 mV, brite: 1.25 V, clock: 200 kHz}
    bin: control
  - id: tri_current_high
    number: 1840
    parameter: Three-state Input High Current
    symbol: IIH_TRI
    conditions: DIM_MODE, DIV_248 at 5 V
    printed: {typ: 70, max: 120, unit: µA}
    house: {low: 7 µA, reason: *open}
    corners: {pin: [DIM_MODE, DIV_248], level: 5 V}
    bin: control
  - id: tri_current_low
    number: 1850
    parameter: Three-state Input Low Current
    symbol: IIL_TRI
    conditions: DIM_MODE, DIV_248 at 0 V
    printed: {typ: -25, max: -50, unit: µA}
    reading: max_is_magnitude
    house: {high: -2.5 µA, reason: *open}
    corners: {pin: [DIM_MODE, DIV_248], level: 0 V}
    bin: control

  # Analog dimmer
  - id: brite_in_current
    number: 1910
    parameter: BRITE_IN Input Current
    symbol: BRITE_IN_II
    conditions: BRITE_IN 0 to 5 V
    printed: {min: -1, max: 1, unit: µA}
    corners: {pin: BRITE_IN, level: [0 V, 5 V]}
    bin: dimming
  - id: brite_out_min
    number: 1920
    parameter: Conventional Dimming BRITE_OUT, minimum
    conditions: BRITE_IN < 0.45 V
    printed: {min: 20, typ: 52, max: 100, unit: mV}
    corners: {polarity: conventional, brite: 0.45 V}
    bin: dimming
  - id: brite_out_max_25c
    number: 1930
    parameter: Conventional Dimming BRITE_OUT, maximum at 25 °C
    conditions: BRITE_IN ≥ 2.05 V, 25 °C
    printed: {min: 0.96, typ: 1.04, max: 1.12, unit: V}
    room_only: true
    gross: {low: 0.94 V, high: 1.14 V, reason: *twin}
    corners: {polarity: conventional, brite: 2.05 V}
    bin: dimming
  - id: brite_out_max
    number: 1940
    parameter: Conventional Dimming BRITE_OUT, maximum
    conditions: BRITE_IN ≥ 2.05 V
    printed: {min: 0.94, typ: 1.04, max: 1.14, unit: V}
    corners: {polarity: conventional, brite: 2.05 V}
    bin: dimming
  - id: brite_out_clipped
    number: 1945
    origin: text
    parameter: BRITE_OUT with BRITE_IN Clipped
    conditions: BRITE_IN 5 V
    house: {low: 0.94 V, high: 1.14 V, reason: A logic level on BRITE_IN must give full brightness and no more.}
    corners: {polarity: conventional, brite: 5 V}
    bin: dimming
  - id: reverse_brite_out_max_25c
    number: 1950
    parameter: Reverse Dimming BRITE_OUT, maximum at 25 °C
    conditions: BRITE_IN < 0.45 V, 25 °C
    printed: {min: 0.98, typ: 1.06, max: 1.14, unit: V}
    room_only: true
    gross: {low: 0.96 V, high: 1.16 V, reason: *twin}
    corners: {polarity: reverse, brite: 0.45 V}
    bin: dimming
  - id: reverse_brite_out_max
    number: 1960
    parameter: Reverse Dimming BRITE_OUT, maximum
    conditions: BRITE_IN ≤ 0.45 V
    printed: {min: 0.96, typ: 1.06, max: 1.16, unit: V}
    corners: {polarity: reverse, brite: 0.45 V}
    bin: dimming
  - id: reverse_brite_out_min
    number: 1970
    parameter: Reverse Dimming BRITE_OUT, minimum
    conditions: BRITE_IN ≥ 2.05 V
    printed: {min: 10, typ: 62, max: 120, unit: mV}
    corners: {polarity: reverse, brite: 2.05 V}
    bin: dimming

  # Digital dimmer
  - id: burst_duty_min
    number: 2010
    parameter: Conventional Dimming Duty, minimum
    conditions: BRITE_IN ≤ 0.55 V
    printed: {min: 2, typ: 10, max: 15, unit: "%"}
    corners: {polarity: conventional, brite: 0.55 V}
    setup: {divider: high}
    bin: dimming
  - id: burst_duty_high
    number: 2020
    parameter: Conventional Dimming Duty, near maximum
    conditions: BRITE_IN 1.90 V
    printed: {min: 85, typ: 92, max: 100, unit: "%"}
    corners: {polarity: conventional, brite: 1.9 V}
    setup: {divider: high}
    bin: dimming
  - id: burst_duty_full
    number: 2030
    parameter: Conventional Dimming Duty, maximum
    conditions: BRITE_IN ≥ 1.95 V
    printed: {min: 100, unit: "%"}
    corners: {polarity: conventional, brite: 1.95 V}
    setup: {divider: high}
    bin: dimming
  - id: reverse_burst_duty_full
    number: 2040
    parameter: Reverse Dimming Duty, maximum
    conditions: BRITE_IN ≤ 0.55 V
    printed: {min: 100, unit: "%"}
    corners: {polarity: reverse, brite: 0.55 V}
    setup: {divider: high}
    bin: dimming
  - id: reverse_burst_duty_high
    number: 2050
    parameter: Reverse Dimming Duty, near maximum
    conditions: BRITE_IN 0.6 V
    printed: {min: 85, typ: 92, max: 100, unit: "%"}
    corners: {polarity: reverse, brite: 0.6 V}
    setup: {divider: high}
    bin: dimming
  - id: reverse_burst_duty_min
    number: 2060
    parameter: Reverse Dimming Duty, minimum
    conditions: BRITE_IN ≥ 1.95 V
    printed: {min: 2, typ: 10, max: 15, unit: "%"}
    corners: {polarity: reverse, brite: 1.95 V}
    setup: {divider: high}
    bin: dimming
  - id: burst_mismatch
    number: 2070
    origin: text
    parameter: Burst Duty, BOUT against AOUT
    conditions: The largest difference in the six rows above
    house: &mismatch {high: 5 %, reason: One output alone would saturate the transformer. The bound allows a few cycles in a burst.}
    bin: dimming
  - id: burst_brite_out
    number: 2080
    origin: text
    parameter: BRITE_OUT in Burst Dimming
    conditions: DIM_MODE 0 V, BRITE_IN 0.55 V
    printed: {typ: 1.0, unit: V}
    house: {low: 0.88 V, high: 1.14 V, reason: It sets the lamp current in each burst. The window is about that of full analog brightness.}
    corners: {brite: 0.55 V}
    setup: {divider: high}
    bin: dimming

  # Timing generator
  - id: ignite_cycles
    number: 2110
    parameter: Lamp Current Cycles before Run Mode
    symbol: NIGNITE
    conditions: To switch to run mode
    printed: {typ: 8, unit: cycles}
    house: {low: 4 cycles, reason: A single spark or spike must not end the strike. The bound is half the typical figure.}
    bin: protection
  - id: run_check_interval
    number: 2120
    parameter: I_SNS Run Mode Checking Interval
    conditions: 8192 run periods
    printed: {typ: 126, unit: ms}
    note: The printed unit is mS; ms is meant.
    bin: protection
  - id: lamp_detect_threshold
    number: 2130
    parameter: Fault Comparator Threshold Voltage
    conditions: I_SNS open lamp detection, peak, 25 °C
    printed: {min: 250, typ: 305, max: 350, unit: mV}
    room_only: true
    gross: {low: 200 mV, high: 400 mV, reason: *doubled}
    setup: {search_from: 190 mV, search_to: 410 mV, resolution: 5 mV}
    note: The printed unit is mV₽; mV peak is meant.
    bin: protection
  - id: strike_sweeps
    number: 2140
    parameter: Strike Sweeps before Fault Shutdown
    symbol: NSTRK_FAULT
    conditions: I_SNS and OV_SNS at 0 V
    printed: {typ: 15}
    bin: protection
  - id: power_on_delay
    number: 2150
    parameter: Power On Delay before Strike
    symbol: TD_PWRON
    conditions: 16384 run periods
    printed: {typ: 252, unit: ms}
    house: {low: 200 ms, high: 300 ms, reason: Without the delay the lamp flashes at start. The window is about ±20 %.}
    bin: protection
  - id: sweep_steps
    number: 2160
    parameter: Frequency Steps per Strike Sweep
    printed: {typ: 1024, unit: steps}
    bin: protection
  - id: pulses_per_step
    number: 2170
    parameter: Output Pulses per Strike Step
    printed: {typ: 16, unit: cycles}
    bin: protection

  # Lamp feedback
  - id: i_sns_current_positive
    number: 2210
    parameter: I_SNS Input Current at +10 V
    symbol: I_SNS_IIN
    conditions: I_SNS 10 V
    printed: {typ: 80, max: 150, unit: µA}
    house: {low: 8 µA, reason: *open}
    corners: {pin: I_SNS, level: 10 V}
    bin: sense
  - id: i_sns_current_negative
    number: 2220
    parameter: I_SNS Input Current at −10 V
    symbol: I_SNS_IIN
    conditions: I_SNS −10 V
    printed: {typ: -200, max: -350, unit: µA}
    reading: max_is_magnitude
    house: {high: -20 µA, reason: *open}
    corners: {pin: I_SNS, level: -10 V}
    bin: sense
  - id: ov_high_threshold
    number: 2230
    parameter: OV_SNS Input High Threshold
    symbol: VTH_OV_SNS
    conditions: Protection active, peak
    printed: {typ: 2, max: 2.2, unit: V}
    reading: plus_minus
    corners: {pin: OV_SNS, polarity: [positive, negative]}
    setup: &sense_search {level: 3 V, search_from: 1.72 V, search_to: 2.28 V, resolution: 8 mV}
    bin: protection
  - id: ov_low_threshold
    number: 2240
    parameter: OV_SNS Input Low Threshold
    symbol: VTL_OV_SNS
    conditions: Protection inactive, peak
    printed: {min: 1.8, typ: 2, unit: V}
    reading: plus_minus
    corners: {pin: OV_SNS, polarity: [positive, negative]}
    setup: *sense_search
    bin: protection
  - id: ov_current_positive
    number: 2250
    parameter: OV_SNS Input Current at +10 V
    symbol: OV_SNS_IIN
    conditions: OV_SNS 10 V
    printed: {typ: 260, max: 400, unit: µA}
    house: {low: 85 µA, reason: &restorer The pin's resistance restores the level of the capacitive divider. The bound is a third of the typical figure.}
    corners: {pin: OV_SNS, level: 10 V}
    bin: sense
  - id: ov_current_negative
    number: 2260
    parameter: OV_SNS Input Current at −10 V
    symbol: OV_SNS_IIN
    conditions: OV_SNS −10 V
    printed: {typ: -320, max: -450, unit: µA}
    reading: max_is_magnitude
    house: {high: -105 µA, reason: *restorer}
    corners: {pin: OV_SNS, level: -10 V}
    bin: sense
  - id: oc_high_threshold
    number: 2270
    parameter: OC_SNS Input High Threshold
    symbol: VTH_OC_SNS
    conditions: Protection active, peak
    printed: {typ: 2, max: 2.2, unit: V}
    reading: plus_minus
    corners: {pin: OC_SNS, polarity: [positive, negative]}
    setup: *sense_search
    bin: protection
  - id: oc_low_threshold
    number: 2280
    parameter: OC_SNS Input Low Threshold
    symbol: VTL_OC_SNS
    conditions: Protection inactive, peak
    printed: {min: 1.8, typ: 2, unit: V}
    reading: plus_minus
    corners: {pin: OC_SNS, polarity: [positive, negative]}
    setup: *sense_search
    note: The printed condition says over voltage; over current is meant.
    bin: protection
  - id: oc_current_positive
    number: 2290
    parameter: OC_SNS Input Current at +10 V
    symbol: OC_SNS_IIN
    conditions: OC_SNS 10 V
    printed: {typ: 45, max: 80, unit: µA}
    house: {low: 4.5 µA, reason: *open}
    corners: {pin: OC_SNS, level: 10 V}
    bin: sense
  - id: oc_current_negative
    number: 2300
    parameter: OC_SNS Input Current at −10 V
    symbol: OC_SNS_IIN
    conditions: OC_SNS −10 V
    printed: {typ: -110, max: -180, unit: µA}
    reading: max_is_magnitude
    house: {high: -11 µA, reason: *open}
    corners: {pin: OC_SNS, level: -10 V}
    bin: sense
  - id: rectifier_small_positive
    number: 2310
    parameter: Rectifier Transfer at +0.3 V
    symbol: I_SNS_RMS
    conditions: I_SNS 0.3 V DC, 25 °C
    printed: {min: 0.27, typ: 0.31, max: 0.35, unit: V}
    room_only: true
    gross: {low: 0.23 V, high: 0.39 V, reason: Twice the window at 25 °C. The gain is a ratio of resistors.}
    corners: {level: 0.3 V}
    bin: sense
  - id: rectifier_large_positive
    number: 2320
    parameter: Rectifier Transfer at +2 V
    symbol: I_SNS_RMS
    conditions: I_SNS 2.0 V DC, 25 °C
    printed: {min: 1.95, typ: 2, max: 2.05, unit: V}
    room_only: true
    gross: {low: 1.9 V, high: 2.1 V, reason: Twice the window at 25 °C. The gain is a ratio of resistors.}
    corners: {level: 2 V}
    bin: sense
  - id: rectifier_small_negative
    number: 2330
    parameter: Rectifier Transfer at −0.3 V
    symbol: I_SNS_RMS
    conditions: I_SNS −0.3 V DC, 25 °C
    printed: {min: 0.24, typ: 0.3, max: 0.36, unit: V}
    room_only: true
    gross: {low: 0.18 V, high: 0.42 V, reason: Twice the window at 25 °C. The gain is a ratio of resistors.}
    corners: {level: -0.3 V}
    bin: sense
  - id: rectifier_large_negative
    number: 2340
    parameter: Rectifier Transfer at −2 V
    symbol: I_SNS_RMS
    conditions: I_SNS −2.0 V DC, 25 °C
    printed: {min: 1.75, typ: 1.9, max: 2.05, unit: V}
    room_only: true
    gross: {low: 1.6 V, high: 2.2 V, reason: Twice the window at 25 °C. The gain is a ratio of resistors.}
    corners: {level: -2 V}
    bin: sense
  - id: sense_frequency_range
    number: 2350
    origin: text
    method: stimulus
    parameter: Fastest Lamp Current on I_SNS
    printed: {max: 500, unit: kHz}
    corners: {frequency: bounds}
    setup: {brite: 2 V}
    note: From the description of I_SNS. The rectifier's rows show that it has no lowest frequency.
    bin: sense

  # Behaviour that the datasheet gives in words
  - id: strike_pulses
    number: 3000
    origin: house
    parameter: Output Pulses in a Strike
    house: {low: 100, reason: An output that never switches belongs in the output bin and not with the timers.}
    bin: output
  - id: strike_pulse_mismatch
    number: 3002
    origin: text
    parameter: Pulses in a Strike, BOUT against AOUT
    house: {high: 16, reason: The outputs must start and stop together. The bound is one step of the sweep.}
    bin: output
  - id: fault_timeout
    number: 3010
    origin: text
    parameter: Fault Timeout
    conditions: No lamp; first strike pulse to last
    printed: {typ: 1.6, unit: s}
    house: {low: 1.2 s, high: 2 s, reason: Strike voltage must not stay on. The window admits the 1.6 s of the text and the 1.52 s of the counts.}
    bin: protection
  - id: fault_flag
    number: 3020
    origin: text
    parameter: BRITE_C in Fault
    house: {low: 2.4 V, high: 3.6 V, reason: A CMOS gate on VDD_A must read the fault as high and must not be overdriven.}
    bin: protection
  - id: fault_latch
    number: 3030
    origin: text
    parameter: Output Pulses after a Fault
    conditions: For a second after a failed strike, and when lamp current returns
    house: {high: 0, reason: A fault must hold until ENABLE or V_BATT is cycled.}
    setup: {watch: 1 s}
    bin: protection
  - id: fault_reset_enable
    number: 3040
    origin: text
    parameter: BRITE_C after ENABLE is Cycled
    house: {high: 1.2 V, reason: &cleared Cycling the pin must clear a fault; above this level BRITE_C signals one.}
    bin: protection
  - id: fault_reset_supply
    number: 3045
    origin: text
    parameter: BRITE_C after V_BATT is Cycled
    house: {high: 1.2 V, reason: *cleared}
    bin: protection
  - id: sweep_freeze
    number: 3050
    origin: text
    parameter: Strike Frequency Change under Overvoltage
    house: {high: 1 %, reason: Overvoltage must stop the sweep or the lamp voltage keeps rising.}
    corners: {pin: OV_SNS}
    setup: {level: 2.6 V, trip_after: 60 ms, watch: 20 ms, hold: 12 ms}
    bin: protection
  - id: frozen_strike_cycles
    number: 3052
    origin: text
    parameter: Length of a Strike Frozen by Overvoltage
    conditions: OV_SNS trips again and again
    printed: {typ: 245760, unit: cycles}
    house: {high: 340000 cycles, reason: Strike voltage must not stay on an open lamp. The bound admits any count that fault_timeout does.}
    bin: protection
  - id: lamp_lost_timeout
    number: 3060
    origin: text
    parameter: Shutdown after the Lamp is Lost
    conditions: The lamp goes out just after ignition; ignition to last pulse
    house: {high: 300 ms, reason: An open lamp must stop the outputs within two checking intervals.}
    bin: protection
  - id: lamp_lost_grace
    number: 3061
    origin: text
    parameter: Time Allowed without Lamp Current
    conditions: Last lamp cycle to last pulse
    house: {low: 32 ms, reason: A quicker check would take the gap between bursts for a fault. The bound is two of the slowest bursts.}
    bin: protection
  - id: lamp_detect_level
    number: 3062
    origin: text
    method: stimulus
    parameter: Lamp Current That Ends Run Mode
    conditions: I_SNS peak, several checks after ignition
    house: {low: 150 mV, reason: The lamp must be checked for as long as it runs. It must count as out at half the typical threshold.}
    corners: {level: bounds}
    setup: {watch: 300 ms, r_ir: 10 kohm}
    bin: protection
  - id: restrike_sweep
    number: 3068
    origin: text
    parameter: Frequency Rise after the Lamp is Lost
    house: {high: 2 %, reason: Strike may happen only once for each enable; a second one would sweep.}
    bin: protection
  - id: restrike_pulses
    number: 3070
    origin: text
    parameter: Output Pulses after the Lamp is Lost
    conditions: Lamp current returns after the shutdown
    house: {high: 0, reason: An intermittent lamp must not bring the outputs back.}
    setup: {watch: 10 ms}
    bin: protection
  - id: clock_lost_timeout
    number: 3080
    origin: text
    parameter: Fault after the External Clock Stops
    conditions: Full brightness; last clock edge to last pulse
    house: {high: 300 ms, reason: A stopped clock must end in a fault within two checking intervals.}
    setup: {clock: 100 kHz}
    note: A chip that runs on at full brightness is timed from the loss of its lamp as well.
    bin: protection
  - id: external_burst_ratio
    number: 3090
    origin: text
    parameter: External Clock / Burst Frequency
    conditions: DIM_MODE at VDD_A, DIV_248 floating
    printed: {typ: 256}
    house: {low: 243, high: 269, reason: The burst must follow the video clock. The window is ±5 %.}
    corners: {clock: 100 kHz}
    bin: dimming
  - id: external_burst_duty
    number: 3092
    origin: text
    parameter: Duty on the External Clock
    conditions: DIM_MODE at VDD_A
    house: {low: 42 %, high: 63 %, reason: The duty must follow BRITE_IN. The window lies halfway between those of the table.}
    corners: {clock: 100 kHz, brite: 1.25 V}
    setup: {burst_window: 6 ms}
    bin: dimming
  - id: external_burst_mismatch
    number: 3093
    origin: text
    parameter: Duty on the External Clock, BOUT against AOUT
    house: *mismatch
    bin: dimming
  - id: clock_range
    number: 3098
    origin: text
    method: stimulus
    parameter: Fastest External Clock
    printed: {max: 200, unit: kHz}
    corners: {clock: bounds}
    setup: {brite: 1.25 V}
    note: From the description of DIM_CLK.
    bin: dimming
  - id: dead_time
    number: 3100
    origin: text
    parameter: Dead Time between AOUT and BOUT
    conditions: Maximum duty, 1000 pF loads
    house: {low: 0 s, reason: Overlapping outputs short the supply through both switches.}
    corners: {c_load: 1000 pF}
    bin: output
  - id: analog_dimming_step
    number: 3110
    origin: text
    parameter: Smallest BRITE_OUT Step over the Dimming Range
    house: {low: 0 V, reason: &monotonic Brightness must not fall as the control rises.}
    setup: {sweep_from: 0.5 V, sweep_to: 2 V, points: 11}
    bin: dimming
  - id: burst_dimming_step
    number: 3120
    origin: text
    parameter: Smallest Duty Step over the Dimming Range
    house: {low: 0 %, reason: *monotonic}
    setup: {sweep_from: 0.6 V, sweep_to: 1.9 V, points: 6, divider: open, r_ir: 10 kohm, burst_window: 5 ms}
    bin: dimming
