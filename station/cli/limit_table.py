"""A part's limits as tables for a terminal."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from station.spec.model import PartSpec, PinRating, RatingLevel, RowSpec
from station.text.display import quantity

_DIGITS = 6
_WIDE = 130
"""From this many columns on there is room for the conditions and the bin."""
_LEGEND = (
    "* house limit, not the datasheet's. stimulus: the bounds are applied and the unit must "
    "behave. info: recorded without a verdict. 25 °C: judged from 15 to 35 °C. ±: judged by "
    "magnitude. ×N: N corners."
)


def print_limits(spec: PartSpec) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    rows = list(spec.rows.values())
    coldest, hottest = spec.ambient
    console.print(_plain(f"{spec.part}  {spec.description}"), style="bold")
    console.print(
        _plain(
            f"{spec.datasheet}; limits revision {spec.revision}; {coldest:g} to {hottest:g} °C; "
            f"{len(rows)} rows, {sum(row.judged for row in rows)} judged"
        )
    )
    console.print(_row_table(rows, wide=console.width >= _WIDE))
    console.print(_LEGEND, style="dim")
    _print_section(console, "House limits", _grouped((row.id, row.house) for row in rows))
    gross = ((row.id, _gross(row.gross)) for row in rows if row.gross)
    if not spec.holds_only_at_room:
        _print_section(console, "House limits of 25 °C rows in a hot or cold run", _grouped(gross))
        cold = ((row.id, _gross(row.gross_cold)) for row in rows if row.gross_cold)
        _print_section(console, "In their place in a cold run", _grouped(cold))
    _print_section(console, "Notes", _grouped((row.id, row.note) for row in rows))
    ratings = ((pin, _rating(rating)) for pin, rating in spec.pin_ratings.items())
    _print_section(console, "Absolute maximum ratings of the pins", _grouped(ratings))


def _row_table(rows: list[RowSpec], wide: bool) -> Table:
    table = Table(
        Column("Test", justify="right", no_wrap=True),
        Column("Row", no_wrap=True),
        *(Column(name, overflow="fold") for name in ("Parameter and conditions", "Bin") if wide),
        *(Column(name, justify="right", no_wrap=True) for name in ("Low", "Typical", "High")),
        Column("Marks", overflow="fold"),
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        show_edge=False,
        collapse_padding=True,
    )
    for row in rows:
        about = _plain(row.parameter)
        if row.conditions_text:
            about.append(_plain(f" ({row.conditions_text})").plain, style="dim")
        table.add_row(
            str(row.number),
            row.id,
            *((about, row.bin) if wide else ()),
            _bound(row.low, row.unit, "low" in row.house_sides),
            quantity(row.typical, row.unit, _DIGITS),
            _bound(row.high, row.unit, "high" in row.house_sides),
            " ".join(_marks(row)),
        )
    return table


def _bound(value: float | None, unit: str, house: bool) -> Text:
    figure = quantity(value, unit, _DIGITS)
    return Text(f"*{figure}", style="yellow") if house else Text(figure)


def _marks(row: RowSpec) -> Iterator[str]:
    if row.method != "measured":
        yield row.method
    elif not row.judged:
        yield "info"
    if row.expected:
        yield f"expects {row.expected}"
    if row.room_only:
        yield "25 °C"
    if row.magnitude:
        yield "±"
    if len(row.corners) > 1:
        yield f"×{len(row.corners)}"


def _gross(row: RowSpec) -> str:
    sides = {"at least": row.low, "at most": row.high}
    bounds = [f"{n} {quantity(v, row.unit, _DIGITS)}" for n, v in sides.items() if v is not None]
    return f"{', '.join(bounds)}. {row.house}"


def _rating(rating: PinRating) -> str:
    current = "" if rating.max_amps is None else f", {quantity(rating.max_amps, 'A')}"
    return f"{_level(rating.low)} to {_level(rating.high)}{current}"


def _level(level: RatingLevel) -> str:
    if level.above is None:
        return f"{level.offset:g} V"
    return f"{level.above} {'-' if level.offset < 0 else '+'} {abs(level.offset):g} V"


def _grouped(remarks: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    names = defaultdict(list)
    for name, remark in remarks:
        if remark:
            names[remark].append(name)
    return names


def _print_section(console: Console, title: str, remarks: dict[str, list[str]]) -> None:
    if remarks:
        console.print(f"\n{title}", style="bold")
    for remark, names in remarks.items():
        line = Text.assemble((f"{', '.join(names)}: ", "cyan"), _plain(remark))
        console.print(Padding(line, (0, 0, 0, 2), expand=False))


def _plain(text: str) -> Text:
    """A file's text without the control characters that a terminal would obey."""
    return Text("".join(character if character.isprintable() else " " for character in text))
