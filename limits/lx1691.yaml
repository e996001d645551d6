# Microsemi LX1691 CCFL controller, English datasheet. docs/limits.md describes the format.
format: 2
description: CCFL controller, 2.8 to 5.5 V
datasheet: LX1691, English edition
revision: B
fixture: lx1691
plan: lx1691

parts:
  LX1691IPW: {ambient: [-40 °C, 85 °C], aliases: [LX1691IPW-TR, LX1691IPWTR], device: lx1691}

# Every name used under conditions, corners and setup, by its unit. v_batt is the supply, VDDP.
condition_units:
  V: [v_batt, v_batt_low, v_batt_high, enable, enable_on, logic_high, level, level_low, level_high,
      brite, brite_full, lamp_peak, ea_out, ea_out_low, ea_out_high, swing, overdrive,
      search_from, search_to, search_span, resolution, sweep_from, sweep_to,
      enable_above_supply, brite_out_bias]
  A: [load, max_current, max_supply_current]
  Hz: [lamp_frequency, frequency, clock]
  s: [watch, burst_window, start_within, awake_for, trip_after, hold, lasts, shortest, longest, time_step]
  ohm: [r_ir, r_ir_fast]
  F: [c_load]
  "%": [sag, clock_duty]
  number: [points]
  text: [pin, polarity]

# For a row that names no value of its own.
conditions:
  v_batt: 5 V
  max_supply_current: 50 mA
  enable_on: 3 V
  enable_above_supply: 0.45 V
  logic_high: 3 V
  brite_full: 2.05 V
  brite_out_bias: 2 V
  r_ir: 80.6 kohm
  r_ir_fast: 20 kohm
  lamp_peak: 1.2 V
  lamp_frequency: 65 kHz
  burst_window: 18 ms
  start_within: 0.25 s
  awake_for: 98 ms  # The shortest power-on delay.
supply_corners: {v_batt: [3.3 V, 5.5 V]}

bins: {contact: 2, power: 3, control: 4, frequency: 5, amplifier: 6, output: 7, dimming: 8, protection: 9, sense: 10}

pin_ratings:
  - {pins: [VDDP], min: -0.3 V, max: 6 V, note: No minimum is printed; that of the other pins is used.}
  - {pins: [ENABLE, BRITE_IN, DIM_MODE], min: -0.3 V, max: VDDP + 0.5 V}
  - {pins: [DD_CLK], min: -0.3 V, max: VDDP + 0.5 V, note: The printed 0.3 V has lost its minus sign.}
  - {pins: [I_SNS, OC_SNS, OV_SNS], min: -10 V, max: 10 V, max_current: 100 mA, note: The pins are clamped at ±10 V.}
  - {pins: [AOUT, BOUT], min: -0.3 V, max: VDDP + 0.5 V}
  - {pins: [BRITE_R, I_R, EA_OUT, BRITE_OUT], min: -0.3 V, max: VDDP + 0.5 V}
  - {pins: [VDDA], min: -0.3 V, max: 0.3 V, max_current: 5 mA, note: An output with no printed rating. It may be loaded by the 5 mA of the pin description and never driven up.}
rails:
  VDDA: [VDDP, ENABLE]
ratings:
  - {parameter: Operating temperature, min: -55 °C, max: 125 °C}
  - {parameter: Junction temperature, max: 150 °C}
  - {parameter: Solder reflow peak for 40 s, max: 255 °C, note: "The printed tolerance is +5, −0 °C."}
recommended:
  - {parameter: Supply voltage (VDDP), min: 2.8 V, max: 5.5 V}
  - {parameter: ENABLE, min: 0 V, max: 5.5 V}
  - {parameter: "I_SNS, OC_SNS and OV_SNS peak", min: -2 V, max: 2 V}
  - {parameter: BRITE_IN linear DC range, min: 0 V, max: 2 V}
  - {parameter: BRITE_OUT and BRITE_R source current, max: 100 µA}
  - {parameter: DIM_MODE and DD_CLK, min: 0 V, max: 5.5 V}
  - {parameter: "Internal oscillator, I_R 42 to 175 kΩ", min: 60 kHz, max: 250 kHz}
  - {parameter: Gate charge on AOUT and BOUT, typ: 10 nC, max: 20 nC}

