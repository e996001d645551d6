# Microsemi LXMG1614E-14-11 inverter module. docs/limits.md describes the format.
format: 2
description: Single-lamp inverter module with boost, 9 to 16 V
datasheet: LXMG1614E-14-11
revision: E
fixture: lxmg1614e
plan: lxmg1614e

parts:
  LXMG1614E-14-11: {ambient: [-40 °C, 85 °C], device: lxmg1614e}

# Every name used under conditions, corners and setup, by its unit.
condition_units:
  V: [v_in, sleep, sleep_on, brite, brite_full, brite_dimmed, brite_at_start, boost, nominal_boost, vsync, vsync_high, level, level_low, level_high]
  A: [max_supply_current, max_check_current, max_current]
  ohm: [lamp_load, boost_load, short_load]
  Hz: [frequency]
  s: [pulse_width, charge_within, start_within, steady_within, lock_within, off_time, watch]
  "%": [margin, least_slope, least_top_slope, duty]
  text: [pin, strike, polarity]

# For a row that names no value of its own.
conditions:
  v_in: 12 V
  max_supply_current: 1.5 A
  max_check_current: 10 mA  # for V_IN until it is known not to be shorted
  max_current: 1 mA  # for an input
  lamp_load: 140 kohm  # 530 V at no boost; 900 V and 5.7 W at the most nominal boost
  boost_load: &boost_load 64.9 kohm  # above nominal boost: 570 V at full boost, and 5.7 W at the most
  nominal_boost: 1.5 V
  short_load: 100 ohm
  sleep_on: 3.3 V
  brite_full: 5 V
  brite_dimmed: 2.5 V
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
supply_corners: {v_in: [9 V, 16 V]}

bins: {contact: 2, power: 3, control: 4, frequency: 5, output: 7, dimming: 8, protection: 9}

pin_ratings:
  - {pins: [V_IN], min: -0.3 V, max: 17 V}
  - {pins: [BRITE, BOOST, SLEEP, VSYNC], min: -0.3 V, max: 5.5 V}
ratings:
  - {id: output_voltage, parameter: "Output voltage, no load, RMS", max: 2000 V, note: Internally limited.}
  - {id: output_current_full_boost, parameter: "Output current at full boost, RMS", max: 13 mA, note: For under 2 minutes and below 25 °C.}
  - {id: full_boost_time, parameter: Time at full boost, max: 120 s}
  - {id: output_current, parameter: "Output current at nominal boost, RMS", max: 6.1 mA}
  - {id: output_power_cold, parameter: "Output power, −40 to 25 °C", max: 10 W}
  - {id: output_power, parameter: "Output power, 26 to 85 °C", max: 6 W}
  - {parameter: "Ambient temperature, still air", min: -40 °C, max: 85 °C}
  - {parameter: "Relative humidity, non-condensing", max: 90 %}
  - {parameter: Storage temperature, min: -40 °C, max: 125 °C}
recommended:
  - {id: v_in, parameter: Supply voltage (V_IN), min: 9 V, typ: 12 V, max: 16 V}
  - {id: output_power, parameter: Output power, max: 6 W}
  - {id: brite, parameter: BRITE, min: 0 V, max: 5 V}
  - {id: boost, parameter: BOOST, min: 0 V, typ: 1.5 V, max: 5 V}
  - {id: lamp_voltage, parameter: "Lamp voltage, RMS", min: 500 V, max: 1000 V}
  - {id: lamp_current, parameter: "Lamp current at full brightness, RMS", min: 3.5 mA, max: 9 mA}
  - {parameter: Ambient temperature, min: -40 °C, max: 85 °C}

