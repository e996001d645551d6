"""A production test station for CCFL backlight controllers and inverter modules."""

__version__ = "0.1.0"
