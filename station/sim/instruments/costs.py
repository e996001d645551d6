"""What each action costs, in seconds. These are assumptions, not measurements of hardware.

Settling is not here: nobody is charged for it, it happens in the circuit.
"""

VISA_WRITE = 1e-3
VISA_QUERY = 3e-3
RELAY_COMMAND = 5e-3
METER_FUNCTION_OR_RANGE = 10e-3
SMU_OUTPUT_RELAY = 15e-3
POWER_LINE_CYCLE = 1 / 50
DC_READING_OVERHEAD = 2e-3
AC_READING = 150e-3
SCOPE_SETTING = 10e-3
SCOPE_ARMING = 30e-3
SCOPE_MEASUREMENT = 20e-3
SCOPE_WAVEFORM = 20e-3
SCOPE_WAVEFORM_BYTE = 1e-6
GENERATOR_SETTING = 10e-3
DAQ_START = 10e-3
DAQ_ON_DEMAND = 1e-3
