"""Check a limit file as a whole, and resolve it into one `PartSpec` for each part number."""

from dataclasses import replace
from pathlib import Path

from station.code_page import has_a_code_page
from station.record import PASS_BIN, PASS_BIN_NUMBER, Conditions
from station.spec.bounds import (
    GROSS_SHARE,
    BadRow,
    Bounds,
    derive_bounds,
    derive_gross_bounds,
    takes,
)
from station.spec.conditions import ConditionReader
from station.spec.extending import read_limit_tree
from station.spec.model import Corner, Figure, PartSpec, RowSpec
from station.spec.ratings import read_figure, read_pin_ratings, read_rails
from station.spec.schema import FigureEntry, LimitFile, RowEntry
from station.text.suggest import did_you_mean
from station.text.yamlfile import Document, validated

MAX_BIN_NUMBER = 32_767
"""The largest that STDF holds."""
_GROSS_BY_DEFAULT = f"Its limits hold only at 25 °C. {GROSS_SHARE:.0%} beyond is a gross fault."


def resolve_file(path: Path) -> list[PartSpec]:
    resolver = _Resolver(validated(read_limit_tree(path), LimitFile))
    return [resolver.part(name) for name in resolver.file.parts]


def _under(general: Conditions, row: RowSpec) -> RowSpec:
    corners = [Corner(each.conditions, {**general, **each.background}) for each in row.corners]
    hot, cold = (each and _under(general, each) for each in (row.gross, row.gross_cold))
    return replace(row, corners=tuple(corners), gross=hot, gross_cold=cold)


