"""How much work there is and how fast it goes, across all workers."""

from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import func, select, text
from sqlmodel import col

from storage.database import Database
from storage.tables import UNFINISHED, JobRow, StepTimeRow

RECENT = timedelta(minutes=5)


class StepTimes(NamedTuple):
    """Of the runs of one stage that finished recently."""

    step: str
    runs: int
    mean: float
    median: float
    high: float  # the 95th percentile


class Statistics(NamedTuple):
    waiting: int
    running: int
    oldest_wait: float  # seconds
    steps: list[StepTimes]


def gather(database: Database) -> Statistics:
    waits, seconds = col(JobRow.claim).is_(None), col(StepTimeRow.seconds)
    backlog = select(
        func.count().filter(waits),
        func.count().filter(~waits),
        func.extract("epoch", func.now() - func.min(JobRow.waiting_since).filter(waits)),
    ).where(text(UNFINISHED))
    percentiles = (func.percentile_cont(share).within_group(seconds) for share in (0.5, 0.95))
    times = (
        select(col(StepTimeRow.step), func.count(), func.avg(seconds), *percentiles)
        .where(col(StepTimeRow.finished_at) > func.now() - RECENT)
        .group_by(col(StepTimeRow.step))
    )
    with database.transaction() as session:
        waiting, running, oldest = session.connection().execute(backlog).one()
        steps = [StepTimes._make(row) for row in session.connection().execute(times)]
    return Statistics(waiting, running, float(oldest or 0), steps)
