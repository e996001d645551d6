"""`station characterize`: every row over temperature and supply, with sweeps."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from station.cli import bench_options as bench_opt
from station.cli import characterize_options as job_opt
from station.cli import options
from station.cli.option_groups import BenchChoice, with_groups
from station.errors import Refused

if TYPE_CHECKING:
    from station.characterize.outcome import Characterization

_LONGEST_SOAK = 86_400


def characterize(
    part: options.Part,
    lot: Annotated[str, typer.Option("--lot", help="What it already holds is not taken again.")],
    units: job_opt.Units,
    on: BenchChoice,
    temps: Annotated[
        str | None,
        typer.Option(
            "--temps", metavar="C,C,...", help="Default: 25 and both ends of the part's grade."
        ),
    ] = None,
    soak: Annotated[
        float, typer.Option("--soak", metavar="SECONDS", help="Once the chamber is steady.")
    ] = 600,
    with_sweeps: Annotated[
        bool, typer.Option("--sweeps/--no-sweeps", help="Take the part's sweeps too.")
    ] = True,
    report_only: job_opt.ReportOnly = False,
    out: job_opt.Out = None,
    operator: bench_opt.Operator = "",
    db: options.Db = options.DEFAULT_DB,
    workspace: options.WorkspaceDir = None,
    as_json: options.Json = False,
) -> None:
    """Measure every row over temperature and supply. The same command resumes.

    Exit code: 0 done, 1 something is outside its limits, 2 refused, 3 ERROR or ABORTED.
    """
    from station.characterize import campaign as campaigns
    from station.characterize.attendant import Attendant
    from station.characterize.outcome import Characterization, stored_characterization
    from station.characterize.pages import write_characterization
    from station.characterize.sweeps import load_sweeps
    from station.cli.characterize_terminal import TerminalGuide, warn_of_hazards
    from station.engine.names import clean_name
    from station.store import Store

    if not report_only:
        bench_opt.choose_bench(on.sim, on.bench)
    if not 0 <= soak <= _LONGEST_SOAK:
        raise Refused(f"--soak is in seconds, from 0 to {_LONGEST_SOAK}, not {soak:g}")
    program = on.program(part, workspace)
    # A screen's simulated bench has a chamber only if one is named.
    program = replace(program, models={"chamber": "espec-p300", **program.models})
    templates = program.workspace.templates
    campaign = campaigns.Campaign(
        spec=program.spec,
        lot=clean_name(lot, "lot"),
        serials=units.chosen(),
        temperatures=() if temps is None else campaigns.parse_temperatures(temps, program.spec),
    )
    alone = campaign.serials if len(campaign.serials) == 1 else ()
    page = out or job_opt.default_page(campaign.lot, program.spec.part, *alone, "characterization")
    if report_only:
        with Store.open(db, create=False) as store:
            result = stored_characterization(store, campaign)
        write_characterization(result, page, templates)
        _finish(result, page, as_json, taken=0, reused=len(result.runs))
    if not campaign.serials:
        raise Refused("name a unit with --serial, or several with --serials or --serials-file")
    operator = operator and clean_name(operator, "operator")
    unit = on.unit(program)
    campaign = replace(campaign, sweeps=load_sweeps(program) if with_sweeps else ())

    with on.session(program, db) as (session, store):
        attendant = Attendant(session, store, campaign.lot, unit, TerminalGuide())
        attendant.check()
        temperatures = campaigns.temperatures_on(session, campaign.temperatures)
        campaign = replace(campaign, temperatures=temperatures)
        before = campaigns.read_progress(store, campaign, unit)
        reused = sum(map(before.has, before.runs))
        # A page that cannot be written is refused now, and not hours later.
        so_far = Characterization(campaign, before, session.is_simulated)
        write_characterization(so_far, page, templates)
        stop = campaigns.characterize(attendant, campaign, before, soak=soak, operator=operator)
        warn_of_hazards(session)
        after = campaigns.read_progress(store, campaign, unit)
        result = Characterization(campaign, after, session.is_simulated, stop)
    write_characterization(result, page, templates)
    _finish(result, page, as_json, taken=attendant.taken, reused=reused)


def _finish(
    result: Characterization, page: Path, as_json: bool, taken: int, reused: int
) -> NoReturn:
    from station.cli.characterize_terminal import show_characterization
    from station.cli.console import EXIT_CODES

    if not as_json:
        with suppress(OSError):
            show_characterization(result)
    job_opt.announce(result.as_json() if as_json else None, page, taken, reused)
    raise typer.Exit(EXIT_CODES[result.verdict])


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.TESTING)(
        with_groups(bench_opt.ends_on_signal(characterize))
    )
