"""Each run's program, notes and order; and a finished run never changes."""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"

_NEVER_CHANGES = "a finished run never changes"
# Each table that is only added to, with the columns that tell its rows apart.
_KEPT = {
    "runs": ("key", "id"),
    "run_results": ("run_key",),
    "tests": ("key", "digest"),
    "programs": ("hash name",),
    "program_files": ("digest",),
}
# The one thing that may be deleted: what stands in for a run whose end was never seen.
_STAND_IN = """{0}.verdict = 'ABORTED' AND {0}.result_count = 0
    AND {0}.message LIKE 'the run was never recorded:%'"""
_DELETABLE = {
    "runs": _STAND_IN.format("OLD"),
    "run_results": f"""EXISTS (SELECT 1 FROM runs
        WHERE runs.key = OLD.run_key AND {_STAND_IN.format("runs")})""",
}
# The one thing that may be updated: a simulated lot's name, to make way for a real lot.
_SET_ASIDE = """OLD.simulated AND NEW.lot = OLD.lot || ' (simulated)'
    AND NEW = jsonb_populate_record(OLD, jsonb_build_object('lot', NEW.lot))"""

_SERVER_GUARD = """
CREATE FUNCTION keep_{table}() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF TG_OP = 'DELETE' THEN IF {deletable} THEN RETURN OLD; END IF; END IF;
    IF TG_OP = 'UPDATE' THEN IF {updatable} THEN RETURN NEW; END IF; END IF;
    RAISE EXCEPTION '{message}, nor its lot, results or program';
END $$
"""


def upgrade() -> None:
    # Each new column has a default, so that a program that is still running can go on adding.
    for table, name, default in (
        ("runs", "program_hash", ""),
        ("runs", "left_out", "[]"),
        ("runs", "notes", "[]"),
        ("runs", "imported_from", ""),
        ("runs", "stamp", ""),
        ("tests", "condition_units", "{}"),
        ("tests", "expected", ""),
    ):
        op.add_column(table, sa.Column(name, sa.Text, nullable=False, server_default=default))
    op.add_column("runs", sa.Column("ordered_at", sa.DateTime(timezone=True)))
    op.add_column("runs", sa.Column("request_key", sa.Text))
    op.add_column(
        "runs", sa.Column("aborted_failing", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.add_column("notes", sa.Column("revision", sa.BigInteger, nullable=False, server_default="0"))
    op.create_index("runs_by_commit", "runs", ["lot", "key"])
    op.create_index("runs_by_limits", "runs", ["part", "limits_revision", "simulated", "key"])
    asked = sa.text("request_key IS NOT NULL")
    op.create_index(
        "runs_by_request", "runs", ["request_key"], sqlite_where=asked, postgresql_where=asked
    )
    op.create_table(
        "program_files",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("text", sa.Text, nullable=False),
    )
    op.create_table(
        "programs",
        sa.Column("hash", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("digest", sa.Text, sa.ForeignKey("program_files.digest"), nullable=False),
    )
    _mark_aborts_after_a_failure()
    _order_by_commit()
    guard = _guard_file if op.get_bind().dialect.name == "sqlite" else _guard_server
    for table in _KEPT:
        guard(table)


def _mark_aborts_after_a_failure() -> None:
    op.execute(
        """UPDATE runs SET aborted_failing = TRUE WHERE verdict = 'ABORTED' AND EXISTS
        (SELECT 1 FROM results WHERE results.run_id = runs.id AND results.status = 'FAIL')"""
    )


def _order_by_commit() -> None:
    """Where a station's clock put a unit's run before one that it had committed earlier."""
    moment = sa.DateTime(timezone=True)
    misplaced = sa.text(
        """SELECT key, station, part, serial, latest FROM (
            SELECT key, station, part, serial, started_at, max(started_at) OVER (
                PARTITION BY station, part, serial ORDER BY key) AS latest
            FROM runs WHERE details NOT LIKE '%"imported_from"%') AS made
        WHERE started_at < latest ORDER BY key"""
    ).columns(latest=moment)
    runs = sa.table("runs", sa.column("key"), sa.column("ordered_at", moment))
    connection = op.get_bind()
    placed: dict[tuple[str, ...], datetime] = {}
    for key, *unit, latest in connection.execute(misplaced).all():
        latest = latest.astimezone(UTC) if latest.tzinfo else latest
        after = max(latest, placed.get(tuple(unit), latest)) + timedelta(microseconds=1)
        placed[tuple(unit)] = after
        connection.execute(runs.update().where(runs.c.key == key).values(ordered_at=after))


def _guard_file(table: str) -> None:
    def trigger(event: str, when: str, action: str) -> None:
        op.execute(
            f"CREATE TRIGGER {table}_keep_{event.lower()} BEFORE {event} ON {table} "
            f"WHEN {when} BEGIN SELECT RAISE({action}); END"
        )

    refuse = f"ABORT, '{_NEVER_CHANGES}'"
    # An update that would mix a lot is left to the trigger that says so.
    unmixed = "EXISTS (SELECT 1 FROM lots WHERE name = NEW.lot AND simulated = NEW.simulated)"
    trigger(
        "UPDATE", f"NEW.simulated = OLD.simulated OR {unmixed}" if table == "runs" else "1", refuse
    )
    trigger("DELETE", f"NOT ({_DELETABLE.get(table, '0')})", refuse)
    # INSERT OR REPLACE would delete the old row without firing that trigger.
    same = (" AND ".join(f"{c} = NEW.{c}" for c in columns.split()) for columns in _KEPT[table])
    held = " OR ".join(f"EXISTS (SELECT 1 FROM {table} WHERE {each})" for each in same)
    trigger("INSERT", held, "IGNORE")


def _guard_server(table: str) -> None:
    op.execute(
        _SERVER_GUARD.format(
            table=table,
            deletable=_DELETABLE.get(table, "FALSE"),
            updatable=_SET_ASIDE if table == "runs" else "FALSE",
            message=_NEVER_CHANGES,
        )
    )
    for name, events, each in (
        ("rows", "UPDATE OR DELETE", "ROW"),
        ("all", "TRUNCATE", "STATEMENT"),
    ):
        op.execute(
            f"CREATE TRIGGER keep_{name} BEFORE {events} ON {table} "
            f"FOR EACH {each} EXECUTE FUNCTION keep_{table}()"
        )
