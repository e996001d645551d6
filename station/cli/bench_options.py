"""Options that choose a bench and a simulated unit, for every command that tests one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ParamSpec

import typer

from station.errors import Refused

if TYPE_CHECKING:
    from station.engine.program import Program
    from station.session import Session, Unit
    from station.store import Store

_P = ParamSpec("_P")
_SIMULATION = "Simulated unit"

Sim = Annotated[bool, typer.Option("--sim", help="Use the simulated bench.")]
BenchPath = Annotated[
    Path | None, typer.Option("--bench", metavar="FILE", help="Use the bench in this file.")
]
FixtureName = Annotated[
    str | None,
    typer.Option("--fixture", metavar="NAME", help="Another fixture than the part's own."),
]
Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        metavar="ROLE=MODEL",
        help="The instrument that is simulated in this role. `station drivers` names them.",
        rich_help_panel=_SIMULATION,
    ),
]
Operator = Annotated[str, typer.Option("--operator", help="Recorded with each run.")]
StationName = Annotated[
    str,
    typer.Option("--station", help="Default: the bench file's name, else the computer's."),
]
Temp = Annotated[
    float | None,
    typer.Option("--temp", metavar="C", help="The ambient. Default: 25, or the bench's."),
]
AllowExpired = Annotated[
    bool,
    typer.Option(
        "--allow-expired-calibration", help="Run production all the same, and record that."
    ),
]
Seed = Annotated[
    int | None,
    typer.Option(
        "--seed", help="Draw from the process spread, repeatably.", rich_help_panel=_SIMULATION
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a physical parameter, in SI. `station sim list` names them.",
        rich_help_panel=_SIMULATION,
    ),
]
Defects = Annotated[
    list[str] | None,
    typer.Option("--defect", metavar="NAME", help="Inject a defect.", rich_help_panel=_SIMULATION),
]
Harsh = Annotated[
    bool,
    typer.Option(
        "--harsh",
        help="Give the bench and the unit imperfections, drawn from the seed.",
        rich_help_panel=_SIMULATION,
    ),
]


def named_values(
    pairs: list[str] | None, option: str, program: Program | None = None
) -> dict[str, float]:
    """A parameter that is named after one of the program's rows must be in that row's unit."""
    from station.text.units import parse_quantity

    values = {}
    for pair in pairs or []:
        name, equals, text = pair.partition("=")
        if not equals:
            raise Refused(f"{option} needs NAME=VALUE, not {pair!r}")
        row = program.spec.rows.get(name.strip().partition(".")[0]) if program else None
        try:
            values[name.strip()] = parse_quantity(text, row.unit if row else None)[0]
        except ValueError as error:
            raise Refused(f"{option} {pair}: {error}") from None
    return values


def unit_from(
    seed: int | None,
    settings: list[str] | None,
    defects: list[str] | None,
    program: Program | None = None,
    *,
    harsh: bool = False,
) -> Unit:
    from station.session import Unit

    return Unit(seed, named_values(settings, "--set", program), tuple(defects or ()), harsh=harsh)


def models_from(pairs: list[str] | None) -> dict[str, str]:
    models: dict[str, str] = {}
    for pair in pairs or []:
        role, _, model = (text.strip() for text in pair.partition("="))
        if not (role and model):
            raise Refused(f"--model needs ROLE=MODEL, not {pair!r}")
        if models.setdefault(role, model) != model:
            raise Refused(f"--model names two models for the {role}")
    if models:
        from station.sim.instruments.models import choose

        choose(models)
    return models


def program_for(
    part: str, workspace: Path | None, fixture: str | None = None, models: list[str] | None = None
) -> Program:
    from station.engine.program import load_program
    from station.workspace import Workspace

    return load_program(
        Workspace.find(workspace), part, fixture=fixture, models=models_from(models)
    )


def ends_on_signal(command: Callable[_P, None]) -> Callable[_P, None]:
    @wraps(command)
    def guarded(*args: _P.args, **kwargs: _P.kwargs) -> None:
        from station.engine.signals import ending_on_first_signal

        with ending_on_first_signal():
            command(*args, **kwargs)

    return guarded


def make_safe_first(arguments: Sequence[str]) -> None:
    """Before the command line is even parsed, so that nothing else can refuse first.

    `station check` only reads its bench file, and must touch no instrument.
    """
    if "--help" in arguments or list(arguments[:1]) in (["safe"], ["check"]):
        return
    paths = [path for option, path in pairwise(arguments) if option == "--bench"]
    paths += [each.removeprefix("--bench=") for each in arguments if each.startswith("--bench=")]
    for path in paths:
        from station.bench import safe

        for news in safe.make_safe_first(Path(path)):
            with suppress(OSError):
                typer.echo(f"station: {news}", err=True)


def choose_bench(sim: bool, bench: Path | None) -> None:
    if sim == (bench is not None):
        raise Refused("choose one bench: --sim or --bench FILE")


def connect(
    program: Program,
    store: Store | None,
    bench: Path | None,
    *,
    temp: float | None = None,
    name: str = "",
    allow_expired: bool = False,
    some_rows: bool = False,
) -> Session:
    """The simulated bench if `bench` is None."""
    from station.session import Session

    if bench is None:
        return Session.simulated(program, store, temperature=temp, name=name)
    return Session.from_file(
        program,
        store,
        bench,
        temperature=temp,
        allow_expired_calibration=allow_expired,
        name=name,
        some_rows=some_rows,
    )


@contextmanager
def open_session(
    program: Program,
    db: str,
    bench: Path | None,
    *,
    temp: float | None = None,
    name: str = "",
    allow_expired: bool = False,
    some_rows: bool = False,
) -> Iterator[tuple[Session, Store]]:
    """Like `connect`, with the database."""
    from station.store import Store

    with ExitStack() as stack:
        store = stack.enter_context(Store.open(db))
        session = connect(
            program,
            store,
            bench,
            temp=temp,
            name=name,
            allow_expired=allow_expired,
            some_rows=some_rows,
        )
        stack.enter_context(session)
        if count := len(session.station.recovered):
            typer.echo(f"Marked {count} unfinished run(s) of an earlier start ABORTED.", err=True)
        yield session, store
