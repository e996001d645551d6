# Microsemi LXM1622-12 dual inverter module. docs/limits.md describes the format.
# The datasheet's "Fixed 5V input" and "LMX1622" are misprints.
format: 1
description: Dual-lamp inverter module, 12 V
datasheet: LXM1622-12-xx, Rev. 1.0, 2005-02-07
revision: D
fixture: lxm1622
plan: lxm1622

# Each lamp is a resistor: 625 V at 6.5 mA, or 425 V at 5.5 mA.
parts:
  LXM1622-12-01: {ambient: [0 °C, 70 °C], device: lxm1622-01, conditions: {lamp_load: 96 kohm, lamp_voltage: 625 V}}
  LXM1622-12-02: {ambient: [0 °C, 70 °C], device: lxm1622-02, conditions: {lamp_load: 77 kohm, lamp_voltage: 425 V}}
  LXM1622-12-03: {ambient: [0 °C, 70 °C], device: lxm1622-03, conditions: {lamp_load: 77 kohm, lamp_voltage: 425 V}}

# Every name used under conditions, corners and setup, by its unit.
condition_units:
  V: [v_in, sleep, sleep_on, brite, brite_full, brite_dimmed, vsync, vsync_high, level, level_low, level_high, lamp_voltage]
  A: [max_supply_current, max_check_current, max_current]
  ohm: [lamp_load, short_load]
  Hz: [frequency]
  s: [pulse_width, charge_within, start_within, steady_within, lock_within, off_time, watch]
  "%": [margin, least_slope]
  text: [pin, lamp, polarity]

# For a row that names no value of its own.
conditions:
  v_in: 12 V
  max_supply_current: 1.5 A
  max_check_current: 10 mA  # for V_IN until it is known not to be shorted
  max_current: 1 mA  # for an input
  short_load: 100 ohm
  sleep_on: 3.3 V
  brite_full: 2.25 V
  brite_dimmed: 1.2 V
  vsync_high: 3.3 V
  frequency: 60 Hz  # of VSYNC; twice this is below any free-run burst rate
  pulse_width: 10 µs
  watch: 25 ms  # at least three bursts
  # The datasheet gives none of these times. The first four are only the longest that a step waits.
  charge_within: 500 ms
  start_within: 750 ms
  steady_within: 300 ms
  lock_within: 500 ms
  off_time: 50 ms  # with V_IN at 0 V, in a power cycle
supply_corners: {v_in: [10.8 V, 13.2 V]}

bins: {contact: 2, power: 3, control: 4, frequency: 5, output: 7, dimming: 8, protection: 9}

pin_ratings:
  - {pins: [V_IN], min: -0.3 V, max: 16 V, note: &sign The printed 0.3 V has lost its minus sign.}
  - {pins: [BRITE, VSYNC], min: -0.3 V, max: 6.5 V, note: *sign}
  - {pins: [SLEEP], min: -0.3 V, max: V_IN + 0.5 V, note: *sign}
ratings:
  - {id: output_voltage, parameter: "Output voltage, no load, RMS", max: 1800 V, note: &limited Internally limited.}
  - {id: output_current, parameter: "Output current, RMS", max: 7.5 mA, note: *limited}
  - {id: output_power, parameter: Output power for two lamps, max: 12 W}
  - {parameter: "Ambient temperature, still air", min: 0 °C, max: 70 °C}
  - {parameter: Storage temperature, min: -40 °C, max: 85 °C}
recommended:
  - {id: v_in, parameter: Supply voltage (V_IN), min: 10.8 V, typ: 12 V, max: 13.2 V}
  - {id: output_power, parts: &large [LXM1622-12-01], parameter: Output power, min: 5.8 W, typ: 8 W, max: 10.8 W}
  - {id: output_power, parts: &small [LXM1622-12-02, LXM1622-12-03], parameter: Output power, min: 3 W, typ: 5 W, max: 6 W}
  - {id: brite, parameter: BRITE, min: 0 V, max: 2.5 V}
  - {id: lamp_voltage, parts: *large, parameter: "Lamp voltage, RMS", min: 500 V, typ: 625 V, max: 750 V}
  - {id: lamp_voltage, parts: *small, parameter: "Lamp voltage, RMS", min: 300 V, typ: 425 V, max: 500 V, note: The order table says 350 to 550 V. Tested at 425 V.}
  - {id: lamp_current, parts: *large, parameter: "Lamp current at full brightness, RMS", typ: 6.5 mA}
  - {id: lamp_current, parts: *small, parameter: "Lamp current at full brightness, RMS", typ: 5.5 mA}
  - {parameter: Ambient temperature, min: 0 °C, max: 70 °C}