rows:
  # Contact and shorts, at low current, before full power
  - id: contact_supply
    number: 100
    origin: house
    parameter: Supply contact and short, disabled
    house: {low: 0.1 µA, high: 500 µA, reason: An empty socket draws nothing and a shorted supply must not get full power.}
    corners: {v_batt: 3.3 V}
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
    corners: {v_batt: 3.3 V}
    setup: {max_supply_current: 20 mA}
    bin: contact
  - id: contact_rails
    number: 130
    origin: house
    parameter: Regulator contact
    house: {low: 2 V, reason: The ENABLE thresholds are found by watching this rail.}
    corners: {pin: VDDA, v_batt: 3.3 V}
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
    house: {low: 0.5 V, high: 2.6 V, reason: Many rows are read through BRITE_OUT; a broken dimmer belongs in its own bin.}
    bin: dimming

  # Power
  - id: supply_range
    number: 1000
    parameter: Power Supply Input Voltage
    symbol: V_BATT
    printed: {min: 2.8, max: 5.5, unit: V}
    method: stimulus
    corners: {v_batt: bounds}
    note: An operating range. The unit must run at both ends of it.
    bin: power
  - id: vdd_a
    number: 1030
    parameter: Regulator Output Voltage, VDDA
    symbol: VDDA
    conditions: VDDP 3.3 to 5.5 V, no load
    printed: {min: 2.85, typ: 3.0, max: 3.15, unit: V}
    corners: {v_batt: [3.3 V, 5.5 V], load: 0 mA}
    setup: {pin: VDDA}
    bin: power
  - id: vdd_a_loaded
    number: 1035
    origin: text
    parameter: VDDA under Load
    conditions: VDDP 3.3 V, load 5 mA
    house: {low: 2.8 V, reason: The pin description allows this load. The bound is 50 mV under that of the table without it.}
    corners: {v_batt: 3.3 V, load: 5 mA}
    setup: {pin: VDDA}
    bin: power
  - id: vdd_a_dropout
    number: 1040
    parameter: VDDA Dropout Voltage
    symbol: VDROPOUT
    conditions: No load
    printed: {typ: 50, max: 150, unit: mV}
    corners: {load: 0 mA}
    setup: {pin: VDDA, sag: 1 %, search_from: 4 V, search_to: 2.7 V, resolution: 3 mV}
    note: The datasheet does not define dropout. It is taken with VDDA down 1 %, as for the LX1689.
    bin: power
  - id: dynamic_current
    number: 1060
    parameter: VDDP Operating Current
    symbol: IBB
    conditions: 1000 pF on AOUT and on BOUT, oscillator at 130 kHz
    printed: {typ: 10, max: 15, unit: mA}
    house: {low: 1.5 mA, reason: &open An open contact would pass a one-sided limit.}
    corners: {v_batt: [3.3 V, 5.5 V], c_load: 1000 pF}
    note: The oscillator runs at twice the lamp frequency, so 130 kHz is the usual 80.6 kΩ.
    bin: power
  - id: sleep_current
    number: 1090
    parameter: Sleep Mode Current
    symbol: IDD_SLEEP
    conditions: ENABLE 0.8 V, VDDP 5.5 V
    printed: {typ: 10, unit: µA}
    house: {low: 0.5 µA, high: 30 µA, reason: A unit that does not sleep drains the battery and an open contact draws nothing. The high bound is three times the typical figure.}
    corners: {v_batt: 5.5 V, enable: 0.8 V}
    setup: {max_supply_current: 1 mA}
    bin: power
  - id: disabled_current
    number: 1095
    origin: text
    parameter: Supply Current, Disabled
    conditions: ENABLE under 0.3 V, VDDP under 5 V
    printed: {max: 10, unit: µA}
    corners: {v_batt: 5 V, enable: 0.3 V}
    setup: {max_supply_current: 1 mA}
    note: From the description of ENABLE.
    bin: power

  # ENABLE input
  - id: enable_run_threshold
    number: 1110
    parameter: ENABLE Run Threshold
    symbol: VTH_ENRUN
    printed: {typ: 1.5, max: 2.8, unit: V}
    setup: &enable_search {search_from: 0 V, search_to: 3.6 V, resolution: 3 mV}
    bin: control
  - id: enable_shutdown_threshold
    number: 1120
    parameter: ENABLE Shutdown Threshold
    symbol: VTH_ENSHDN
    printed: {min: 0.8, typ: 1.1, unit: V}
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
    corners: {pin: ENABLE, level: 5 V, v_batt: 5 V}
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
    symbol: VTH_UVLO
    conditions: Run mode
    printed: {typ: 2.55, max: 2.8, unit: V}
    setup: &uvlo_search {search_from: 1.5 V, search_to: 3.3 V, resolution: 8 mV, brite: 1.5 V}
    bin: power
  - id: uvlo_stop
    number: 1220
    parameter: UVLO Shutdown Threshold
    conditions: Shutdown mode
    printed: {min: 2.1, typ: 2.35, unit: V}
    setup: *uvlo_search
    note: No unit is printed; volts are meant.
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

  # Bias
  - id: ir_voltage
    number: 1410
    parameter: Voltage at Pin I_R
    symbol: V_IR
    conditions: I_R 80.6 kΩ
    printed: {min: 0.975, max: 1.025, unit: V}
    corners: {v_batt: [3.3 V, 5.5 V], r_ir: 80.6 kohm}
    bin: power
  - id: ir_max_current
    number: 1420
    parameter: Pin I_R Max Source Current
    symbol: IMAX_IR
    printed: {typ: 100, unit: µA}
    setup: {level: 0 V, max_current: 1 mA}
    note: &outward Printed positive although it leaves the pin, and recorded so.
    bin: power
  - id: v2p0
    number: 1430
    parameter: Voltage Reference (internal node)
    symbol: V2P0
    printed: {min: 1.98, max: 2.02, unit: V}
    method: untestable
    note: No pin reaches the internal reference.
    bin: power

  # Output buffers
  - id: output_sink_current
    number: 1610
    parameter: Output Sink Current
    symbol: ISK_OUTBUF
    conditions: AOUT, BOUT at VDDP
    printed: {typ: 100, unit: mA}
    corners: {pin: [AOUT, BOUT], v_batt: 3.3 V}
    setup: {max_current: 300 mA, level: 3 V}
    bin: output
  - id: output_source_current
    number: 1620
    parameter: Output Source Current
    symbol: IS_OUTBUF
    conditions: AOUT, BOUT at 0 V
    printed: {typ: 100, unit: mA}
    corners: {pin: [AOUT, BOUT], v_batt: 3.3 V}
    setup: {max_current: 300 mA, max_supply_current: 300 mA}
    note: *outward
    bin: output
  - id: rise_time
    number: 1630
    origin: house
    parameter: Output Rise Time
    conditions: 1000 pF load
    house: &edge {high: 200 ns, reason: A weak driver overheats the power switches. The bound is that of the LX1689 whose drivers have the same rating.}
    corners: {pin: [AOUT, BOUT], c_load: 1000 pF}
    bin: output
  - id: fall_time
    number: 1640
    origin: house
    parameter: Output Fall Time
    conditions: 1000 pF load
    house: *edge
    corners: {pin: [AOUT, BOUT], c_load: 1000 pF}
    bin: output
  - id: output_swing
    number: 1650
    origin: text
    parameter: Output Swing
    conditions: As a part of VDDP, with 1000 pF
    house: {low: 80 %, reason: A low gate drive overheats the power switches.}
    corners: {pin: [AOUT, BOUT]}
    bin: output

  # Ramp generator
  - id: strike_ratio
    number: 1310
    parameter: Max Strike / Run Frequency Ratio
    symbol: FRAMP_STK
    conditions: I_SNS and OV_SNS at 0 V
    printed: {typ: 3}
    house: {low: 2.4, high: 3.6, reason: The sweep must reach the transformer's resonance. The window is the typical figure ±20 %.}
    bin: frequency
  - id: max_run_frequency
    number: 1320
    parameter: Maximum Lamp Run Frequency
    symbol: FRAMP_RUNMAX
    conditions: Lamp ignited, I_R 20 kΩ
    printed: {min: 250, typ: 262, unit: kHz}
    corners: {r_ir: 20 kohm}
    note: 20 kΩ is outside the recommended resistor range. The row rules.
    bin: frequency
  - id: run_frequency_25c
    number: 1330
    parameter: Lamp Run Frequency at 25 °C
    symbol: FLAMP_RUN
    conditions: Lamp ignited, I_R 80.6 kΩ, 25 °C
    printed: {min: 63, typ: 65, max: 67, unit: kHz}
    room_only: true
    gross: {low: 61 kHz, high: 69 kHz, reason: The full-range row holds the datasheet's limits here.}
    corners: {v_batt: [3.3 V, 5.5 V]}
    bin: frequency
  - id: run_frequency
    number: 1340
    parameter: Lamp Run Frequency
    symbol: FLAMP_RUN
    conditions: Lamp ignited, I_R 80.6 kΩ
    printed: {min: 61, typ: 65, max: 69, unit: kHz}
    corners: {v_batt: [3.3 V, 5.5 V]}
    bin: frequency
  - id: frequency_regulation
    number: 1350
    parameter: Lamp Run Frequency Regulation over VDDP
    symbol: FLAMP_REG
    conditions: VDDP 3.3 to 5.5 V
    printed: {typ: 0.1, unit: "%"}
    corners: {v_batt_low: 3.3 V, v_batt_high: 5.5 V}
    bin: frequency
  - id: burst_frequency
    number: 1370
    parameter: Internal Burst Frequency
    symbol: FBURST
    conditions: DIM_MODE 0 V, run frequency / 512, I_R 80.6 kΩ
    printed: {typ: 127, unit: Hz}
    house: {low: 114 Hz, high: 140 Hz, reason: A wrong burst rate flickers or is audible. The window is the typical figure ±10 %.}
    setup: {brite: 1 V}
    bin: dimming

  # PWM block
  - id: ea_transconductance
    number: 1510
    parameter: Error Amp Transconductance
    symbol: GM_EAMP
    printed: {min: 60, typ: 150, unit: µS}
    house: {high: 450 µS, reason: Too much gain makes the lamp current loop ring. The bound is three times the typical figure.}
    setup: {ea_out: 1.2 V, swing: 50 mV, max_current: 1 mA}
    note: Printed in µmho, the old name of µS.
    bin: amplifier
  - id: ea_source_current
    number: 1520
    parameter: Error Amp Output Source Current
    symbol: IS_EAMP
    printed: {typ: 100, unit: µA}
    house: &slew {low: 30 µA, reason: A weak amplifier cannot settle within a short burst. The bound is about a third of the typical figure.}
    setup: {ea_out: 1.2 V, overdrive: 1 V, max_current: 1 mA}
    note: *outward
    bin: amplifier
  - id: ea_sink_current
    number: 1530
    parameter: Error Amp Output Sink Current
    symbol: ISK_EAMP
    printed: {typ: 100, unit: µA}
    house: *slew
    setup: {ea_out: 1.2 V, overdrive: -1 V, max_current: 1 mA}
    bin: amplifier
  - id: ea_output_high
    number: 1540
    parameter: Error Amp Output High Voltage
    symbol: VH_EAMP
    conditions: BRITE_OUT 50 mV above EA_IN
    printed: {min: 2.5, typ: 2.9, unit: V}
    corners: {overdrive: 50 mV}
    note: &null_point There is no EA_IN pin. I_SNS holds that input, and BRITE_OUT is moved 50 mV from the measured balance point.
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
    printed: {max: 30, unit: mV}
    reading: plus_minus
    setup: {level: 1.2 V, search_span: 250 mV, resolution: 1 mV}
    note: An offset of either sign is judged by its magnitude.
    bin: amplifier
  - id: max_duty
    number: 1570
    parameter: Max Duty Cycle
    symbol: DCMAX
    printed: {typ: 47, unit: "%"}
    house: {low: 40 %, high: 50 %, reason: Narrow pulses cannot give full lamp current and wider ones overlap. The low bound is 85 % of the typical figure.}
    corners: {pin: [AOUT, BOUT]}
    note: Measured with 1000 pF on each output.
    bin: output
  - id: ramp_valley
    number: 1580
    parameter: Ramp Valley Voltage
    symbol: RVV
    printed: {typ: 100, unit: mV}
    house: {high: 400 mV, reason: Above this the lowest part of EA_OUT's range does nothing and the pulses start late.}
    setup: {ea_out: 3 V, ea_out_low: 0.7 V, ea_out_high: 1.4 V}
    note: &extrapolated Extrapolated from the output duty at two levels of EA_OUT.
    bin: amplifier
  - id: ramp_peak
    number: 1590
    parameter: Ramp Peak Voltage
    symbol: RPV
    printed: {typ: 2.1, unit: V}
    house: {low: 1.5 V, high: 2.5 V, reason: EA_OUT is only sure to reach 2.5 V. A low ramp raises the loop's gain.}
    note: *extrapolated
    bin: amplifier
  - id: pulse_width_control
    number: 1595
    origin: text
    parameter: Change of Pulse Width with EA_OUT
    conditions: EA_OUT from 0.7 V to 1.4 V, as a part of the widest pulse
    house: {low: 25 %, reason: Lamp current is regulated only through this. The bound follows from those of the ramp.}
    corners: {pin: [AOUT, BOUT]}
    bin: amplifier

  # DD_CLK input
  - id: clock_pull_up
    number: 1710
    parameter: DD_CLK Pull-up Resistance
    conditions: To VDDA
    printed: {typ: 50, unit: kohm}
    setup: {level_low: 0 V, level_high: 1 V}
    bin: control
  - id: clock_high_threshold
    number: 1720
    parameter: DD_CLK Input High Threshold
    symbol: VTH_DD_CLK
    conditions: Conventional dimming
    printed: {typ: 1.6, max: 2.0, unit: V}
    setup: &clock_search {search_from: 0 V, search_to: 2.8 V, resolution: 4 mV}
    bin: control
  - id: clock_low_threshold
    number: 1730
    parameter: DD_CLK Input Low Threshold
    symbol: VTL_DD_CLK
    conditions: Reverse dimming
    printed: {min: 0.4, typ: 0.9, unit: V}
    setup: *clock_search
    bin: control
  - id: clock_current_high
    number: 1740
    parameter: DD_CLK Input High Current
    symbol: IIH_DD_CLK
    conditions: DD_CLK 5 V, VDDP 5 V
    printed: {typ: 45, max: 70, unit: µA}
    house: {low: 4 µA, reason: *open}
    corners: {pin: DD_CLK, level: 5 V, v_batt: 5 V}
    bin: control
  - id: clock_current_low
    number: 1750
    parameter: DD_CLK Input Low Current
    symbol: IIL_DD_CLK
    conditions: DD_CLK 0 V, VDDP 5 V
    printed: {typ: -65, max: -100, unit: µA}
    reading: max_is_magnitude
    house: {high: -6 µA, reason: *open}
    corners: {pin: DD_CLK, level: 0 V, v_batt: 5 V}
    bin: control

  # DIM_MODE input
  - id: tri_low_threshold
    number: 1810
    parameter: DIM_MODE Low State
    symbol: VTL_TRI
    printed: {min: 0.4, typ: 0.85, unit: V}
    corners: {pin: DIM_MODE}
    setup: {search_to: 0 V, resolution: 6 mV, brite: 1 V}
    bin: control
  - id: tri_floating
    number: 1820
    parameter: DIM_MODE Floating State
    symbol: VTF_TRI
    printed: {min: 1.2, typ: 1.35, max: 1.8, unit: V}
    corners: {pin: DIM_MODE}
    bin: control
  - id: tri_high_threshold
    number: 1830
    parameter: DIM_MODE High State
    symbol: VTH_TRI
    printed: {typ: 2.35, max: 2.8, unit: V}
    corners: {pin: DIM_MODE}
    setup: {search_to: 3.3 V, resolution: 8 mV, brite: 1 V}
    bin: control
  - id: tri_current_high
    number: 1840
    parameter: DIM_MODE Input High Current
    symbol: IIH_TRI
    conditions: DIM_MODE 5 V
    printed: {typ: 70, max: 120, unit: µA}
    house: {low: 7 µA, reason: *open}
    corners: {pin: DIM_MODE, level: 5 V, v_batt: 5 V}
    bin: control
  - id: tri_current_low
    number: 1850
    parameter: DIM_MODE Input Low Current
    symbol: IIL_TRI
    conditions: DIM_MODE 0 V
    printed: {typ: -25, max: -50, unit: µA}
    reading: max_is_magnitude
    house: {high: -2.5 µA, reason: *open}
    corners: {pin: DIM_MODE, level: 0 V}
    bin: control

  # Analog dimmer
  - id: brite_in_current
    number: 1910
    parameter: BRITE_IN Input Current
    symbol: BRITE_IN_II
    conditions: BRITE_IN 0 to 5 V
    printed: {min: -1, max: 1, unit: µA}
    corners: {pin: BRITE_IN, level: [0 V, 5 V], v_batt: 5 V}
    bin: dimming
  - id: brite_out_min
    number: 1920
    parameter: Conventional Dimming BRITE_OUT, minimum
    conditions: BRITE_IN 0 V
    printed: {min: 0, typ: 25, max: 60, unit: mV}
    corners: {polarity: conventional, brite: 0 V}
    bin: dimming
  - id: brite_out_max
    number: 1940
    parameter: Conventional Dimming BRITE_OUT, maximum
    conditions: BRITE_IN > 2.05 V
    printed: {min: 1.9, typ: 2.0, max: 2.10, unit: V}
    corners: {polarity: conventional, brite: 2.05 V}
    bin: dimming
  - id: brite_out_clipped
    number: 1945
    origin: text
    parameter: BRITE_OUT with BRITE_IN Clipped
    conditions: BRITE_IN 5 V
    house: {low: 1.9 V, high: 2.1 V, reason: A logic level on BRITE_IN must give full brightness and no more.}
    corners: {polarity: conventional, brite: 5 V, v_batt: 5 V}
    bin: dimming
  - id: reverse_brite_out_max
    number: 1960
    parameter: Reverse Dimming BRITE_OUT, maximum
    conditions: BRITE_IN < 0 V
    printed: {min: 1.9, typ: 2.0, max: 2.1, unit: V}
    corners: {polarity: reverse, brite: 0 V}
    note: &slid The label has slid in print. The BRITE_IN condition shows that this row is reverse polarity.
    bin: dimming
  - id: reverse_brite_out_min
    number: 1970
    parameter: Reverse Dimming BRITE_OUT, minimum
    conditions: BRITE_IN > 2.05 V
    printed: {min: 0, typ: 25, max: 60, unit: mV}
    corners: {polarity: reverse, brite: 2.05 V}
    note: *slid
    bin: dimming

  # Digital dimmer
  - id: burst_duty_min
    number: 2010
    parameter: Conventional Dimming Duty, minimum
    conditions: BRITE_IN 0.1 V
    printed: {min: 2, typ: 5, max: 7, unit: "%"}
    corners: {polarity: conventional, brite: 0.1 V}
    bin: dimming
  - id: burst_duty_high
    number: 2020
    parameter: Conventional Dimming Duty, near maximum
    conditions: BRITE_IN 1.90 V
    printed: {min: 90, typ: 95, max: 100, unit: "%"}
    corners: {polarity: conventional, brite: 1.9 V}
    bin: dimming
  - id: burst_duty_full
    number: 2030
    parameter: Conventional Dimming Duty, maximum
    conditions: BRITE_IN ≥ 2.05 V
    printed: {min: 100, unit: "%"}
    corners: {polarity: conventional, brite: 2.05 V}
    bin: dimming
  - id: reverse_burst_duty_full
    number: 2040
    parameter: Reverse Dimming Duty, maximum
    conditions: BRITE_IN 0 V
    printed: {min: 100, unit: "%"}
    corners: {polarity: reverse, brite: 0 V}
    bin: dimming
  - id: reverse_burst_duty_high
    number: 2050
    parameter: Reverse Dimming Duty, near maximum
    conditions: BRITE_IN 0.1 V
    printed: {min: 90, typ: 95, max: 100, unit: "%"}
    corners: {polarity: reverse, brite: 0.1 V}
    bin: dimming
  - id: reverse_burst_duty_min
    number: 2060
    parameter: Reverse Dimming Duty, minimum
    conditions: BRITE_IN 1.95 V
    printed: {min: 2, typ: 5, max: 7, unit: "%"}
    corners: {polarity: reverse, brite: 1.95 V}
    bin: dimming
  - id: burst_mismatch
    number: 2070
    origin: text
    parameter: Burst Duty, BOUT against AOUT
    conditions: The largest difference in the six rows above
    house: &mismatch {high: 5 %, reason: One output alone would saturate the transformer. The bound allows a few cycles in a burst.}
    bin: dimming

  # Timing generator
  - id: ignite_cycles
    number: 2110
    parameter: Lamp Current Cycles before Run Mode
    symbol: NIGNITE
    conditions: To switch to run mode
    printed: {typ: 4, unit: cycles}
    house: {low: 2 cycles, reason: A single spark or spike must not end the strike. The bound is half the typical figure.}
    bin: protection
  - id: run_check_interval
    number: 2120
    parameter: I_SNS Run Mode Checking Interval
    conditions: Lamp current cycles
    printed: {typ: 2048, unit: cycles}
    bin: protection
  - id: strike_threshold
    number: 2180
    parameter: Strike Validation Threshold
    conditions: To switch to run mode, peak, 25 °C
    printed: {typ: 700, unit: mV}
    house: {low: 560 mV, high: 840 mV, reason: A low threshold takes leakage for a lit lamp and a high one never sees the lamp. The window is the typical figure ±20 %.}
    room_only: true
    gross: {low: 490 mV, high: 910 mV, reason: Half as wide again as at 25 °C. The level follows the band gap.}
    setup: {search_from: 460 mV, search_to: 940 mV, resolution: 10 mV}
    bin: protection
  - id: lamp_detect_threshold
    number: 2130
    parameter: Fault Comparator Threshold Voltage
    conditions: I_SNS open lamp detection, peak, 25 °C
    printed: {typ: 300, unit: mV}
    room_only: true
    setup: {search_from: 100 mV, search_to: 600 mV, resolution: 4 mV, watch: 420 ms}
    note: The search takes seconds, so production judges lamp_detect_level in its place.
    bin: protection
  - id: strike_sweeps
    number: 2140
    parameter: Strike Sweeps before Fault Shutdown
    symbol: NSTRK_FAULT
    conditions: I_SNS and OV_SNS at 0 V
    printed: {typ: 6}
    bin: protection
  - id: power_on_delay
    number: 2150
    parameter: Power On Delay before Strike
    symbol: TD_PWRON
    conditions: I_R 80.6 kΩ
    printed: {typ: 125, unit: ms}
    house: {low: 100 ms, high: 150 ms, reason: Without the delay the lamp flashes at start. The window is the typical figure ±20 %.}
    note: The text says about 100 ms. The table rules.
    bin: protection
  - id: sweep_steps
    number: 2160
    parameter: Frequency Steps per Strike Sweep
    printed: {typ: 512, unit: steps}
    bin: protection
  - id: pulses_per_step
    number: 2170
    parameter: Output Pulses per Strike Step
    printed: {typ: 16, unit: cycles}
    bin: protection

  # Lamp feedback
  - id: i_sns_current_positive
    number: 2210
    parameter: I_SNS Input Current at +2.5 V
    symbol: I_SNS_IIN
    conditions: I_SNS 2.5 V
    printed: {typ: 14, unit: µA}
    house: &leak_in {high: 42 µA, reason: &leak A damaged input loads the sense resistor. The bound is three times the typical figure.}
    corners: {pin: I_SNS, level: 2.5 V}
    bin: sense
  - id: i_sns_current_negative
    number: 2220
    parameter: I_SNS Input Current at −2.5 V
    symbol: I_SNS_IIN
    conditions: I_SNS −2.5 V
    printed: {typ: -40, unit: µA}
    house: &leak_out {low: -120 µA, reason: *leak}
    corners: {pin: I_SNS, level: -2.5 V}
    bin: sense
  - id: ov_high_threshold
    number: 2230
    parameter: OV_SNS Input High Threshold
    symbol: VTH_OV_SNS
    conditions: Protection active, peak
    printed: {typ: 2.2, unit: V}
    reading: plus_minus
    house: &trip {low: 1.8 V, high: 2.5 V, reason: Protection that acts late is unsafe and early dims the lamp. The window admits the 2.2 V of the table and the 2 V of the text.}
    corners: {pin: OV_SNS, polarity: [positive, negative]}
    setup: &sense_search {level: 3 V, search_from: 1.44 V, search_to: 2.56 V, resolution: 16 mV}
    bin: protection
  - id: ov_low_threshold
    number: 2240
    parameter: OV_SNS Input Low Threshold
    symbol: VTL_OV_SNS
    conditions: Protection inactive, peak
    printed: {typ: 1.8, unit: V}
    reading: plus_minus
    house: &release {low: 1.5 V, high: 2.2 V, reason: Protection must let go in normal running and hold in a fault. The window admits the 1.8 V of the table and the 2 V of the text.}
    corners: {pin: OV_SNS, polarity: [positive, negative]}
    setup: *sense_search
    bin: protection
  - id: ov_current_positive
    number: 2250
    parameter: OV_SNS Input Current at +2.5 V
    symbol: OV_SNS_IIN
    conditions: OV_SNS 2.5 V
    printed: {typ: 140, unit: µA}
    corners: {pin: OV_SNS, level: 2.5 V}
    bin: sense
  - id: ov_current_negative
    number: 2260
    parameter: OV_SNS Input Current at −2.5 V
    symbol: OV_SNS_IIN
    conditions: OV_SNS −2.5 V
    printed: {typ: -170, unit: µA}
    house: {low: -510 µA, high: -55 µA, reason: The pin's resistance sets the divider's ratio and restores its level. The window is a third to three times the typical figure.}
    corners: {pin: OV_SNS, level: -2.5 V}
    bin: sense
  - id: ov_pull_down
    number: 2265
    origin: text
    parameter: OV_SNS Pull-down Resistance
    printed: {min: 8, typ: 20, max: 32, unit: kohm}
    corners: {pin: OV_SNS, level: 1.5 V}
    note: Printed as 20 ± 12 kΩ in the description of OV_SNS.
    bin: sense
  - id: oc_high_threshold
    number: 2270
    parameter: OC_SNS Input High Threshold
    symbol: VTH_OC_SNS
    conditions: Protection active, peak
    printed: {typ: 2.2, unit: V}
    reading: plus_minus
    house: *trip
    corners: {pin: OC_SNS, polarity: [positive, negative]}
    setup: *sense_search
    bin: protection
  - id: oc_low_threshold
    number: 2280
    parameter: OC_SNS Input Low Threshold
    symbol: VTL_OC_SNS
    conditions: Protection inactive, peak
    printed: {typ: 1.8, unit: V}
    reading: plus_minus
    house: *release
    corners: {pin: OC_SNS, polarity: [positive, negative]}
    setup: *sense_search
    note: The printed condition says over voltage; over current is meant.
    bin: protection
  - id: oc_current_positive
    number: 2290
    parameter: OC_SNS Input Current at +2.5 V
    symbol: OC_SNS_IIN
    conditions: OC_SNS 10 V
    printed: {typ: 14, unit: µA}
    house: *leak_in
    corners: {pin: OC_SNS, level: 2.5 V}
    note: The printed 10 V is the clamp level, and 14 µA is what I_SNS draws at 2.5 V. Tested at +2.5 V, like its neighbours.
    bin: sense
  - id: oc_current_negative
    number: 2300
    parameter: OC_SNS Input Current at −2.5 V
    symbol: OC_SNS_IIN
    conditions: OC_SNS −2.5 V
    printed: {typ: -40, unit: µA}
    house: *leak_out
    corners: {pin: OC_SNS, level: -2.5 V}
    bin: sense
  - id: rectifier_small_positive
    number: 2310
    parameter: Rectifier Transfer at +0.3 V
    symbol: I_SNS_RMS
    conditions: I_SNS 0.3 V DC, 25 °C
    printed: {typ: 0.3, unit: V}
    house: {low: 0.24 V, high: 0.36 V, reason: &gain The lamp current is only as right as this. The windows are ±60 mV and ±10 % like the widest of the LX1689.}
    room_only: true
    gross: {low: 0.21 V, high: 0.39 V, reason: &ratio A little wider than at 25 °C. The gain is a ratio of resistors.}
    corners: {level: 0.3 V}
    setup: &balance {search_span: 400 mV, resolution: 2 mV}
    bin: sense
  - id: rectifier_large_positive
    number: 2320
    parameter: Rectifier Transfer at +2.5 V
    symbol: I_SNS_RMS
    conditions: I_SNS 2.5 V DC, 25 °C
    printed: {typ: 2.5, unit: V}
    house: {low: 2.25 V, high: 2.75 V, reason: *gain}
    room_only: true
    gross: {low: 2.15 V, high: 2.78 V, reason: *ratio}
    corners: {level: 2.5 V}
    setup: *balance
    bin: sense
  - id: rectifier_small_negative
    number: 2330
    parameter: Rectifier Transfer at −0.3 V
    symbol: I_SNS_RMS
    conditions: I_SNS −0.3 V DC, 25 °C
    printed: {typ: 0.3, unit: V}
    house: {low: 0.24 V, high: 0.36 V, reason: *gain}
    room_only: true
    gross: {low: 0.21 V, high: 0.39 V, reason: *ratio}
    corners: {level: -0.3 V}
    setup: *balance
    bin: sense
  - id: rectifier_large_negative
    number: 2340
    parameter: Rectifier Transfer at −2.5 V
    symbol: I_SNS_RMS
    conditions: I_SNS −2.5 V DC, 25 °C
    printed: {typ: 2.5, unit: V}
    house: {low: 2.25 V, high: 2.75 V, reason: *gain}
    room_only: true
    gross: {low: 2.15 V, high: 2.78 V, reason: *ratio}
    corners: {level: -2.5 V}
    setup: *balance
    bin: sense
  - id: sense_frequency_range
    number: 2350
    origin: text
    method: stimulus
    parameter: Fastest Lamp Current on I_SNS
    printed: {max: 500, unit: kHz}
    corners: {frequency: bounds}
    setup: {brite: 0.9 V}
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
    printed: {typ: 350, unit: ms}
    house: {low: 280 ms, high: 500 ms, reason: Strike voltage must not stay on. The window admits the 350 ms of the text and the 415 ms of the counts with 20 % to spare.}
    bin: protection
  - id: fault_latch
    number: 3030
    origin: text
    parameter: Output Pulses after a Fault
    conditions: For a second after a failed strike, and when lamp current returns
    house: {high: 0, reason: A fault must hold until ENABLE or VDDP is cycled.}
    setup: {watch: 1 s}
    bin: protection
  - id: fault_reset_enable
    number: 3040
    origin: text
    parameter: Mean of Each Output after ENABLE is Cycled
    house: {low: 0.25 V, reason: &cleared Cycling the pin must clear a fault; below this level the output is not switching.}
    bin: protection
  - id: fault_reset_supply
    number: 3045
    origin: text
    parameter: Mean of Each Output after VDDP is Cycled
    house: {low: 0.25 V, reason: *cleared}
    note: ENABLE follows VDDP down, as its rating demands.
    bin: protection
  - id: sweep_freeze
    number: 3050
    origin: text
    parameter: Strike Frequency Change under Overvoltage
    house: {high: 1 %, reason: Overvoltage must stop the sweep or the lamp voltage keeps rising.}
    corners: {pin: OV_SNS}
    setup: &freeze {level: 2.8 V, trip_after: 40 ms, watch: 20 ms, hold: 6 ms}
    bin: protection
  - id: frozen_strike_cycles
    number: 3052
    origin: text
    parameter: Length of a Strike Frozen by Overvoltage
    conditions: OV_SNS trips again and again
    printed: {typ: 49152, unit: cycles}
    house: &frozen {high: 68000 cycles, reason: Strike voltage must not stay on an open lamp. The bound admits any count that fault_timeout does.}
    bin: protection
  - id: overcurrent_freeze
    number: 3055
    origin: text
    parameter: Strike Frequency Change under Overcurrent
    house: {high: 1 %, reason: Overcurrent must stop the sweep or the short-circuit current is not regulated.}
    corners: {pin: OC_SNS}
    setup: *freeze
    bin: protection
  - id: overcurrent_strike_cycles
    number: 3057
    origin: text
    parameter: Length of a Strike Frozen by Overcurrent
    conditions: OC_SNS trips again and again
    printed: {typ: 49152, unit: cycles}
    house: *frozen
    bin: protection
  - id: lamp_lost_timeout
    number: 3060
    origin: text
    parameter: Shutdown after the Lamp is Lost
    conditions: The lamp goes out just after ignition; ignition to last pulse
    house: {high: 420 ms, reason: &shutdown The outputs must stop. The bound is the 350 ms of the text with 20 % to spare.}
    bin: protection
  - id: lamp_lost_grace
    number: 3061
    origin: text
    parameter: Time Allowed without Lamp Current
    conditions: Last lamp cycle to last pulse
    house: {low: 16 ms, reason: A quicker check would take the gap between bursts for a fault. The bound is two of the slowest bursts.}
    bin: protection
  - id: lamp_detect_level
    number: 3062
    origin: text
    method: stimulus
    parameter: Lamp Current That Ends Run Mode
    conditions: I_SNS peak, several checks after ignition
    house: {low: 150 mV, high: 450 mV, reason: A lamp must count as out at half the typical threshold and as lit at one and a half times it.}
    corners: {level: bounds}
    setup: {watch: 420 ms, r_ir: 20 kohm}
    bin: protection
  - id: overcurrent_timeout
    number: 3065
    origin: text
    parameter: Shutdown under a Lasting Overcurrent
    conditions: Run mode; the shortest overcurrent that latches a fault
    printed: {typ: 350, unit: ms}
    setup: {pin: OC_SNS, level: 2.8 V, shortest: 20 ms, longest: 1.4 s, time_step: 12 ms}
    note: The search takes seconds, so production judges overcurrent_shutdown in its place.
    bin: protection
  - id: overcurrent_shutdown
    number: 3066
    origin: text
    method: stimulus
    parameter: Overcurrent That Ends Run Mode
    house: &overload {high: 420 ms, reason: A lasting overload must end in a fault. The bound is the 350 ms of the text with 20 % to spare.}
    corners: {lasts: bounds}
    setup: {pin: OC_SNS, level: 2.8 V, hold: 420 ms}
    bin: protection
  - id: overvoltage_shutdown
    number: 3067
    origin: text
    method: stimulus
    parameter: Overvoltage That Ends Run Mode
    house: *overload
    corners: {lasts: bounds}
    setup: {pin: OV_SNS, level: 2.8 V, hold: 420 ms}
    note: The front page promises this. The description of OV_SNS does not mention it.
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
    house: {high: 420 ms, reason: *shutdown}
    setup: {clock: 200 kHz}
    note: A chip that runs on at full brightness is timed from the loss of its lamp as well.
    bin: protection
  - id: external_burst_ratio
    number: 3090
    origin: text
    parameter: External Clock / Burst Frequency
    conditions: DIM_MODE at VDDA
    printed: {typ: 512}
    house: {low: 486, high: 538, reason: The burst must follow the video clock. The window is ±5 %.}
    corners: {clock: 200 kHz}
    bin: dimming
  - id: external_burst_duty
    number: 3092
    origin: text
    parameter: Duty on the External Clock
    conditions: DIM_MODE at VDDA
    house: {low: 20 %, high: 30 %, reason: The duty must be proportional to BRITE_IN. The window is ±5 points like that of the table at 1.9 V.}
    corners: {clock: 200 kHz, brite: 0.5 V}
    setup: {burst_window: 7 ms}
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
    printed: {max: 1, unit: MHz}
    corners: {clock: bounds}
    setup: {brite: 1 V}
    note: From the description of DD_CLK.
    bin: dimming
  - id: direct_pwm_duty
    number: 3094
    origin: text
    parameter: Duty under Direct PWM
    conditions: DIM_MODE floating, pulses on DD_CLK
    house: {low: 27 %, high: 33 %, reason: The lamp current must follow DD_CLK. The window is ±10 % of the applied duty.}
    corners: {clock: 250 Hz, clock_duty: 30 %}
    setup: {burst_window: 10 ms}
    bin: dimming
  - id: direct_pwm_mismatch
    number: 3095
    origin: text
    parameter: Duty under Direct PWM, BOUT against AOUT
    house: *mismatch
    bin: dimming
  - id: direct_pwm_brite_out
    number: 3096
    origin: text
    parameter: BRITE_OUT under Direct PWM
    conditions: DIM_MODE floating, pulses on DD_CLK
    house: {low: 1.35 V, high: 1.65 V, reason: The amplitude must still follow BRITE_IN in conventional polarity. The window is ±10 %.}
    corners: {brite: 1.5 V}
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
    setup: {sweep_from: 0 V, sweep_to: 2 V, points: 11}
    bin: dimming
  - id: burst_dimming_step
    number: 3120
    origin: text
    parameter: Smallest Duty Step over the Dimming Range
    house: {low: 0 %, reason: *monotonic}
    setup: {sweep_from: 0.1 V, sweep_to: 1.9 V, points: 7, r_ir: 20 kohm, burst_window: 5 ms}
    bin: dimming
