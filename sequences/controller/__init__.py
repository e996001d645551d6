"""Steps shared by the controller ICs."""