# The table holds at 25 °C only. Contact, protection and behaviour rows hold at any temperature.
rows:
  # Contact and first light. A failure here ends the run.
  - id: contact_pins
    number: 100
    origin: house
    parameter: Input contact and short, asleep
    house: {low: 2 µA, high: 900 µA, reason: The table gives each input a current or an impedance. An empty socket or an open pin draws nothing.}
    corners: {pin: [SLEEP, BRITE, VSYNC], level: 1.5 V, v_in: 5 V}
    setup: {max_current: 1 mA}
    bin: contact
  - id: contact_supply
    number: 110
    origin: house
    parameter: Supply short, asleep
    house: {high: 500 µA, reason: A shorted supply must not get full power.}
    corners: {v_in: 5 V}
    bin: contact
  - id: contact_enabled
    number: 120
    origin: house
    parameter: Supply contact, enabled
    house: {low: 20 µA, reason: The sleep current may be too small to prove a contact. Under its lockout voltage a module may draw far less than its bias current.}
    corners: {v_in: 5 V}
    bin: contact
  - id: first_light
    number: 130
    origin: house
    parameter: Lamp Current at First Light
    house: {low: 1 mA, high: 7.5 mA, reason: A dead output leaves nothing to test and one above its rated current must not stay on.}
    corners: {lamp: [1, 2]}
    setup: {v_in: 10.8 V}
    bin: output

  # Output
  - id: lamp_current
    number: 1010
    parts: *large
    parameter: Full Bright Lamp Current
    symbol: IL(MAX)
    conditions: BRITE 2.25 V, RMS
    printed: {min: 5.85, typ: 6.5, max: 7.15, unit: mA}
    room_only: true
    corners: &full_bright {v_in: [10.8 V, 13.2 V], brite: 2.25 V, lamp: [1, 2]}
    bin: output
  - id: lamp_current
    number: 1010
    parts: *small
    parameter: Full Bright Lamp Current
    symbol: IL(MAX)
    conditions: BRITE 2.25 V, RMS
    printed: {min: 4.95, typ: 5.5, max: 6.05, unit: mA}
    room_only: true
    corners: *full_bright
    bin: output
  - id: lamp_current_min
    number: 1040
    parameter: Minimum Average Lamp Current
    symbol: IL(MIN)
    conditions: BRITE 0 V
    printed: {typ: 0.25, unit: mA}
    room_only: true
    corners: {brite: 0 V, lamp: [1, 2]}
    note: Burst duty × full amplitude, as the datasheet defines it; not the true RMS of the burst.
    bin: dimming
  - id: start_voltage
    number: 1050
    parameter: Lamp Start Voltage
    symbol: VLS
    conditions: RMS
    printed: {min: 1350, typ: 1500, max: 1800, unit: V}
    room_only: true
    corners: {lamp: [1, 2]}
    bin: output
  - id: run_frequency
    number: 1060
    parameter: Operating Frequency
    symbol: FO
    conditions: BRITE 2.25 V
    printed: {min: 66, typ: 76, max: 86, unit: kHz}
    room_only: true
    corners: {v_in: [10.8 V, 13.2 V], brite: 2.25 V}
    bin: frequency
  - id: fault_timeout
    number: 1070
    parameter: Fault Timeout
    symbol: TFAULT
    printed: {typ: 1.6, unit: s}
    house: {low: 1.2 s, high: 2 s, reason: Start voltage must stay on long enough to strike a lamp and no longer. The window is the typical figure ±25 %.}
    corners: {lamp: [1, 2]}
    setup: {v_in: 13.2 V}  # for the strikes: the most that the voltage loop must hold back
    bin: protection

  # BRITE input
  - id: brite_linear_range
    number: 1110
    parameter: BRITE Linear Dim Control Range
    symbol: VBRT
    printed: {min: 0.25, max: 2.2, unit: V}
    room_only: true
    method: stimulus
    corners: {brite: bounds}
    setup: {least_slope: 50 %}
    bin: dimming
  - id: brite_current_low
    number: 1120
    parameter: BRITE Input Current at 0 V
    symbol: IBRT
    conditions: BRITE 0 V
    printed: {min: -680, typ: -710, max: -730, unit: µA}
    reading: magnitude_order
    room_only: true
    corners: {pin: BRITE, level: 0 V}
    bin: control
  - id: brite_current_high
    number: 1130
    parameter: BRITE Input Current at 2.5 V
    symbol: IBRT
    conditions: BRITE 2.5 V
    printed: {min: 196, typ: 203, max: 220, unit: µA}
    room_only: true
    corners: {pin: BRITE, level: 2.5 V}
    bin: control
  - id: brite_for_max
    number: 1140
    parameter: BRITE Voltage for Maximum Lamp Current
    symbol: VBRT_ADJ
    conditions: 100 % duty
    printed: {min: 2.25, max: 2.5, unit: V}
    room_only: true
    method: stimulus
    corners: {brite: bounds}
    setup: {margin: 1 %}
    bin: dimming
  - id: brite_for_min
    number: 1150
    parameter: BRITE Voltage for Minimum Lamp Current
    symbol: VBRT_ADJ
    conditions: Minimum duty
    printed: {min: 0, max: 0.25, unit: V}
    room_only: true
    method: stimulus
    corners: {brite: bounds}
    setup: {margin: 1.5 %}
    bin: dimming

  # SLEEP input
  - id: sleep_run_level
    number: 1310
    parameter: SLEEP Level for RUN Mode
    symbol: VSLEEP
    conditions: V_IN 12 V
    printed: {min: 1.5, unit: V}
    room_only: true
    method: stimulus
    corners: {sleep: bounds}
    bin: control
  - id: sleep_off_level
    number: 1320
    parameter: SLEEP Level for OFF Mode
    symbol: VSLEEP
    conditions: V_IN 12 V
    printed: {min: -0.3, max: 0.8, unit: V}
    room_only: true
    method: stimulus
    corners: {sleep: bounds}
    note: The min equals the absolute maximum rating, so it is applied inside it by the source's own error.
    bin: control
  - id: sleep_input_current_high
    number: 1330
    parameter: SLEEP Input Current at 5 V
    symbol: IISLEEP
    conditions: SLEEP 5 V
    printed: {min: 400, typ: 425, max: 450, unit: µA}
    room_only: true
    corners: {pin: SLEEP, level: 5 V}
    bin: control
  - id: sleep_input_current_low
    number: 1340
    parameter: SLEEP Input Current at 0 V
    symbol: IISLEEP
    conditions: SLEEP 0 V
    printed: {typ: 0, unit: µA}
    room_only: true
    corners: {pin: SLEEP, level: 0 V}
    bin: control

  # VSYNC input
  - id: vsync_high_level
    number: 1410
    parameter: VSYNC Logic High Level
    symbol: VSYNC(HI)
    conditions: V_IN 12 V
    printed: {min: 1.5, unit: V}
    room_only: true
    method: stimulus
    corners: {vsync: bounds}
    bin: control
  - id: vsync_low_level
    number: 1420
    parameter: VSYNC Logic Low Level
    symbol: VSYNC(LO)
    conditions: V_IN 12 V
    printed: {min: 0, max: 0.8, unit: V}
    room_only: true
    method: stimulus
    corners: {vsync: bounds}
    bin: control
  - id: vsync_impedance
    number: 1430
    parameter: VSYNC Input Impedance
    symbol: ZIN
    printed: {typ: 27, unit: kohm}
    room_only: true
    house: {low: 9 kohm, high: 81 kohm, reason: Beyond a third or three times the typical figure a resistor is wrong or missing.}
    setup: {pin: VSYNC, level_low: 0 V, level_high: 0.5 V, max_current: 100 µA}
    bin: control
  - id: vsync_frequency
    number: 1440
    parameter: VSYNC Input Frequency
    symbol: FVSYNC
    printed: {min: 50, max: 150, unit: Hz}
    room_only: true
    method: stimulus
    corners: {frequency: bounds}
    note: In lock, the burst rate is twice this frequency.
    bin: dimming
  - id: burst_frequency
    number: 1450
    parameter: Free Run Burst Frequency
    symbol: FBURST
    conditions: VSYNC 0 V
    printed: {min: 190, typ: 250, max: 310, unit: Hz}
    room_only: true
    corners: {vsync: 0 V, lamp: [1, 2]}
    note: The text says about 270 Hz. The table rules.
    bin: dimming

  # Power
  - id: run_current
    number: 1510
    parts: *large
    parameter: Run Current
    symbol: IRUN
    conditions: V_IN 12 V, BRITE 2.25 V, lamps at 625 V RMS
    printed: {typ: 800, unit: mA}
    house: {low: 600 mA, high: 1000 mA, reason: &run_current Too much current means a lossy unit that overheats and too little a dead lamp channel. The window is about ±25 %.}
    room_only: true
    corners: {v_in: 12 V, brite: 2.25 V}
    note: Scaled from the load resistor's voltage to the lamp voltage of the conditions.
    bin: power
  - id: run_current
    number: 1510
    parts: *small
    parameter: Run Current
    symbol: IRUN
    conditions: V_IN 12 V, BRITE 2.25 V, lamps at 425 V RMS
    printed: {typ: 450, unit: mA}
    house: {low: 340 mA, high: 560 mA, reason: *run_current}
    room_only: true
    corners: {v_in: 12 V, brite: 2.25 V}
    note: Scaled from the load resistor's voltage to the lamp voltage of the conditions.
    bin: power
  - id: sleep_current
    number: 1520
    parameter: Sleep Current
    symbol: ISLEEP
    conditions: V_IN 12 V, SLEEP 0 V
    printed: {min: 0.0, typ: 0.5, max: 10, unit: µA}
    room_only: true
    corners: {v_in: 12 V, sleep: 0 V}
    bin: power

  # Behaviour that the datasheet gives in words
  - id: fault_latch
    number: 3010
    origin: text
    parameter: Output Cycles after a Fault
    house: {high: 0, reason: A module that has shut down must not put start voltage on an open lamp again.}
    corners: {lamp: [1, 2]}
    setup: {watch: 1 s}  # the last watch ends at the usual supply
    bin: protection
  - id: fault_reset
    number: 3020
    origin: text
    parameter: Lamp Voltage in the Strike after a Fault
    house: {low: 500 V, reason: Cycling SLEEP or else the power must clear a fault and start a new strike.}
    bin: protection
  - id: short_circuit_current
    number: 3030
    origin: text
    parameter: Output Current into a Shorted Lamp
    house: {high: 7.5 mA, reason: The output must limit its current to the rated figure. It may then shut down.}
    corners: {lamp: [1, 2]}
    setup: {v_in: 13.2 V}
    bin: protection
  - id: fault_recovery
    number: 3040
    origin: house
    parameter: Lamp Current after the Faults
    house: {low: 1 mA, reason: Protection is of no use unless the lamp lights again afterwards.}
    corners: {lamp: [1, 2]}
    bin: protection
  - id: burst_duty_min
    number: 3110
    origin: text
    parameter: Minimum Burst Duty
    printed: {typ: 5, unit: "%"}
    house: {low: 1 %, high: 7 %, reason: The lamp must dim without going out. The window admits the figure in the text and the one that the minimum lamp current implies.}
    corners: {brite: 0 V, lamp: [1, 2]}
    bin: dimming
  - id: burst_duty_mid
    number: 3120
    origin: house
    parameter: Burst Duty in the Middle of the BRITE Range
    house: {low: 42 %, high: 62 %, reason: Linear dimming gives about 52 %. The window is ±10 points.}
    corners: {brite: 1.225 V, lamp: [1, 2]}
    bin: dimming
  - id: dimming_step
    number: 3130
    origin: text
    parameter: Smallest Rise in Duty for a Tenth of the BRITE Range
    house: {low: 2 %, reason: Dimming must be monotonic. An even step is nearly 10 points.}
    corners: {lamp: [1, 2]}
    bin: dimming
  - id: burst_amplitude
    number: 3140
    origin: text
    parameter: Lamp Current within a Burst / Full Lamp Current
    house: {low: 90 %, high: 110 %, reason: Average current is duty × full amplitude only if dimming leaves the amplitude alone.}
    corners: {brite: 1.225 V, lamp: [1, 2]}
    bin: dimming
  - id: vsync_lock_ratio
    number: 3150
    origin: text
    parameter: Burst Frequency / VSYNC Frequency
    printed: {typ: 2}
    house: {low: 1.98, high: 2.02, reason: A burst that is not locked to the video beats with it. The window is ±1 %.}
    corners: {frequency: 60 Hz, lamp: [1, 2]}
    setup: {margin: 1 %}  # for lock, in every VSYNC row
    bin: dimming
  - id: vsync_pulse_width
    number: 3170
    origin: text
    parameter: VSYNC Pulse Width, Either Polarity
    printed: {min: 10, unit: µs}
    method: stimulus
    corners: {pulse_width: bounds, polarity: [positive, negative]}
    note: The pin description gives the width, and the text admits both polarities.
    bin: control
  - id: sleep_open_current
    number: 3180
    origin: text
    parameter: Lamp Current with SLEEP Left Open
    house: {high: 0.1 mA, reason: The pin description says that an open SLEEP disables the module.}
    bin: control
  - id: sleep_tied_level
    number: 3190
    origin: text
    parameter: SLEEP Level when Tied to V_IN
    house: {high: 12 V, reason: The text says to tie an unused SLEEP to V_IN.}
    method: stimulus
    corners: {v_in: 12 V, sleep: bounds}
    setup: {max_current: 10 mA}
    bin: control
