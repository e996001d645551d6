"""Looks at the held unit with whatever the fixture wires to each pin."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Sequence
from datetime import datetime
from html import escape
from pathlib import Path

from station.bench import choice
from station.bench.meters import Senses
from station.engine import Dut, Pin, Reading, Trace
from station.engine.evidence import thinned
from station.errors import Refused
from station.fixture.model import Fixture, Wire
from station.text.display import quantity

_COUNT_FOR = 0.05
_SENSES: dict[Senses, str] = {"volts": "V", "amps": "A"}
_SETTINGS = {
    "volts": ("", "V"),
    "max_amps": ("up to ", "A"),
    "hertz": ("", "Hz"),
    "peak": ("peak ", "V"),
    "low": ("low ", "V"),
    "high": ("high ", "V"),
    "width": ("width ", "s"),
}


def readings(fixture: Fixture, pin: Pin) -> Iterator[str]:
    def meter(wanted: choice.Quantity, senses: Senses) -> Wire | None:
        return choice.meter(fixture, pin.name, wanted, senses)

    if (wire := meter(choice.VOLTS, "volts")) and (wire.kind != "supply" or pin.source):
        averaged = wire.through is not None and wire.through.kind == "average"
        yield _spelt(pin.volts(), "V") + " mean" * averaged
    for senses, unit in _SENSES.items():
        if meter(choice.RMS, senses):
            yield f"{_spelt(pin.rms(senses), unit)} RMS"
    if pin.source in ("smu", "supply"):
        limited = ", at its limit" * pin.limiting()
        yield f"{_spelt(pin.amps(), 'A')} into the pin{limited}"
    if counted := [senses for senses in _SENSES if meter(choice.EDGE_RECORD, senses)]:
        with pin.edges(counted[-1]) as edges:
            times = edges.watch(_COUNT_FOR)
        rate = f"{len(times)} rising edges in {quantity(_COUNT_FOR, 's')}"
        if len(times) > 2:
            periods = sorted(times[1:] - times[:-1])
            rate += f", at {quantity(1 / periods[len(periods) // 2], 'Hz')}"
        yield rate


def _spelt(reading: Reading, unit: str) -> str:
    return f"{quantity(reading, unit)} ± {quantity(reading.uncertainty, unit, 2)}"


def wiring(fixture: Fixture) -> Iterator[tuple[str, str]]:
    for pin, wires in fixture.wires_by_pin.items():
        yield pin, ", ".join(map(_far_end, wires))


def routes(dut: Dut) -> Iterator[tuple[str, str, str]]:
    """Each pin's source, and its other wires whose relays are closed."""
    router, closed = dut._router, dut._rig.relays.closed
    for pin, wires in dut._rig.fixture.wires_by_pin.items():
        route = router.routes.get(pin)
        if route:
            figures = [
                label + quantity(value, unit)
                for name, (label, unit) in _SETTINGS.items()
                if isinstance(value := getattr(route.stimulus, name, None), float | int)
            ]
            kind = type(route.stimulus).__name__.lower()
            yield pin, _far_end(route.wire), f"{kind} {', '.join(figures)}"
        for wire in wires:
            if wire.relay in closed and not (route and route.wire is wire):
                yield pin, _far_end(wire), ""


def _far_end(wire: Wire) -> str:
    passive = quantity(wire.resistor, "ohm") if wire.resistor else quantity(wire.capacitor, "F")
    if wire.tie:
        return f"tied to {wire.tie}"
    return (wire.terminal or passive) + f" (K{wire.relay})" * (wire.relay is not None)


def acquire(
    dut: Dut, pins: Sequence[Pin], seconds: float, rate: float
) -> list[tuple[str, str, Trace]]:
    """Volts and, where it is sensed, the current after that."""
    fixture, taken = dut._rig.fixture, []
    for senses, unit in _SENSES.items():
        wired = [pin for pin in pins if choice.meter(fixture, pin.name, choice.RECORD, senses)]
        if sensed := pins if senses == "volts" else wired:
            traces = dut.acquire(sensed, seconds, rate, senses)
            taken += [(name, unit, trace) for name, trace in traces.items()]
    return taken


def save(taken: Sequence[tuple[str, str, Trace]], title: str, folder: Path) -> Path:
    """A page with the plot, and beside it every sample."""
    from station.pages.charts import waveform_svg

    now = datetime.now()
    page = folder / f"{now:%Y%m%d-%H%M%S-%f}.html"
    plot = waveform_svg([thinned(t, name, unit) for name, unit, t in taken], width=960, height=380)
    heading = escape(f"{title}, {now:%Y-%m-%d %H:%M:%S}")
    several = len({unit for _, unit, _ in taken}) > 1
    note = "<p>The current was recorded after the voltage, not with it.</p>" * several
    try:
        folder.mkdir(exist_ok=True)
        page.write_text(
            f'<!doctype html><meta charset="utf-8"><title>{heading}</title>'
            f'<body style="font-family: sans-serif"><h3>{heading}</h3>{plot}{note}</body>',
            encoding="utf-8",
        )
        with page.with_suffix(".csv").open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file)
            table.writerow(["pin", "seconds", "value", "unit"])
            for name, unit, trace in taken:
                table.writerows(
                    (name, f"{trace.start + trace.interval * index:.9g}", f"{value:.7g}", unit)
                    for index, value in enumerate(trace.volts)
                )
    except OSError as error:
        raise Refused(f"cannot write in {folder}: {error.strerror}") from None
    return page
