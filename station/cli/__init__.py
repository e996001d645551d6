"""The `station` command. Each module in `commands` adds its commands through `register(app)`."""

import atexit
import gc
import json
import logging
import os
import pkgutil
import re
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from station import __version__, process
from station.cli import commands
from station.cli.bench_options import make_safe_first
from station.cli.code_page import keep_readable
from station.errors import Aborted, Refused, StationFault
from station.log_file import logging_to_file

_EXIT_WITHIN = 2.0
_A_STANDARD_STREAM = re.compile(r"/(dev/std(in|out)|fd/[01])$")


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
        keep_readable(sys.stdout, sys.stderr)
        with process.streams_kept(), logging_to_file():
            _dispatch(arguments)
        return
    # Imports and whole lots are many objects and little garbage, so searching them is waste.
    # That goes for the search at exit too: each command has closed its files by then.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    keep_readable(sys.stdout, sys.stderr)
    # A file such as /dev/stdout must stay what the user means by it.
    process.take_over(descriptors=not any(map(_A_STANDARD_STREAM.search, sys.argv)))
    try:
        with logging_to_file():
            _dispatch(sys.argv[1:])
    except SystemExit as leaving:
        # Python waits at exit for threads and processes, and a step may have left some running.
        last_resort = threading.Timer(_EXIT_WITHIN, _exit_now, [leaving.code or 0])
        last_resort.daemon = True
        last_resort.start()
        raise


def _exit_now(code: int) -> None:
    """A function of the station's own, since no other may call `os._exit`."""
    os._exit(code)


def _dispatch(arguments: list[str]) -> None:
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
        if place := process.place_in_workspace(leaving):
            _leave(f"{place}: a workspace's code may not end the program", 3, arguments)
        # Typer has explained a usage error on standard error.
        if "--json" in arguments and (say := getattr(leaving.__context__, "format_message", None)):
            print(json.dumps({"error": say()}))
        raise
    except OSError as error:
        _leave(str(error), 3, arguments)
    except Exception as error:
        # Python's own exit code would be 1, which a handler reads as a bad unit.
        traceback.print_exc()
        logging.getLogger(__name__).info("internal error", exc_info=True)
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
