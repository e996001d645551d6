"""NI multifunction devices that differ from the USB-6363 in their figures alone."""

from types import MappingProxyType

from station.sim.instruments.ni_usb_6363 import NiUsb6363


class NiUsb6211(NiUsb6363):
    model, product_type = "ni-usb-6211", "USB-6211"
    counts = MappingProxyType(
        {"ai": 16, "ao": 2, "ctr": 2, "pfi": 4, "port0/line": 4, "port1/line": 4}
    )
    one_way_ports = MappingProxyType({"port0": "di", "port1": "do"})
    counter_gates, counter_sources = ("pfi1", "pfi2"), ("pfi0", "pfi3")
    timebase, sample_timebase = 80e6, 20e6
    fastest_input = fastest_scan = fastest_output = 250e3
    input_ranges = (0.2, 1.0, 5.0, 10.0)
    input_accuracy, input_noise = (1.3e-4, 1.3e-4), 2.3e-5
    output_accuracy, output_amps = (1.5e-4, 2e-3), 2e-3
    has_watchdog = False


class NiUsb6343(NiUsb6363):
    model, product_type = "ni-usb-6343", "USB-6343"
    fastest_input = fastest_scan = 500e3
    fastest_output = 900e3
    input_ranges = (0.2, 1.0, 5.0, 10.0)
    input_accuracy, input_noise = (8e-5, 1.3e-4), 2.7e-5
    output_accuracy = (1.3e-4, 2e-3)


class NiUsb6353(NiUsb6363):
    model, product_type = "ni-usb-6353", "USB-6353"
    fastest_input = 1.25e6
