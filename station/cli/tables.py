"""A titled table of plain text in a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def print_table(
    out: Console,
    title: str,
    headings: Sequence[str],
    lines: Iterable[Sequence[str]],
    caption: str = "",
) -> None:
    """Prints nothing if there are no lines."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for line in lines:
        table.add_row(*map(Text, line))
    if table.row_count:
        out.print(title, style="bold")
        out.print(table, soft_wrap=False)
        out.print(Text(f"{caption}\n" if caption else ""), style="dim", soft_wrap=False)
