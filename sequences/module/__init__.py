"""Steps shared by the inverter modules."""
