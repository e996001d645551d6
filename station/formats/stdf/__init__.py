"""STDF V4, the semiconductor testers' format."""
