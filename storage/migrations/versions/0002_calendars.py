"""Calendars, and the plan within capacity that a first stage may hand to the second."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "calendars",
        sa.Column("id", sa.Uuid, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("options", sa.String, nullable=False),
    )
    op.create_table(
        "calendar_results",
        sa.Column("id", sa.Uuid, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("document", sa.String, nullable=False),
    )
    op.add_column("aggregations", sa.Column("fitted", sa.ARRAY(sa.Integer)))
