"""Instrument roles, routing, the ratings guard and the safe state."""
