"""The simulated instruments. They know the circuit only through their terminals."""
