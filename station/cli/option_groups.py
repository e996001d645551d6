"""Sets of options that several commands take whole."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

from station.cli import bench_options as bench_opt
from station.errors import Refused

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from station.session import Program, Session, Unit
    from station.store import Store


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Each field of an argument that is a dataclass becomes an option of the command."""
    groups: dict[str, tuple[type, list[str]]] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        kind: type = parameter.annotation
        if is_dataclass(kind):
            fields = inspect.signature(kind, eval_str=True).parameters
            groups[name] = kind, list(fields)
            parameters += fields.values()
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    @wraps(command, assigned=("__name__", "__doc__"))
    def spread(**values: Any) -> None:
        made = {
            name: kind(**{field: values.pop(field) for field in fields})
            for name, (kind, fields) in groups.items()
        }
        command(**values, **made)

    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {each.name: each.annotation for each in parameters}
    return spread


@dataclass(frozen=True, kw_only=True)
class BenchChoice:
    """The bench and, on the simulator, the unit."""

    sim: bench_opt.Sim = False
    bench: bench_opt.BenchPath = None
    fixture: bench_opt.FixtureName = None
    station: bench_opt.StationName = ""
    temp: bench_opt.Temp = None
    seed: bench_opt.Seed = None
    settings: bench_opt.Settings = None
    defects: bench_opt.Defects = None
    harsh: bench_opt.Harsh = False
    models: bench_opt.Models = None

    def chosen_models(self) -> dict[str, str]:
        if self.models and not self.sim:
            raise Refused("--model chooses a simulated instrument: it needs --sim")
        return bench_opt.models_from(self.models)

    def program(self, part: str, workspace: Path | None) -> "Program":
        self.chosen_models()
        return bench_opt.program_for(part, workspace, self.fixture, self.models)

    def unit(self, program: "Program | None" = None) -> "Unit":
        return bench_opt.unit_from(
            self.seed, self.settings, self.defects, program, harsh=self.harsh
        )

    def connect(
        self,
        program: "Program",
        store: "Store | None" = None,
        *,
        allow_expired: bool = False,
        some_rows: bool = False,
    ) -> "Session":
        return bench_opt.connect(
            program,
            store,
            self.bench,
            temp=self.temp,
            name=self.station,
            allow_expired=allow_expired,
            some_rows=some_rows,
        )

    def session(
        self, program: "Program", db: str, *, allow_expired: bool = False, some_rows: bool = False
    ) -> "AbstractContextManager[tuple[Session, Store]]":
        return bench_opt.open_session(
            program,
            db,
            self.bench,
            temp=self.temp,
            name=self.station,
            allow_expired=allow_expired,
            some_rows=some_rows,
        )
