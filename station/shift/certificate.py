"""One run as a printable page."""

from functools import partial
from pathlib import Path

from station.engine.runner import PRODUCTION
from station.errors import Refused
from station.record import Verdict
from station.shift.messages import say
from station.shift.outcome import digits_for
from station.store import Store
from station.store.model import ASSUMED


def render_certificate(store: Store, run_id: str, templates: Path, language: str = "en") -> str:
    from station.analysis.pages import render

    run = store.run(run_id)
    if run is None:
        raise Refused(f"{store.name} holds no run {run_id!r}")
    header = run.header
    if header.details.get(ASSUMED):
        raise Refused(f"{header.serial!r} was imported without a verdict: nothing can be certified")
    attempts = [
        each
        for each in store.history(header.serial, header.part, header.lot)
        if each.header.sequence == PRODUCTION and each.verdict in (Verdict.PASS, Verdict.FAIL)
    ]
    ids = [each.header.id for each in attempts]
    return render(
        templates,
        "certificate.html",
        simulated=header.simulated,
        run=run,
        attempt=ids.index(run_id) + 1 if run_id in ids else None,
        attempts=len(attempts),
        superseded_by=attempts[-1] if run_id in ids[:-1] else None,
        language=language,
        say=partial(_say, language),
        digits_for=digits_for,
    )


def _say(language: str, code: str, /, **values: object) -> str:
    return say(code, language, **values)
