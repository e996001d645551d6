"""The simulated rack on loopback sockets and the real clock, for clients in any process."""

from station.sim.server.serving import serve

__all__ = ["serve"]
