"""The one place where results become a verdict."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from station.record import PASS_BIN, PASS_BIN_NUMBER, Result, Status, Verdict
from station.spec.model import PartSpec


@dataclass(frozen=True, slots=True)
class Decision:
    verdict: Verdict
    bin: str | None = None
    bin_number: int | None = None
    message: str = ""


def decide(
    spec: PartSpec,
    required: Collection[int],
    results: Sequence[Result],
    *,
    fault: str = "",
    aborted: str = "",
) -> Decision:
    """`required` holds test numbers, and `results` are in the order in which they were taken.

    A station fault outranks a failure: it may have caused it, so it never counts against the unit.
    """
    if aborted:
        return Decision(Verdict.ABORTED, message="; ".join(filter(None, [aborted, fault])))
    if fault:
        return Decision(Verdict.ERROR, message=fault)
    for result in results:
        if result.status is Status.ERROR:
            return Decision(Verdict.ERROR, message=f"{result.row}: {result.note}")
    for result in results:
        if result.status is Status.FAIL:
            row = spec.rows[result.row]
            return Decision(Verdict.FAIL, row.bin, row.bin_number)
    present = {r.test_number for r in results if r.status in (Status.PASS, Status.INFO)}
    if missing := sorted(set(required) - present):
        return Decision(Verdict.ERROR, message=f"no result for test number {missing[0]}")
    if not any(result.status is Status.PASS for result in results):
        return Decision(Verdict.ERROR, message="nothing was judged")
    return Decision(Verdict.PASS, PASS_BIN, PASS_BIN_NUMBER)
