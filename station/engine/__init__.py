"""Steps, runs and verdicts. A sequence imports all that it needs from here."""

from station.bench.edges import Edges
from station.bench.needs import need
from station.bench.pin import Pin
from station.engine.dut import Dut
from station.engine.plan import Plan, Retry, Step, step
from station.engine.row import Row
from station.errors import NoResponse, StationFault
from station.reading import Reading
from station.roles import Array, Trace
from station.spec.model import Corner

__all__ = [
    "Array",
    "Corner",
    "Dut",
    "Edges",
    "NoResponse",
    "Pin",
    "Plan",
    "Reading",
    "Retry",
    "Row",
    "StationFault",
    "Step",
    "Trace",
    "need",
    "step",
]
