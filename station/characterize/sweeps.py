"""Finds a part's sweeps, and runs them as steps: behind its gates, its guard and its safe state."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from station.bench.choice import NotWired
from station.characterize.plot import Plot, plot_from_json, plot_to_json
from station.engine import Dut, NoResponse, Plan, Reading, Row, Step
from station.engine.program import Program, import_from
from station.engine.station import Station
from station.errors import FileProblem
from station.spec.model import PartSpec, RowSpec

Sweep = Callable[[Dut, float], Iterable[Plot]]
"""Called with the unit, unpowered, and its temperature in °C."""

SILENT_ROW = "silent_sweeps"


def load_sweeps(program: Program) -> tuple[Sweep, ...]:
    folder, plan = program.workspace.sequences, program.spec.plan
    path = folder / "sweeps" / f"{plan}.py"
    if not path.is_file():
        return ()
    # By its dotted name within sequences/, so that it can import the steps' helpers.
    sweeps = getattr(import_from(folder / f"sweeps.{plan}.py"), "sweeps", None)
    if not isinstance(sweeps, list | tuple) or not all(map(_is_function, sweeps)):
        raise FileProblem(path, 1, "it must define `sweeps = [...]`, a list of functions")
    return tuple(sweeps)


def _is_function(sweep: object) -> bool:
    return callable(sweep) and hasattr(sweep, "__name__")


@dataclass(frozen=True, slots=True)
class Swept:
    """One unit's sweeps at one temperature."""

    plots: list[Plot] = field(default_factory=list)
    silent: dict[str, str] = field(default_factory=dict)
    """The sweeps that the unit gave nothing for, each with the cause."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Those that a screen's bench cannot do, each with what it lacks."""

    def as_json(self) -> dict[str, Any]:
        plots = [plot_to_json(plot) for plot in self.plots]
        return {"plots": plots, "silent": self.silent, "left_out": self.left_out}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Swept:
        plots = [plot_from_json(plot) for plot in stored["plots"]]
        return cls(plots, dict(stored["silent"]), dict(stored.get("left_out", {})))


@contextmanager
def sweeping(station: Station, sweeps: Sequence[Sweep], celsius: float) -> Iterator[dict[str, Any]]:
    """Within the block, a run of `SILENT_ROW` takes the sweeps, and fills what is yielded.

    Placed in the run's details, that is committed, forwarded and exported with the run.
    """
    program, swept = station.program, Swept()
    stored = Swept().as_json()

    def count_silent(dut: Dut, row: Row) -> None:
        stored.update(swept.as_json())
        row.record(Reading(len(swept.silent)))

    steps = [_as_step(sweep, celsius, swept, program.fixture.screen) for sweep in sweeps]
    plan = Plan(
        *program.plan.covering(()).steps, *steps, Step(count_silent, (SILENT_ROW,), uses=())
    )
    spec = replace(program.spec, rows={**program.spec.rows, SILENT_ROW: _silent(program.spec)})
    station.program = replace(program, spec=spec, plan=plan)
    try:
        yield stored
    finally:
        station.program = program


def _as_step(sweep: Sweep, celsius: float, swept: Swept, on_a_screen: bool) -> Step:
    def procedure(dut: Dut) -> None:
        with dut.setup():
            pass
        try:
            for plot in sweep(dut, celsius):
                if not isinstance(plot, Plot):
                    raise TypeError("a sweep must yield Plots")
                swept.plots.append(plot)
        except NoResponse as silence:
            swept.silent[sweep.__name__] = str(silence)
        except NotWired as lack:
            if not on_a_screen:
                raise
            swept.left_out[sweep.__name__] = str(lack)

    procedure.__name__ = sweep.__name__
    # Only a gate runs without having a row.
    return Step(procedure, (), gate=True)


def _silent(spec: PartSpec) -> RowSpec:
    last = max(spec.rows.values(), key=lambda row: row.number)
    return RowSpec(
        id=SILENT_ROW,
        number=(last.number + len(last.corners)) // 1000 * 1000 + 1000,
        parameter="Sweeps to which the Unit did not Respond",
        origin="house",
        high=0,
        house="A working unit responds to every sweep.",
        bin=last.bin,
        bin_number=last.bin_number,
    )
