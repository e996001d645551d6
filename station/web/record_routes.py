"""The JSON routes that only read."""

from fastapi import APIRouter

from station.shift.messages import Declined, texts
from station.shift.rules import read_entry
from station.store import Store
from station.web.documents import RunDocument, RunSummary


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

    @router.get("/texts")
    def get_texts() -> dict[str, dict[str, str]]:
        """For each message code, its text in `en` and `zh`."""
        return texts()

    return router
