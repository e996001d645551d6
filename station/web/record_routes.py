"""The JSON routes that only read."""

from urllib.parse import quote

from fastapi import APIRouter, Response

from station.shift.messages import Declined, texts
from station.shift.rules import read_entry
from station.store import Store
from station.web.documents import RunDocument, RunSummary, file_of


def record_routes(store: Store) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/runs")
    def get_history(serial: str) -> list[RunSummary]:
        """Every run of a serial, in any lot, oldest first."""
        runs = store.history(read_entry(serial, "serial"))
        return [RunSummary.model_validate(run.as_json()) for run in runs]

    @router.get("/runs/{run_id}")
    def get_run(run_id: str) -> RunDocument:
        """One run with all of its results."""
        if run := store.run(run_id):
            return RunDocument.model_validate(run.as_json())
        raise Declined("not_found")

    @router.get("/runs/{run_id}/waveforms/{test_number}", **file_of("image/svg+xml"))
    def get_waveforms(run_id: str, test_number: int, small: bool = False) -> Response:
        """A failing result's pins as an SVG picture. `small` is for the operator's page."""
        from station.pages.charts import waveform_svg

        run = store.run(run_id)
        for result in run.results if run else ():
            if result.test_number == test_number and (pins := result.waveforms):
                svg = (
                    waveform_svg(pins, width=300, height=170, dark=True)
                    if small
                    else waveform_svg(pins)
                )
                return Response(svg.encode(errors="replace"), media_type="image/svg+xml")
        raise Declined("not_found")

    @router.get("/runs/{run_id}/attachments/{index}", **file_of("application/octet-stream"))
    def get_attachment(run_id: str, index: int) -> Response:
        """One of the run's `attachments`, counted from 0. A browser saves it, and never runs it."""
        run = store.run(run_id)
        if not (run and 0 <= index < len(run.attachments)):
            raise Declined("not_found")
        file = run.attachments[index]
        name = quote(file.name, safe="", errors="replace")
        headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}
        return Response(file.data, headers=headers, media_type="application/octet-stream")

    @router.get("/texts")
    def get_texts() -> dict[str, dict[str, str]]:
        """For each message code, its text in `en` and `zh`."""
        return texts()

    return router
