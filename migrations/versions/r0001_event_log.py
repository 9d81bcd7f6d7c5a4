"""The event log, its guards, and the tables that show it to plain SQL.

Alembic's batch mode drops triggers on SQLite: a later migration that rebuilds `events` must create them again.
"""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_REFUSAL = "the trialbook log is append-only"
_OUT_OF_TURN = "NEW.seq <> (SELECT coalesce(max(seq), 0) + 1 FROM events WHERE trial = NEW.trial)"


def _trial() -> sa.Column[str]:
    return sa.Column("trial", sa.Text, sa.ForeignKey("trials.name"), primary_key=True)


def upgrade() -> None:
    op.create_table("trialbook", sa.Column("needs_version", sa.Text, nullable=False))
    op.execute("INSERT INTO trialbook VALUES ('0.1.0')")
    op.create_table(
        "trials",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("folded_name", sa.Text, nullable=False, unique=True),
        sa.Column("events", sa.Integer, nullable=False),
        sa.Column("seal", sa.Text, nullable=False),
    )
    op.create_table(
        "events",
        _trial(),
        sa.Column("seq", sa.Integer, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("kind", "at", "actor", "data")),
        sa.Column("previous", sa.Text),
        sa.Column("digest", sa.Text, nullable=False),
    )
    op.create_table("constants", _trial(), sa.Column("name", sa.Text, primary_key=True), sa.Column("value", sa.Double))
    op.create_table(
        "observations",
        _trial(),
        sa.Column("plot_id", sa.Text, primary_key=True),
        sa.Column("stage", sa.Integer, nullable=False),
        sa.Column("block", sa.Integer),
        sa.Column("plot_order", sa.Integer, nullable=False),
        sa.Column("treatment", sa.Text, nullable=False),
        sa.Column("spare", sa.Boolean, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("value", "original_value", "measured_at", "measured_by")),
        *(sa.Column(name, sa.Text) for name in ("recorded_at", "recorded_by", "file")),
        sa.Column("file_row", sa.Integer),
        sa.Column("number", sa.Double),
    )
    if op.get_bind().dialect.name == "sqlite":
        _guard_sqlite()
    else:
        _guard_postgresql()


def _guard_sqlite() -> None:
    op.execute("PRAGMA application_id = 1414679362")  # "TRKB"
    refuse = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    op.execute(f"CREATE TRIGGER events_no_update BEFORE UPDATE ON events {refuse}")
    op.execute(f"CREATE TRIGGER events_no_delete BEFORE DELETE ON events {refuse}")
    # INSERT OR REPLACE fires neither of those, and can displace a row through its key or through its rowid.
    op.execute(
        f"CREATE TRIGGER events_in_order BEFORE INSERT ON events "
        f"WHEN {_OUT_OF_TURN} OR EXISTS (SELECT 1 FROM events WHERE rowid = NEW.rowid) {refuse}"
    )


def _guard_postgresql() -> None:
    op.execute(
        f"""CREATE FUNCTION events_guard() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            IF TG_OP <> 'INSERT' THEN RAISE integrity_constraint_violation USING MESSAGE = '{_REFUSAL}'; END IF;
            IF {_OUT_OF_TURN} THEN RAISE integrity_constraint_violation USING MESSAGE = '{_REFUSAL}'; END IF;
            RETURN NEW;
        END $$"""
    )
    call = "EXECUTE FUNCTION events_guard()"
    op.execute(f"CREATE TRIGGER events_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON events {call}")
    op.execute(f"CREATE TRIGGER events_in_order BEFORE INSERT ON events FOR EACH ROW {call}")
