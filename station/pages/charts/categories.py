"""Charts of named things: bars and a heat map."""

from collections.abc import Sequence
from math import ceil, isfinite

from markupsafe import Markup, escape

from station.pages.charts import canvas
from station.pages.charts.canvas import CHARACTER, path, text

_ROW = 22


def bars(
    labels: Sequence[str],
    values: Sequence[float],
    *,
    title: str,
    texts: Sequence[str] | None = None,
    failed: bool = False,
    width: int = 640,
) -> Markup:
    """Horizontal bars from zero, in the order given. `texts` stand at their ends."""
    if not labels:
        return canvas.nothing_to_draw(width, 2 * _ROW, title)
    labels = [canvas.shortened(label, int(0.5 * width / CHARACTER)) for label in labels]
    texts = texts or [f"{value:,g}" for value in values]
    lengths = [value if isfinite(value) and value > 0 else 0 for value in values]
    left = 10 + 1.1 * CHARACTER * max(map(len, labels))
    scale = max(width - left - 10 - CHARACTER * max(map(len, texts)), 10) / (max(lengths) or 1)
    parts = [path(f"M{left:.0f},0v{_ROW * len(labels)}", "axis")]
    for line, (label, length, words) in enumerate(zip(labels, lengths, texts, strict=True)):
        y = line * _ROW
        outline = f"M{left:.0f},{y + 4}h{length * scale:.1f}v{_ROW - 8}H{left:.0f}Z"
        parts.append(text(left - 6, y + 15, label, "end name"))
        parts.append(path(outline, "bar failed" if failed else "bar"))
        parts.append(text(left + length * scale + 6, y + 15, words))
    return canvas.svg(width, _ROW * len(labels), title, parts)


def heat_map(
    cells: Sequence[Sequence[bool | float | None]],
    x_labels: Sequence[str],
    y_labels: Sequence[str],
    *,
    title: str,
    x_label: str = "",
    y_label: str = "",
    texts: Sequence[Sequence[str]] | None = None,
    width: int = 640,
) -> Markup:
    """`cells[y][x]`, first line on top: True passes, False fails, a number shades, None is blank.

    `texts` are written in the cells where they fit, and shown on hover. A failing cell is
    otherwise crossed, so that a shmoo can be read without colour.
    """
    if not x_labels or not y_labels:
        return canvas.nothing_to_draw(width, 2 * _ROW, title)
    shades = [
        cell
        for line in cells
        for cell in line
        if cell is not None and not isinstance(cell, bool) and isfinite(cell)
    ]
    least = min(shades, default=0)
    span = max(shades, default=0) - least or 1
    left, top = 10 + CHARACTER * max(map(len, y_labels)), 18 if y_label else 2
    across = min((width - left - 12) / len(x_labels), 90)
    bottom = top + _ROW * len(y_labels)
    parts = [text(2, 11, y_label)]
    for row, (label, line) in enumerate(zip(y_labels, cells, strict=True)):
        y = top + row * _ROW
        parts.append(text(left - 6, y + 15, label, "end"))
        for column, cell in enumerate(line):
            words = texts[row][column] if texts else ""
            if isinstance(cell, bool):
                look = f'class="cell {"passed" if cell else "failed"}"'
            elif cell is None or not isfinite(cell):
                look = 'class="cell"'
            else:
                look = f'class="cell shade" fill-opacity="{0.08 + 0.6 * (cell - least) / span:.2f}"'
            x = left + column * across
            hover = f"<title>{escape(words)}</title>" if words else ""
            size = f'x="{x:.1f}" y="{y}" width="{across:.1f}" height="{_ROW}"'
            parts.append(f"<rect {look} {size}>{hover}</rect>")
            if words and CHARACTER * len(words) < across:
                parts.append(text(x + across / 2, y + 15, words, "mid name"))
            elif cell is False:
                parts.append(text(x + across / 2, y + 15, "×", "mid name"))
    every = ceil((CHARACTER * max(map(len, x_labels)) + 8) / across)
    for column in range(0, len(x_labels), every):
        parts.append(text(left + (column + 0.5) * across, bottom + 14, x_labels[column], "mid"))
    parts.append(text(left + across * len(x_labels) / 2, bottom + 30, x_label, "mid"))
    return canvas.svg(width, bottom + (36 if x_label else 20), title, parts)
