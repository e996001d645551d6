"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_RESULTS_VIEW = """
CREATE VIEW results AS
SELECT runs.id AS run_id, runs.lot, runs.part, runs.serial, runs.station, runs.sequence,
       runs.started_at, runs.simulated, runs.verdict, {position} AS position,
       tests.row_id, tests.test_number, tests.parameter, tests.conditions,
       CAST({1} AS DOUBLE PRECISION) AS value, tests.unit, tests.low, tests.high,
       CASE CAST({2} AS INTEGER) WHEN 0 THEN 'PASS' WHEN 1 THEN 'FAIL' WHEN 2 THEN 'INFO'
            WHEN 3 THEN 'ERROR' WHEN 4 THEN 'SKIPPED' END AS status,
       CAST({3} AS DOUBLE PRECISION) AS uncertainty, CAST({4} AS INTEGER) = 1 AS marginal
FROM runs
JOIN run_results ON run_results.run_key = runs.key
CROSS JOIN {cells}
JOIN tests ON tests.key = CAST({0} AS BIGINT)
"""

# SQLite checks foreign keys only for clients that ask it to; triggers bind every client.
_LOT_TRIGGER = """
CREATE TRIGGER {name} BEFORE {event} ON runs
WHEN NOT EXISTS (SELECT 1 FROM lots WHERE name = NEW.lot AND simulated = NEW.simulated)
BEGIN SELECT RAISE(ABORT, 'simulated and real runs never share a lot'); END
"""


def _texts(names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, sa.Text, nullable=False) for name in names.split()]


def upgrade() -> None:
    key = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    op.create_table(
        "lots",
        *_texts("name"),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("name"),
        sa.UniqueConstraint("name", "simulated", name="lots_kind"),
    )
    op.create_table(
        "runs",
        sa.Column("key", key, primary_key=True),
        *_texts("id part serial lot operator station sequence"),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("temperature", sa.Double),
        sa.Column("simulated", sa.Boolean, nullable=False),
        *_texts("verdict"),
        sa.Column("bin", sa.Text),
        sa.Column("bin_number", sa.BigInteger),
        sa.Column("bench_seconds", sa.Double),
        *_texts("message limits_revision limits_hash software_version instruments details"),
        sa.Column("result_count", sa.Integer, nullable=False),
        sa.UniqueConstraint("id", name="runs_id"),
        sa.ForeignKeyConstraint(
            ["lot", "simulated"], ["lots.name", "lots.simulated"], name="runs_lot"
        ),
        sqlite_autoincrement=True,
    )
    op.create_index("runs_by_lot", "runs", ["lot", "started_at"])
    op.create_index("runs_by_serial", "runs", ["serial"])
    op.create_index("runs_by_time", "runs", ["started_at"])
    op.create_table(
        "run_results",
        sa.Column("run_key", key, sa.ForeignKey("runs.key"), primary_key=True, autoincrement=False),
        *_texts("cells"),
        sa.Column("extras", sa.Text),
    )
    op.create_table(
        "tests",
        sa.Column("key", key, primary_key=True),
        *_texts("digest row_id"),
        sa.Column("test_number", sa.BigInteger, nullable=False),
        *_texts("parameter conditions unit"),
        sa.Column("low", sa.Double),
        sa.Column("high", sa.Double),
        *_texts("house step instrument"),
        sa.UniqueConstraint("digest", name="tests_digest"),
    )
    op.create_table("unfinished_runs", *_texts("id owner header"), sa.PrimaryKeyConstraint("id"))
    op.create_table("imports", *_texts("source"), sa.PrimaryKeyConstraint("source"))
    op.create_table("notes", *_texts("kind key value"), sa.PrimaryKeyConstraint("kind", "key"))
    op.create_table(
        "sync_progress",
        *_texts("sender run_id"),
        sa.Column("run_key", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("sender"),
    )
    op.create_table(
        "sync_rejections",
        *_texts("sender run_id cause"),
        sa.Column("run_key", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("sender", "run_key"),
    )
    if op.get_bind().dialect.name == "sqlite":
        op.execute(_LOT_TRIGGER.format(name="runs_lot_insert", event="INSERT"))
        op.execute(_LOT_TRIGGER.format(name="runs_lot_update", event="UPDATE OF lot, simulated"))
        fields = [f"json_extract(cell.value, '$[{index}]')" for index in range(5)]
        position, cells = "cell.key", "json_each(run_results.cells) AS cell"
    else:
        fields = [f"cell.value ->> {index}" for index in range(5)]
        position = "cell.ordinality - 1"
        cells = "json_array_elements(CAST(run_results.cells AS json)) WITH ORDINALITY AS cell"
    op.execute(_RESULTS_VIEW.format(*fields, position=position, cells=cells))
