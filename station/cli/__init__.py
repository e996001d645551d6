"""The `station` command. Each module in `commands` adds its commands through `register(app)`."""

import atexit
import gc
import json
import os
import pkgutil
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from station import __version__
from station.cli import commands
from station.cli.bench_options import make_safe_first
from station.errors import Aborted, Refused, StationFault

_EXIT_WITHIN = 2.0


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
    with suppress(OSError):
        print(f"station: {message}", file=sys.stderr)
        if "--json" in arguments:
            print(json.dumps({"error": message}))
    sys.exit(code)


def main(arguments: list[str] | None = None) -> None:
    if arguments is not None:
        _dispatch(arguments)
        return
    # Imports and whole lots are many objects and little garbage, so searching them is waste.
    # That goes for the search at exit too: each command has closed its files by then.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        _dispatch(sys.argv[1:])
    except SystemExit as leaving:
        # Python waits at exit for threads and processes, and a step may have left some running.
        last_resort = threading.Timer(_EXIT_WITHIN, os._exit, [leaving.code or 0])
        last_resort.daemon = True
        last_resort.start()
        raise


def _dispatch(arguments: list[str]) -> None:
    for stream in (sys.stdout, sys.stderr):
        # A console in a legacy code page must not turn a verdict into a traceback.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        make_safe_first(arguments)
        build_app()(arguments, prog_name="station")
    except Refused as refusal:
        _leave(str(refusal), 2, arguments)
    except (StationFault, Aborted) as fault:
        _leave(str(fault), 3, arguments)
    except KeyboardInterrupt:
        _leave("stopped by Ctrl-C", 3, arguments)
    except SystemExit as leaving:
        # Typer has explained a usage error on standard error.
        if "--json" in arguments and (say := getattr(leaving.__context__, "format_message", None)):
            print(json.dumps({"error": say()}))
        raise
    except OSError as error:
        _leave(str(error), 3, arguments)
    except Exception as error:
        # Python's own exit code would be 1, which a handler reads as a bad unit.
        traceback.print_exc()
        _leave(f"internal error: {type(error).__name__}: {error}", 3, arguments)
    finally:
        _drop_unwritable_output()


def _drop_unwritable_output() -> None:
    """Or Python's last flush would replace the exit code with 120."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
