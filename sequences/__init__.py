"""Test sequences: one plan for each part, built from shared steps."""
