"""A worker's hold on a job.

A stage runs only under a claim, and stores its result only if the claim is still its own. So a
message that is stale or delivered twice, or a worker that wakes too late, changes nothing.
"""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy import func, text
from sqlmodel import Session, SQLModel, col, select, update

from pipeline.errors import LevelwiseError
from pipeline.options import Options
from pipeline.project import Project
from pipeline.result import Result
from storage.database import Database
from storage.tables import (
    UNFINISHED,
    AggregationRow,
    JobRow,
    PortfolioRow,
    ProfileRow,
    ProjectRow,
    ResultRow,
    Status,
    Step,
    StepTimeRow,
)

RELEASED = {"claim": None, "claimed_until": None}


@dataclass(frozen=True)
class Claim:
    job: UUID
    step: Step
    token: UUID
    portfolio: UUID
    name: str
    attempt: int


@dataclass(frozen=True)
class Work:
    """What a stage needs to know of its project."""

    project: Project
    source: str
    options: Options
    initial: list[int]


def claim(database: Database, job: UUID, step: Step, lease: timedelta) -> Claim | None:
    """None if the job is finished, held by another, or at another stage."""
    token = uuid4()
    take = (
        update(JobRow)
        .where(col(JobRow.id) == job, col(JobRow.step) == step, col(JobRow.claim).is_(None))
        .where(text(UNFINISHED))
        .values(status=Status.RUNNING, claim=token, claimed_until=func.now() + lease)
        .values(attempts=JobRow.attempts + 1, sent_at=func.now())
        .returning(col(JobRow.portfolio_id), col(JobRow.name), col(JobRow.attempts))
    )
    with database.transaction() as session:
        row = session.connection().execute(take).first()
    return Claim(job, step, token, *row) if row else None


def load_work(database: Database, held: Claim) -> Work | None:
    """None if the portfolio has been deleted meanwhile."""
    query = (
        select(ProjectRow.document, ProjectRow.source, PortfolioRow.options, AggregationRow.starts)
        .select_from(ProjectRow)
        .join(PortfolioRow, col(PortfolioRow.id) == held.portfolio)
        .outerjoin(AggregationRow, col(AggregationRow.id) == ProjectRow.id)
        .where(ProjectRow.id == held.job)
    )
    with database.transaction() as session:
        row = session.exec(query).first()
    if row is None:
        return None
    document, source, options, starts = row
    project = Project.model_validate_json(document or "")
    return Work(project, source, Options.model_validate_json(options), list(starts or ()))


def renew(database: Database, held: Claim, lease: timedelta) -> bool:
    """False if the job has been cancelled, deleted or given to another worker."""
    with database.transaction() as session:
        return _change(session, held, claimed_until=func.now() + lease)


def store_initial(database: Database, held: Claim, starts: list[int], seconds: float) -> bool:
    """The chain sends the next stage's message, so the job counts as sent from now."""
    onward = {"step": Step.OPTIMISE, "attempts": 0, "sent_at": func.now()}
    onward["waiting_since"] = func.now()
    return _store(database, held, seconds, onward, AggregationRow(id=held.job, starts=starts))


def store_result(database: Database, held: Claim, result: Result, seconds: float) -> bool:
    rows = (
        ResultRow(id=held.job, gain=result.gain, document=result.model_dump_json()),
        ProfileRow(id=held.job, document=result.profile.model_dump_json()),
    )
    return _store(database, held, seconds, {"status": Status.DONE}, *rows)


def fail(database: Database, held: Claim, error: LevelwiseError) -> bool:
    reason = {"error_code": error.code, "error_message": error.message}
    with database.transaction() as session:
        return _change(session, held, status=Status.FAILED, **reason, **RELEASED)


def _store(
    database: Database, held: Claim, seconds: float, changes: dict[str, Any], *rows: SQLModel
) -> bool:
    with database.transaction() as session:
        if not _change(session, held, **changes, **RELEASED):
            return False
        session.add_all([*rows, StepTimeRow(id=held.job, step=held.step, seconds=seconds)])
    return True


def _change(session: Session, held: Claim, **changes: Any) -> bool:
    mine = (col(JobRow.id) == held.job, col(JobRow.claim) == held.token)
    return session.connection().execute(update(JobRow).where(*mine).values(changes)).rowcount == 1
