"""`station study`: a guided gauge R&R of the station itself."""

from contextlib import suppress
from typing import Annotated

import typer

from station.cli import bench_options as bench_opt
from station.cli import characterize_options as job_opt
from station.cli import options
from station.cli.option_groups import BenchChoice, with_groups


def study(
    part: options.Part,
    operators: Annotated[
        list[str], typer.Option("--operators", metavar="ID,ID,...", help="Three are usual.")
    ],
    units: job_opt.Units,
    on: BenchChoice,
    trials: Annotated[
        int, typer.Option("--trials", max=100, help="How often each operator tests each unit.")
    ] = 3,
    lot: Annotated[
        str | None,
        typer.Option("--lot", help="Names the study; the same name resumes. Default: by the part."),
    ] = None,
    report_only: job_opt.ReportOnly = False,
    out: job_opt.Out = None,
    db: options.Db = options.DEFAULT_DB,
    workspace: options.WorkspaceDir = None,
    as_json: options.Json = False,
) -> None:
    """Guide a crossed gauge R&R study, and rate every analog row. The same command resumes.

    Exit code: 0 done, 2 refused, 3 stopped before the end.
    """
    from station.characterize.attendant import Attendant
    from station.characterize.gauges import StudyResult, stored_study
    from station.characterize.pages import write_study
    from station.characterize.serials import distinct_names, split_lists
    from station.characterize.study import Design, conduct, read_readings
    from station.cli.characterize_terminal import TerminalGuide, show_study, warn_of_hazards
    from station.engine.names import clean_name
    from station.store import Store

    if not report_only:
        bench_opt.choose_bench(on.sim, on.bench)
    program = on.program(part, workspace)
    templates, usual_lot = program.workspace.templates, f"study-{program.spec.part}"
    design = Design(
        spec=program.spec,
        lot=usual_lot + "-simulated" * on.sim if lot is None else clean_name(lot, "lot"),
        serials=units.chosen(),
        operators=distinct_names(split_lists(operators), "operator"),
        trials=trials,
    )
    page = out or job_opt.default_page(design.lot, "gauge")
    # Typical units would all be alike, and leave the gauge nothing to tell apart.
    seed = 0 if on.sim and on.seed is None else on.seed
    unit = bench_opt.unit_from(seed, on.settings, on.defects, program, harsh=on.harsh)
    if report_only:
        with Store.open(db, create=False) as store:
            result = stored_study(store, design)
        taken, reused = 0, len(result.runs)
    else:
        with on.session(program, db) as (session, store):
            attendant = Attendant(session, store, design.lot, unit, TerminalGuide())
            attendant.check()
            before = read_readings(store, design, unit)
            so_far = StudyResult(design, before, session.is_simulated)
            if so_far.missing:
                # A page that cannot be written is refused now, and not hours later.
                write_study(so_far, page, templates)
            stop = conduct(attendant, design, before)
            warn_of_hazards(session)
            after = read_readings(store, design, unit)
            result = StudyResult(design, after, session.is_simulated, stop)
        taken, reused = attendant.taken, len(before.runs)
    write_study(result, page, templates)
    if not as_json:
        with suppress(OSError):
            show_study(result)
    job_opt.announce(result.as_json() if as_json else None, page, taken, reused)
    raise typer.Exit(3 if result.stop or result.missing else 0)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.TESTING)(with_groups(bench_opt.ends_on_signal(study)))
