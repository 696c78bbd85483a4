"""The work that is still to do: what to send to the queue next, and what has been lost."""

from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import ColumnElement, func, text
from sqlalchemy.orm import aliased
from sqlmodel import col, select, update

from storage.claims import RELEASED
from storage.database import Database
from storage.tables import SENT, UNSENT, JobRow, Status, Step


class Job(NamedTuple):
    id: UUID
    portfolio: UUID
    name: str
    step: str
    lane: int
    position: int


def take_unsent(database: Database, lanes: Collection[int], most: int) -> list[Job]:
    """Mark the next jobs as sent. Portfolios in one lane advance side by side.

    A calendar waits until its portfolio's projects have all finished.
    """
    other = aliased(JobRow)
    unfinished_projects = select(other.id).where(
        other.portfolio_id == JobRow.portfolio_id,
        other.step != Step.CALENDAR,
        col(other.status).in_([Status.QUEUED, Status.RUNNING]),
    )
    is_ready = (col(JobRow.step) != Step.CALENDAR) | ~unfinished_projects.exists()
    jobs = (
        select(JobRow.id)
        .where(text(UNSENT), col(JobRow.lane).in_(lanes), is_ready)
        .order_by(col(JobRow.lane), col(JobRow.position))
        .limit(most)
    )
    taken = _change(database, jobs, sent_at=func.now())
    return sorted(taken, key=lambda job: (job.lane, job.position))


def put_back(database: Database, jobs: Sequence[Job]) -> None:
    """Undo `take_unsent` for jobs whose messages could not be sent."""
    ids = col(JobRow.id).in_([job.id for job in jobs])
    _change(database, _sent(ids, col(JobRow.claim).is_(None)), sent_at=None)


def confirm_queued(database: Database, queued: Collection[UUID], age: timedelta) -> None:
    """Jobs whose messages are seen in the queue count as sent afresh: waiting is not being lost."""
    if queued:
        _change(database, _unclaimed_for(age).where(col(JobRow.id).in_(queued)), sent_at=func.now())


def reclaim_unqueued(database: Database, age: timedelta) -> list[Job]:
    """Jobs that have been neither claimed nor seen in the queue for that long: to be sent again."""
    return _change(database, _unclaimed_for(age), sent_at=None)


def reclaim_abandoned(database: Database, attempts: int) -> list[Job]:
    """Jobs whose claims ran out, with attempts left: to be sent again."""
    jobs = _sent(col(JobRow.claimed_until) < func.now(), col(JobRow.attempts) < attempts)
    return _change(database, jobs, sent_at=None, waiting_since=func.now(), **RELEASED)


def fail_exhausted(database: Database, attempts: int) -> list[Job]:
    """Jobs whose claims ran out on their last attempt."""
    jobs = _sent(col(JobRow.claimed_until) < func.now(), col(JobRow.attempts) >= attempts)
    message = (
        f": its worker died or stopped answering on each of {attempts} attempts, most likely for "
        "lack of memory; give the workers more or split the project, then retry"
    )
    reason = {"error_code": "worker_lost", "error_message": JobRow.name + message}
    return _change(database, jobs, status=Status.FAILED, **reason, **RELEASED)


def _unclaimed_for(age: timedelta) -> Any:
    return _sent(col(JobRow.claim).is_(None), col(JobRow.sent_at) < func.now() - age)


def _sent(*conditions: ColumnElement[bool]) -> Any:
    return select(JobRow.id).where(text(SENT), *conditions)


def _change(database: Database, jobs: Any, **changes: Any) -> list[Job]:
    """Rows that another process is changing are skipped, so dispatchers never wait."""
    chosen = jobs.with_for_update(skip_locked=True).cte().prefix_with("MATERIALIZED")
    columns = (
        JobRow.id,
        JobRow.portfolio_id,
        JobRow.name,
        JobRow.step,
        JobRow.lane,
        JobRow.position,
    )
    statement = update(JobRow).where(col(JobRow.id) == chosen.c.id).values(changes)
    with database.transaction() as session:
        rows = session.connection().execute(statement.returning(*map(col, columns)))
        return [Job._make(row) for row in rows]
