"""Portfolios, their projects, the jobs that level them and what those store."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def _part_of(table: str, name: str, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, sa.Uuid, sa.ForeignKey(f"{table}.id", ondelete="CASCADE"), **options)


def _now(name: str, **options: Any) -> sa.Column[Any]:
    return _required(name, sa.DateTime(timezone=True), server_default=sa.func.now(), **options)


def upgrade() -> None:
    op.create_table(
        "portfolios",
        _required("id", sa.Uuid, primary_key=True),
        _required("name", sa.String),
        _required("options", sa.String),
        sa.Column("idempotency_key", sa.String, unique=True),
        _required("digest", sa.String),
        _now("created_at", index=True),
    )
    op.create_table(
        "sources",
        _required("id", sa.Uuid, primary_key=True),
        _part_of("portfolios", "portfolio_id", nullable=False, index=True),
        _required("name", sa.String),
        _required("content", sa.LargeBinary),
    )
    op.create_table(
        "jobs",
        _required("id", sa.Uuid, primary_key=True),
        _part_of("portfolios", "portfolio_id", nullable=False),
        _required("position", sa.Integer),
        _required("name", sa.String),
        _required("status", sa.String),
        _required("step", sa.String),
        _required("lane", sa.Integer),
        _now("waiting_since"),
        sa.Column("sent_at", sa.DateTime(timezone=True)),
        _required("attempts", sa.Integer),
        sa.Column("claim", sa.Uuid),
        sa.Column("claimed_until", sa.DateTime(timezone=True)),
        sa.Column("error_code", sa.String),
        sa.Column("error_message", sa.String),
    )
    unsent = sa.text("status IN ('queued', 'running') AND sent_at IS NULL")
    sent = sa.text("status IN ('queued', 'running') AND sent_at IS NOT NULL")
    op.create_index("ix_jobs_in_order", "jobs", ["portfolio_id", "position"])
    op.create_index("ix_jobs_unsent", "jobs", ["lane", "position"], postgresql_where=unsent)
    op.create_index("ix_jobs_sent", "jobs", ["sent_at"], postgresql_where=sent)
    op.create_table(
        "projects",
        _part_of("jobs", "id", primary_key=True),
        _part_of("sources", "source_id", index=True),
        _required("source", sa.String),
        sa.Column("document", sa.String),
    )
    op.create_table(
        "aggregations",
        _part_of("jobs", "id", primary_key=True),
        _required("starts", sa.ARRAY(sa.Integer)),
    )
    op.create_table(
        "results",
        _part_of("jobs", "id", primary_key=True),
        _required("gain", sa.Float),
        _required("document", sa.String),
    )
    op.create_table(
        "profiles",
        _part_of("jobs", "id", primary_key=True),
        _required("document", sa.String),
    )
    op.create_table(
        "step_times",
        _part_of("jobs", "id", primary_key=True),
        _required("step", sa.String, primary_key=True),
        _required("seconds", sa.Float),
        _now("finished_at", index=True),
    )
