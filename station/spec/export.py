"""A part's limits as the JSON that `station limits --json` prints."""

from dataclasses import asdict
from typing import Any

from station.spec.model import PartSpec, RowSpec


def limits_json(spec: PartSpec) -> dict[str, Any]:
    return {
        "part": spec.part,
        "description": spec.description,
        "datasheet": spec.datasheet,
        "revision": spec.revision,
        "file": str(spec.path),
        "hash": spec.hash,
        "ambient": list(spec.ambient),
        "conditions": dict(spec.conditions),
        "bins": dict(spec.bins),
        "pin_ratings": {pin: asdict(rating) for pin, rating in spec.pin_ratings.items()},
        "ratings": list(map(asdict, spec.ratings)),
        "recommended": list(map(asdict, spec.recommended)),
        "rows": list(map(_row_json, spec.rows.values())),
    }


def _row_json(row: RowSpec) -> dict[str, Any]:
    return {
        "id": row.id,
        "test_number": row.number,
        "parameter": row.parameter,
        "symbol": row.symbol,
        "conditions": row.conditions_text,
        "origin": row.origin,
        "method": row.method,
        "printed": asdict(row.printed),
        "low": row.low,
        "typical": row.typical,
        "high": row.high,
        "unit": row.unit,
        "takes": row.takes,
        "expect": row.expect,
        "pattern": row.pattern or None,
        "house": row.house or None,
        "house_sides": [side for side in ("low", "high") if side in row.house_sides],
        "magnitude": row.magnitude,
        "room_only": row.room_only,
        **{
            key: gross and {"low": gross.low, "high": gross.high, "reason": gross.house}
            for key, gross in (("gross", row.gross), ("gross_cold", row.gross_cold))
        },
        "guard_band": row.guard_band,
        "corners": [dict(corner.conditions) for corner in row.corners],
        "bin": row.bin,
        "bin_number": row.bin_number,
        "note": row.note,
    }
