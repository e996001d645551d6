"""The engineers' pages and the certificate. They only read."""

import base64
import re
import threading
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from station.errors import Refused
from station.shift.certificate import render_certificate
from station.shift.rules import read_entry
from station.store import Store
from station.text.textfile import read_text
from station.workspace import Workspace

_OWN_TEMPLATES = Path(__file__).with_name("templates")
_SCRIPT = re.compile(r"<script>(.*?)</script>", re.DOTALL)
_LARGEST_TEMPLATE = 5_000_000


def page_routes(store: Store, workspace: Workspace, operating: bool) -> APIRouter:
    router = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)
    headers = {"Content-Security-Policy": _policy(workspace)}
    # Several large reports at once would starve the thread that runs the bench.
    one_at_a_time = threading.Lock()

    def own(template: str, **context: Any) -> str:
        from station.pages.rendering import render

        return render(_OWN_TEMPLATES, template, operating=operating, **context)

    def page(make: Callable[[], str]) -> HTMLResponse:
        try:
            html, status = make(), 200
        except Refused as refusal:
            html, status = own("problem.html", cause=str(refusal)), 404
        return HTMLResponse(html.encode("utf-8", "replace"), status, headers)

    @router.get("/lots")
    def lots() -> HTMLResponse:
        return page(lambda: own("lots.html", lots=store.lots(), database=store.name))

    @router.get("/history")
    def history(serial: str = "") -> HTMLResponse:
        def make() -> str:
            name = read_entry(serial, "serial")
            return own("history.html", serial=name, runs=store.history(name))

        return page(make)

    @router.get("/certificate/{run_id}")
    def certificate(run_id: str, language: Literal["en", "zh"] = "en") -> HTMLResponse:
        templates = workspace.templates
        return page(lambda: render_certificate(store, run_id, templates, language, links=True))

    @router.get("/report")
    def report(lot: str) -> HTMLResponse:
        from station.analysis import render_report

        with one_at_a_time:
            return page(lambda: render_report(store, lot, workspace.templates))

    @router.get("/compare")
    def compare(lot: str, other: str = "") -> HTMLResponse:
        from station.analysis import render_comparison

        with one_at_a_time:
            return page(lambda: render_comparison(store, lot, other or None, workspace.templates))

    @router.get("/floor")
    def floor(hours: Annotated[float | None, Query(gt=0, le=100_000)] = None) -> HTMLResponse:
        from station.analysis import render_floor

        since = None if hours is None else datetime.now(UTC) - timedelta(hours=hours)
        with one_at_a_time:
            return page(lambda: render_floor(store, workspace.templates, since))

    return router


def _policy(workspace: Workspace) -> str:
    """Allows the scripts that stand in the templates, and so none that came in with the data."""
    hashes = {
        f"'sha256-{base64.b64encode(sha256(script.encode()).digest()).decode()}'"
        for folder in {workspace.templates, Workspace.shipped().templates}
        for path in folder.glob("[!.~]*.html")
        for script in _SCRIPT.findall(re.sub("\r\n?", "\n", read_text(path, _LARGEST_TEMPLATE)))
    }
    return (
        f"default-src 'none'; script-src {' '.join(sorted(hashes))}; style-src 'unsafe-inline'; "
        "img-src data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    )
