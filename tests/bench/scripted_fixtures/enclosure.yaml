format: 1
description: Two lamps
id: {code: 5, lines: "port2/line0:7"}
relay_sense: "port0/line0:31"
pins: [BATTERY, SLEEP, BRITE, LAMP1, LAMP2]
floating: [LAMP1, LAMP2]
high_voltage:
  lid: port1/line6
  power_relay: port1/line7
  power_sense: port1/line5
  powers: BATTERY
  watchdog: 0.75 s
  safe_volts: 30 V
  discharge_within: 0.5 s
  worst_discharge: 2 s
  longest_on: 5 s
off_order: [generator, smu, supply, daq]
wires:
  - {pin: BATTERY, terminal: supply.ch1, relay: 0}
  - {pin: BATTERY, terminal: smu, relay: 1}
  - {pin: BATTERY, capacitor: 1 µF}
  - {pin: SLEEP, terminal: daq.ao0, relay: 2}
  - {pin: SLEEP, terminal: generator.ch1, relay: 3}
  - {pin: BRITE, terminal: generator.ch1, relay: 4}
  - {pin: LAMP1, resistor: 100 ohm, relay: 10}
  - {pin: LAMP1, resistor: 100 kohm, relay: 11}
  - {pin: LAMP2, resistor: 100 kohm, relay: 12}
  - {pin: LAMP1, terminal: daq.ai0, through: &volts {kind: rms, gain: 0.002, window: 0.2 ms, isolated: true}}
  - {pin: LAMP1, terminal: daq.ai1, through: {kind: rms, senses: amps, gain: 500, window: 0.2 ms, isolated: true}}
  - {pin: LAMP2, terminal: scope.ch1, relay: 13, through: {kind: buffer, gain: 0.001, isolated: true}}
  - {pin: LAMP2, terminal: daq.ai2, through: *volts}
  - {pin: LAMP2, terminal: daq.ai3, through: {kind: rms, senses: amps, gain: 10, window: 0.2 ms, isolated: true}}
