"""A rack whose terminals the test joins with plain wires and resistors."""

from station.sim.circuit import Node, resistor
from station.sim.clock import VirtualClock
from station.sim.rack import Rack
from station.sim.world import World


class PatchPanel:
    def __init__(self, scope="keysight-dsox3024", seed=1, **models):
        self.world = World(VirtualClock(), seed)
        self.rack = Rack(self.world, scope, models)
        self.clock, self.faults = self.world.clock, self.rack.faults
        self.ports = self.rack.ports()
        self._nodes = []
        self.world.react = self._solve

    def _solve(self):
        for node in self._nodes:
            node.settle(self.world.time)

    def join(self, *terminals, ohms=None, to_volts=0.0, farads=0.0):
        node = Node("+".join(terminals))
        node.passives = (resistor(ohms, to_volts),) if ohms else ()
        node.passive_farads = farads
        self._nodes.append(node)
        with self.world.lock:
            self.world.catch_up()
            for name in terminals:
                self.world.terminal(name).move_to(node)
            self.world.changed()
        return node

    def visa(self, role):
        resource = self.ports.open_visa(self.rack.placements[role].address)
        resource.read_termination = resource.write_termination = "\n"
        return resource

    def serial(self, role):
        port = self.ports.open_serial(self.rack.placements[role].address)
        port.timeout = 1.0
        return port

    def daq(self):
        return self.ports.open_daq("Dev1")

    def wait(self, seconds):
        self.clock.sleep(seconds)
        self.world.catch_up()

    def seconds_for(self, action, *arguments):
        start = self.clock.now()
        action(*arguments)
        return self.clock.now() - start


def send(resource, message):
    """Send it, wait until it is done, and insist that it was taken."""
    resource.write(message)
    assert error_code(resource) == 0


def error_code(resource):
    return int(resource.query(":SYST:ERR?").split(",")[0])


def number(resource, query):
    return float(resource.query(query))
