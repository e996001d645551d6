"""What a fixture reaches on a bench, as `station check` shows it."""

from collections.abc import Sequence
from typing import Any

from rich.console import Console

from station.bench.needs import in_words
from station.cli.tables import print_table
from station.coverage import uncertainty
from station.engine.reach import Reach
from station.record import Result
from station.text import display


def reach_json(reach: Reach, typical: Sequence[Result]) -> dict[str, Any]:
    """`typical` holds a simulated unit's results, which give the instruments and uncertainties."""
    by_number = {result.test_number: result for result in typical}
    rows = []
    for row in reach.spec.rows.values():
        if not row.judged:
            continue
        lacks = reach.lacks.get(row.id) or [()] * len(row.corners)
        taken = [by_number.get(row.number + index) for index in range(len(row.corners))]
        results = [result for result in taken if result]
        rows.append(
            {
                "row": row.id,
                "unit": row.unit,
                "reached": not all(lacks),
                "instrument": ", ".join(dict.fromkeys(r.instrument for r in results)) or None,
                "uncertainty": uncertainty.largest(result.uncertainty for result in results),
                "tolerance": uncertainty.tolerance(row, results),
                "corners": [
                    {
                        "conditions": dict(corner.conditions),
                        "reached": not lacking,
                        "lacks": in_words(lacking) or None,
                        "uncertainty": result.uncertainty if result else None,
                    }
                    for corner, lacking, result in zip(row.corners, lacks, taken, strict=True)
                ],
            }
        )
    return {
        "fixture": reach.spec.fixture,
        "reached": sum(row["reached"] for row in rows),
        "left_out": [row["row"] for row in rows if not row["reached"]],
        "reach": rows,
        "would_add": [each._asdict() for each in reach.additions()],
    }


def print_reach(out: Console, reach: Reach, typical: Sequence[Result], roles: set[str]) -> None:
    """`roles` are those that the bench has."""
    rows = reach_json(reach, typical)["reach"]
    reached = [row for row in rows if row["reached"]]
    print_table(
        out,
        f"\n{reach.spec.part} on {reach.spec.fixture} reaches {len(reached)} of {len(rows)} rows",
        ("Row", "Corners", "Instrument", "Uncertainty", "Tolerance"),
        [
            (
                row["row"],
                f"{len(reach.corners(row['row']))} of {len(row['corners'])}",
                row["instrument"] or "",
                display.quantity(row["uncertainty"], row["unit"], 2),
                display.quantity(row["tolerance"], row["unit"], 2),
            )
            for row in reached
        ],
        "The uncertainties are those of a typical simulated unit, from the instruments' figures.",
    )
    lacking: dict[str, list[str]] = {}
    for row in rows:
        if why := reach.why_not(row["row"]):
            lacking.setdefault(why, []).append(row["row"] + " (some corners)" * row["reached"])
    lines = [(", ".join(ids), why) for why, ids in lacking.items()]
    print_table(out, "Left out", ("Rows", "For lack of"), lines)
    print_table(
        out,
        "What would add the most",
        ("Add", "New rows", "New corners", "At these pins"),
        [
            (
                f"a larger {each.instrument}, or more wires"
                if each.instrument in roles
                else each.instrument,
                str(len(each.rows)),
                str(each.corners),
                ", ".join(each.pins),
            )
            for each in reach.additions()
        ],
        "Each is counted alone. An instrument that serves several pins needs a switch too.",
    )
