"""NI multifunction devices that take the same calls as the USB-6363."""

from station.drivers.daq_models import M_6211, X_6343, X_6353
from station.drivers.ni_usb_6363 import NiUsb6363


class NiUsb6211(NiUsb6363):
    """Port 0 is for input only and shares its pins with `pfi0` to `pfi3`. Port 1 is for output."""

    title, model = "NI USB-6211", M_6211


class NiUsb6343(NiUsb6363):
    title, model = "NI USB-6343", X_6343


class NiUsb6353(NiUsb6363):
    title, model = "NI USB-6353", X_6353