class _Resolver:
    def __init__(self, document: Document[LimitFile]) -> None:
        self.document, self.file = document, document.data
        self.conditions = ConditionReader(document)
        self.pin_ratings = read_pin_ratings(document)
        self._check_bins()
        self.rows = [self._row(index, entry) for index, entry in enumerate(self.file.rows)]

    def part(self, name: str) -> PartSpec:
        file, entry = self.file, self.file.parts[name]
        if entry.ambient[0] > entry.ambient[1]:
            cause = "crossed bounds: give the lowest ambient first"
            raise self.document.problem(cause, "parts", name, "ambient")
        if entry.like and not file.extends:
            cause = "`like` is for a file that `extends` another"
            raise self.document.problem(cause, "parts", name, "like")
        general = self.conditions.values(file.conditions, "conditions")
        general |= self.conditions.values(entry.conditions, "parts", name, "conditions")
        rows = {row.id: _under(general, row) for row in self._rows_of(name)}
        if not rows:
            raise self.document.problem(f"no row applies to {name}", "parts", name)
        self._check_numbers()
        return PartSpec(
            part=name,
            description=entry.description or file.description,
            datasheet=file.datasheet,
            revision=file.revision,
            path=self.document.path,
            hash=self.document.hash,
            files=self.document.tree.files,
            like=tuple(entry.like),
            ambient=entry.ambient,
            fixture=file.fixture,
            plan=file.plan,
            device=entry.device,
            conditions=general,
            condition_units=self.conditions.units,
            supply_corners=tuple(self.conditions.corners(file.supply_corners, "supply_corners")),
            bins=file.bins,
            pin_ratings=self.pin_ratings,
            rails=read_rails(self.document, self.pin_ratings),
            ratings=self._figures(name, "ratings", file.ratings),
            recommended=self._figures(name, "recommended", file.recommended),
            rows=rows,
        )

    def _row(self, index: int, entry: RowEntry) -> RowSpec:
        try:
            bounds = derive_bounds(entry)
            gross = {k: derive_gross_bounds(entry, bounds, k) for k in ("gross", "gross_cold")}
            if entry.bin not in self.file.bins:
                hint = did_you_mean(entry.bin, self.file.bins)
                raise BadRow(f"unknown bin {entry.bin!r}{hint}", "bin")
        except BadRow as bad:
            raise self.document.problem(
                f"row {entry.id}: {bad}", "rows", index, *bad.keys
            ) from None
        setup = self.conditions.values(entry.setup, "rows", index, "setup")
        row = RowSpec(
            id=entry.id,
            number=entry.number,
            parameter=entry.parameter,
            symbol=entry.symbol,
            conditions_text=entry.conditions,
            origin=entry.origin,
            method=entry.method,
            printed=bounds.printed,
            unit=bounds.unit,
            low=bounds.low,
            typical=bounds.typical,
            high=bounds.high,
            house=entry.house.reason if entry.house else "",
            house_sides=bounds.house_sides,
            magnitude=entry.reading == "plus_minus",
            room_only=entry.room_only,
            guard_band=self.file.guard_band if entry.guard_band is None else entry.guard_band,
            corners=self._corners(index, entry, bounds, setup),
            bin=entry.bin,
            bin_number=self.file.bins[entry.bin],
            note=entry.note,
            takes=takes(entry),
            expect=entry.expect,
            pattern=entry.pattern or "",
            line=self.document.line("rows", index),
            path=self.document.tree.find("rows", index)[0].path,
        )
        path = row.path or self.document.path
        if not row.expected.isascii() and has_a_code_page(path.read_bytes()):
            cause = f"row {row.id}: its text would depend on a guessed code page; save as UTF-8"
            raise self.document.problem(cause, "rows", index)
        # No rule could say what a stimulus should be, or a bound that the house kept to 25 °C.
        by_default = row.room_only and row.has_printed_bound and row.method == "measured"

        def elsewhere(key: str) -> RowSpec:
            stated, place = getattr(entry, key), ("rows", index, key, "setup")
            own = self.conditions.values(stated.setup, *place) if stated else {}
            return replace(
                row,
                low=gross[key].low,
                high=gross[key].high,
                house=stated.reason if stated else _GROSS_BY_DEFAULT,
                house_sides=gross[key].house_sides,
                room_only=False,
                guard_band=0.0,
                corners=self._corners(index, entry, gross[key], setup | own),
            )

        return replace(
            row,
            gross=elsewhere("gross") if entry.gross or by_default else None,
            gross_cold=elsewhere("gross_cold") if entry.gross_cold else None,
        )

    def _corners(
        self, index: int, entry: RowEntry, bounds: Bounds, setup: Conditions
    ) -> tuple[Corner, ...]:
        groups = entry.corners
        if entry.method == "stimulus":
            groups = self.conditions.with_bounds(groups, bounds, "rows", index, "corners")
        corners = self.conditions.corners(groups, "rows", index, "corners")
        return tuple(Corner(corner, setup) for corner in corners)

    def _rows_of(self, part: str) -> list[RowSpec]:
        rows: dict[str, RowSpec] = {}
        for index, (entry, row) in enumerate(zip(self.file.rows, self.rows, strict=True)):
            if self._applies(part, entry.parts, "rows", index):
                if row.id in rows:
                    cause = f"duplicate row id {row.id!r}, first on line {rows[row.id].line}"
                    raise self.document.problem(cause, "rows", index, "id")
                rows[row.id] = row
        return list(rows.values())

    def _figures(self, part: str, key: str, entries: list[FigureEntry]) -> tuple[Figure, ...]:
        figures: list[Figure] = []
        for index, entry in enumerate(entries):
            if self._applies(part, entry.parts, key, index):
                if any(figure.id == entry.id for figure in figures):
                    raise self.document.problem(f"duplicate id {entry.id!r}", key, index, "id")
                figures.append(read_figure(self.document, entry, key, index))
        return tuple(figures)

    def _applies(self, part: str, parts: list[str] | None, *location: str | int) -> bool:
        for name in parts or ():
            if name not in self.file.parts:
                cause = f"{name!r} is not a part of this file{did_you_mean(name, self.file.parts)}"
                raise self.document.problem(cause, *location, "parts")
        return parts is None or part in parts

    def _check_numbers(self) -> None:
        """Variants of one row may share its numbers: no part has more than one of them."""
        owners: dict[int, RowSpec] = {}
        for index, row in enumerate(self.rows):
            for number in range(row.number, row.number + len(row.corners)):
                owner = owners.setdefault(number, row)
                if owner.id != row.id:
                    cause = (
                        f"row {row.id}: duplicate test number {number}, which {owner.id} on line "
                        f"{owner.line} uses (a row takes one number for each corner)"
                    )
                    raise self.document.problem(cause, "rows", index, "number")

    def _check_bins(self) -> None:
        owners: dict[int, str] = {}
        for name, number in self.file.bins.items():
            if name.casefold() == PASS_BIN:
                cause = f"the bin name {name!r} is kept for good units"
            elif not PASS_BIN_NUMBER < number <= MAX_BIN_NUMBER:
                cause = f"bin {name} needs a number from 2 to {MAX_BIN_NUMBER}; 1 is for good units"
            elif owners.setdefault(number, name) != name:
                cause = f"duplicate bin number {number}: {owners[number]} and {name}"
            else:
                continue
            raise self.document.problem(cause, "bins", name)
