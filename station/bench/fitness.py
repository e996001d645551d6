"""Whether the connected models have what a fixture wires. No instrument is asked."""

from collections.abc import Iterator

from station.bench.bench import Bench
from station.fixture.model import Fixture, Wire
from station.fixture.ratings import rating

_MOST_NAMED = 5


def misfits(bench: Bench, fixture: Fixture) -> Iterator[str]:
    """A sentence for each instrument that falls short, as far as its driver says."""
    for role, instrument in bench.instruments.items():
        lacks = []
        if role == "daq" and fixture.high_voltage and not getattr(instrument, "has_watchdog", True):
            lacks.append("the watchdog that high voltage needs")
        if has := getattr(instrument, "rating", None):
            lacks += [port for port in dict.fromkeys(_ports(fixture, role)) if not has(port)]
        highest = max(fixture.wires_by_relay, default=-1)
        if isinstance(count := getattr(instrument, "relays", None), int) and highest >= count:
            lacks.append(f"relay {highest} (its last is {count - 1})")
        if lacks:
            more = f" and {len(lacks) - _MOST_NAMED} more" * (len(lacks) > _MOST_NAMED)
            yield (
                f"the {getattr(instrument, 'title', 'model')} cannot be this fixture's {role}: "
                f"it lacks {', '.join(lacks[:_MOST_NAMED])}{more}"
            )


def rating_on(bench: Bench, wire: Wire) -> tuple[float, float]:
    """The terminal's rating on this bench's model; failing that, on the reference bench's."""
    own = getattr(bench.instruments.get(wire.role), "rating", None)
    return (own and own(wire.port)) or rating(wire)


def _ports(fixture: Fixture, role: str) -> list[str]:
    ports = [wire.port for wire in fixture.wires if wire.role == role]
    if role == "daq":
        rules = fixture.high_voltage
        lines = [rules.lid, rules.power_relay, rules.power_sense] if rules else []
        ports += filter(None, [*lines, fixture.id.lines if fixture.id else "", fixture.relay_sense])
    return ports
