"""The coverage matrix as a web page."""

from pathlib import Path

from station.coverage.evidence import Coverage
from station.pages.rendering import render, write_page
from station.text.display import quantity


def write_matrix(coverage: Coverage, out: Path, templates: Path) -> None:
    html = render(
        templates,
        "coverage.html",
        coverage=coverage,
        plus_minus=lambda value, unit: quantity(value, unit, 2),
        simulated=True,
    )
    write_page(html, out)
