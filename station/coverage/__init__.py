"""Evidence, from the simulator, that each limit of a test program can fail."""

from station.coverage.evidence import Coverage
from station.coverage.prove import prove

__all__ = ["Coverage", "prove"]
