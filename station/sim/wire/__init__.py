"""The wire in process: what stands where pyvisa-py, pyserial and NI-DAQmx would."""
