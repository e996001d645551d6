"""The `station` command. Each module in `commands` adds its commands through `register(app)`."""

import json
import pkgutil
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from station import __version__
from station.cli import commands
from station.errors import Aborted, Refused, StationFault


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ccfl-station {__version__}")
        raise typer.Exit


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def station(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, help="Show the version.")
        ] = False,
    ) -> None:
        """Test CCFL backlight controllers and inverter modules against their datasheets."""

    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def _leave(message: str, code: int, arguments: list[str]) -> NoReturn:
    if "--json" in arguments:
        print(json.dumps({"error": message}))
    print(f"station: {message}", file=sys.stderr)
    sys.exit(code)


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        # A console in a legacy code page must not turn a verdict into a traceback.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        build_app()(arguments, prog_name="station")
    except Refused as refusal:
        _leave(str(refusal), 2, arguments)
    except (StationFault, Aborted) as fault:
        _leave(str(fault), 3, arguments)
