"""The ports of a real bench. Each library is imported when it is first needed."""

from typing import Any

from station.clock import Clock
from station.ports import DaqPort, Ports


def real_ports(visa_library: str = "@py") -> Ports:
    """`visa_library` is `@py` for pyvisa-py, `@ivi` for the vendor's VISA, or a library's path."""

    def open_visa(address: str) -> Any:
        from station.drivers.real_visa import open_resource

        return open_resource(visa_library, address)

    def open_serial(address: str) -> Any:
        from station.drivers.real_serial import open_port

        return open_port(address)

    def open_daq(address: str) -> DaqPort:
        from station.drivers.real_daq import open_device

        return open_device(address)

    return Ports(Clock(), open_visa, open_serial, open_daq)