rows:
  # Contact and first light. A failure here ends the run.
  - id: contact_pins
    number: 100
    origin: house
    parameter: Input short, asleep
    house: {high: 900 µA, reason: A shorted input holds the SMU at its limit.}
    corners: {pin: [SLEEP, BRITE, BOOST, VSYNC], level: 2.4 V, v_in: 5 V}
    bin: contact
  - id: contact_logic
    number: 105
    origin: house
    parameter: Input contact, asleep
    house: {low: 2 µA, reason: The table gives these inputs a current or an impedance. An empty socket or an open pin draws nothing.}
    corners: {pin: [SLEEP, VSYNC], level: 2.4 V, v_in: 5 V}
    note: BRITE and BOOST may draw nothing in sleep. If one of them is open, its own rows fail.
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
    house: {low: 1 mA, high: 6.1 mA, reason: A dead output leaves nothing to test and one above its rated current must not stay on.}
    setup: {v_in: 9 V, brite_at_start: 2.5 V}  # half duty: within the rated power even if it is stuck at full boost
    bin: output

  # Output
  - id: lamp_current_full_boost
    number: 1010
    parameter: Lamp Current, Full Boost
    symbol: IL(BOOST5)
    conditions: V_IN 9 V, BRITE 5 V, BOOST 5 V, RMS
    printed: {min: 8, typ: 8.8, max: 9.4, unit: mA}
    room_only: true
    gross: {low: 4.7 mA, high: 9.5 mA, reason: Whatever the thermistor takes away the current must be above the most with no boost. The high bound is just inside the 6 W that is allowed when hot.}
    gross_cold: {low: 7 mA, high: 9.5 mA, reason: Boost is meant for the cold and the thermistor takes none of it away there. The low bound is 1 mA wider and the high one within 6 W.}
    corners: {v_in: 9 V, brite: 5 V, boost: 5 V}
    note: &derated Its limits are judged at room temperature only, because the thermistor's derating curve is not available.
    bin: output
  - id: lamp_current_nominal_boost
    number: 1020
    parameter: Lamp Current, Nominal Boost
    symbol: IL(BOOST1.5)
    conditions: V_IN 9 V, BRITE 5 V, BOOST 1.5 V, RMS
    printed: {min: 5, typ: 5.7, max: 6.4, unit: mA}
    room_only: true
    gross: {low: 4.7 mA, high: 6.5 mA, reason: The current must be above the most with no boost. The high bound is just inside the 6 W that is allowed when hot.}
    corners: {v_in: 9 V, brite: 5 V, boost: 1.5 V}
    note: Printed as Full Boost, although BOOST is at its nominal 1.5 V. Its limits are judged at room temperature only, because the thermistor's derating curve is not available.
    bin: output
  - id: lamp_current_no_boost
    number: 1030
    parameter: Lamp Current, No Boost
    symbol: IL(BOOST0)
    conditions: V_IN 9 V, BRITE 5 V, BOOST 0 V, RMS
    printed: {min: 3, typ: 3.8, max: 4.6, unit: mA}
    room_only: true
    gross: {low: 2.5 mA, high: 5.1 mA, reason: The thermistor limits only boosted current. The window is 0.5 mA wider on each side.}
    corners: {v_in: 9 V, brite: 5 V, boost: 0 V}
    note: *derated
    bin: output
  - id: lamp_current_min
    number: 1040
    parameter: Minimum Average Lamp Current
    symbol: IL(MIN)
    conditions: BRITE and BOOST 0 V
    printed: {typ: 0.12, unit: mA}
    corners: {brite: 0 V}
    note: Burst duty × full amplitude, as the datasheet defines it; not the true RMS of the burst.
    bin: dimming
  - id: start_voltage
    number: 1050
    parameter: Lamp Start Voltage
    symbol: VLS
    conditions: RMS
    printed: {max: 2000, unit: V}
    house: {low: 1200 V, reason: A dead output or an open contact would pass a one-sided limit. The bound is 20 % above the highest lamp voltage.}
    corners: &twice {strike: [1, 2]}
    bin: output
  - id: run_frequency
    number: 1060
    parameter: Operating Frequency
    symbol: FO
    conditions: BRITE 5 V
    printed: {min: 55, typ: 65, max: 75, unit: kHz}
    corners: {v_in: [9 V, 16 V], brite: 5 V}
    setup: {lamp_load: *boost_load, boost: 1.5 V}  # as the boost sweep leaves it
    bin: frequency
  - id: fault_timeout
    number: 1070
    parameter: Fault Timeout
    symbol: TFAULT
    printed: {typ: 1.0, unit: s}
    house: {low: 0.75 s, high: 1.25 s, reason: Start voltage must stay on long enough to strike a lamp and no longer. The window is the typical figure ±25 %.}
    corners: *twice
    setup: {v_in: 16 V}  # for the strikes: the most that the voltage loop must hold back
    bin: protection

  # BRITE input
  - id: brite_linear_range
    number: 1110
    parameter: BRITE Linear Dim Control Range
    symbol: VBRT
    printed: {min: 0.5, max: 4.5, unit: V}
    method: stimulus
    corners: {brite: bounds}
    setup: {least_slope: 50 %}
    bin: dimming
  - id: brite_current
    number: 1120
    parameter: BRITE Input Current
    symbol: IBRT
    conditions: BRITE 0 V and 5 V
    printed: {typ: 10, unit: µA}
    house: &leak {low: -100 µA, high: 100 µA, reason: Ten times the typical figure means a leak or a wrong resistor.}
    corners: {pin: BRITE, level: [0 V, 5 V]}
    note: &one_figure One figure is printed for both levels.
    bin: control
  - id: brite_for_max
    number: 1140
    parameter: BRITE Voltage for Maximum Lamp Current
    symbol: VBRT_ADJ
    conditions: 100 % duty
    printed: {min: 4.5, max: 5.0, unit: V}
    method: stimulus
    corners: {brite: bounds}
    setup: {margin: 1 %}
    bin: dimming
  - id: brite_for_min
    number: 1150
    parameter: BRITE Voltage for Minimum Lamp Current
    symbol: VBRT_ADJ
    conditions: Minimum duty
    printed: {min: 0, max: 0.5, unit: V}
    method: stimulus
    corners: {brite: bounds}
    setup: {margin: 1.5 %}
    bin: dimming

  # BOOST input
  - id: boost_linear_range
    number: 1210
    parameter: BOOST Linear Control Range
    symbol: VBST
    printed: {min: 0.5, max: 4.5, unit: V}
    room_only: true
    gross: {reason: The thermistor may flatten the top of the range. The current must rise at the bottom and not fall at the top., setup: {least_top_slope: -20 %}}
    gross_cold: {reason: The thermistor does not act in the cold.}
    method: stimulus
    corners: {boost: bounds}
    setup: {least_slope: 20 %}
    note: *derated
    bin: dimming
  - id: boost_current
    number: 1220
    parameter: BOOST Input Current
    symbol: IBOOST
    conditions: BOOST 0 V and 5 V
    printed: {typ: 10, unit: µA}
    house: *leak
    corners: {pin: BOOST, level: [0 V, 5 V]}
    note: *one_figure
    bin: control
  - id: boost_for_max
    number: 1240
    parameter: BOOST Voltage for Maximum Boost Current
    symbol: VBST_ADJ
    printed: {min: 4.5, max: 5.0, unit: V}
    room_only: true
    gross: {reason: Wherever the thermistor puts the most current it must be reached at these levels.}
    method: stimulus
    corners: {boost: bounds}
    setup: {margin: 2 %}
    note: *derated
    bin: dimming
  - id: boost_for_min
    number: 1250
    parameter: BOOST Voltage for Minimum Boost Current
    symbol: VBST_ADJ
    printed: {min: 0, max: 0.5, unit: V}
    room_only: true
    gross: {reason: The thermistor does not act at the least current.}
    method: stimulus
    corners: {boost: bounds}
    setup: {margin: 2 %}
    note: *derated
    bin: dimming

  # SLEEP input
  - id: sleep_run_level
    number: 1310
    parameter: SLEEP Level for RUN Mode
    symbol: VSLEEP
    printed: {min: 2.4, unit: V}
    house: {high: 5.5 V, reason: The printed max is V_IN but the pin's absolute maximum is 5.5 V.}
    method: stimulus
    corners: {sleep: bounds}
    note: The max cell reads V_IN. The rating takes its place, and is applied inside it by the source's own error.
    bin: control
  - id: sleep_off_level
    number: 1320
    parameter: SLEEP Level for OFF Mode
    symbol: VSLEEP
    printed: {min: 0, max: 0.8, unit: V}
    method: stimulus
    corners: {sleep: bounds}
    bin: control
  - id: sleep_input_current
    number: 1330
    parameter: SLEEP Input Current
    symbol: ISLEEP
    conditions: SLEEP 5 V and 0 V
    printed: {typ: 110, unit: µA}
    corners: {pin: SLEEP, level: [5 V, 0 V]}
    note: One figure is printed for both levels. The pin description gives it for 5 V.
    bin: control

  # VSYNC input
  - id: vsync_high_level
    number: 1410
    parameter: VSYNC Logic High Level
    symbol: VSYNC(HI)
    printed: {min: 2.4, max: 5.5, unit: V}
    method: stimulus
    corners: {vsync: bounds}
    note: The max equals the absolute maximum rating, so it is applied inside it by the source's own error.
    bin: control
  - id: vsync_low_level
    number: 1420
    parameter: VSYNC Logic Low Level
    symbol: VSYNC(LO)
    printed: {min: -0.3, max: 0.8, unit: V}
    method: stimulus
    corners: {vsync: bounds}
    note: The min equals the absolute maximum rating, so it is applied inside it by the source's own error.
    bin: control
  - id: vsync_impedance
    number: 1430
    parameter: VSYNC Input Impedance
    symbol: ZIN
    printed: {typ: 10, unit: kohm}
    house: {low: 3.3 kohm, high: 30 kohm, reason: Beyond a third or three times the typical figure a resistor is wrong or missing.}
    setup: {pin: VSYNC, level_low: 0 V, level_high: 0.5 V, max_current: 1 mA}
    bin: control
  - id: vsync_frequency
    number: 1440
    parameter: VSYNC Input Frequency
    symbol: FVSYNC
    conditions: Pulses wider than 1 µs
    printed: {min: 50, max: 120, unit: Hz}
    method: stimulus
    corners: {frequency: bounds}
    note: The pin description asks for 10 µs pulses, and those are used. In lock, the burst rate is twice this frequency.
    bin: dimming
  - id: burst_frequency
    number: 1450
    parameter: Free Run Burst Frequency
    symbol: FBURST
    conditions: VSYNC 0 V
    printed: {min: 135, typ: 170, max: 195, unit: Hz}
    corners: {vsync: 0 V}
    bin: dimming

  # Power. The datasheet has no such rows.
  - id: run_current
    number: 1510
    origin: house
    parameter: Run Current, No Boost
    house: {low: 100 mA, high: 400 mA, reason: Too much current means a lossy unit that overheats. The window admits any lamp current within its limits at 65 % efficiency or better.}
    corners: {v_in: 12 V, brite: 5 V}
    bin: power
  - id: sleep_current
    number: 1520
    origin: house
    parameter: Sleep Current
    printed: {unit: µA}
    corners: {v_in: 12 V, sleep: 0 V}
    bin: power

  # Behaviour that the datasheet gives in words
  - id: fault_latch
    number: 3010
    origin: text
    parameter: Output Cycles after a Fault
    house: {high: 0, reason: A module that has shut down must not put start voltage on an open lamp again.}
    corners: {strike: 2}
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
    house: {high: 6.1 mA, reason: The output must limit its current to the rated figure. It may then shut down.}
    setup: {v_in: 16 V}
    bin: protection
  - id: fault_recovery
    number: 3040
    origin: house
    parameter: Lamp Current after the Faults
    house: {low: 1 mA, reason: Protection is of no use unless the lamp lights again afterwards.}
    bin: protection
  - id: burst_duty_min
    number: 3110
    origin: text
    parameter: Minimum Burst Duty
    printed: {typ: 2, unit: "%"}
    house: {low: 1 %, high: 7 %, reason: The lamp must dim without going out. The window admits the figure in the text and the one that the minimum lamp current implies.}
    corners: {brite: 0 V}
    bin: dimming
  - id: burst_duty_mid
    number: 3120
    origin: house
    parameter: Burst Duty in the Middle of the BRITE Range
    house: {low: 42 %, high: 62 %, reason: Linear dimming gives about 52 %. The window is ±10 points.}
    corners: {brite: 2.5 V}
    bin: dimming
  - id: dimming_step
    number: 3130
    origin: text
    parameter: Smallest Rise in Duty for a Tenth of the BRITE Range
    house: {low: 2 %, reason: Dimming must be monotonic. An even step is nearly 10 points.}
    bin: dimming
  - id: burst_amplitude
    number: 3140
    origin: text
    parameter: Lamp Current within a Burst / Full Lamp Current
    house: {low: 90 %, high: 110 %, reason: Average current is duty × full amplitude only if dimming leaves the amplitude alone.}
    corners: {brite: 2.5 V}
    bin: dimming
  - id: vsync_lock_ratio
    number: 3150
    origin: text
    parameter: Burst Frequency / VSYNC Frequency
    printed: {typ: 2}
    house: {low: 1.98, high: 2.02, reason: A burst that is not locked to the video beats with it. The window is ±1 %.}
    corners: {frequency: 60 Hz}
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
  - id: brite_pwm_frequency
    number: 3180
    origin: text
    parameter: Frequency of PWM on BRITE
    printed: {min: 400, max: 4000, unit: Hz}
    method: stimulus
    corners: {frequency: bounds}
    setup: {brite_at_start: 2.5 V, duty: 52 %, margin: 15 %}  # what a square wave from 0 to 5 V must give
    bin: dimming
  - id: boost_step
    number: 3160
    origin: text
    parameter: Smallest Rise in Lamp Current for a Tenth of the BOOST Range
    house: {low: 50 µA, reason: Boost must be monotonic. An even step is about 500 µA.}
    room_only: true
    gross: {low: -50 µA, reason: The thermistor may flatten the top of the range but the current must not fall.}
    gross_cold: {low: 25 µA, reason: The thermistor does not act in the cold so the current must rise.}
    note: *derated
    bin: dimming
