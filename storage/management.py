"""Cancel, retry and delete. Each is decided here, in Postgres, whatever the queue still holds."""

from uuid import UUID

from sqlalchemy import func, text
from sqlmodel import col, delete, select, update

from storage.claims import RELEASED
from storage.database import Database
from storage.portfolios import find_portfolio
from storage.tables import UNFINISHED, JobRow, PortfolioRow, ProjectRow, Status


def cancel(database: Database, portfolio: UUID) -> None:
    """What is finished stays so. A running stage loses its claim, so it cannot store."""
    jobs = update(JobRow).where(col(JobRow.portfolio_id) == portfolio, text(UNFINISHED))
    with database.transaction() as session:
        find_portfolio(session, portfolio, lock=True)
        session.connection().execute(jobs.values(status=Status.CANCELLED, **RELEASED))


def retry(database: Database, portfolio: UUID) -> None:
    """Queue again what was cancelled or failed, from the stage that it had reached.

    A project that could not be read would only fail again, so it is left as it is.
    """
    unreadable = select(ProjectRow.id).where(
        ProjectRow.id == JobRow.id, col(ProjectRow.document).is_(None)
    )
    jobs = update(JobRow).where(
        col(JobRow.portfolio_id) == portfolio,
        col(JobRow.status).in_([Status.FAILED, Status.CANCELLED]),
        ~unreadable.exists(),
    )
    afresh = {"attempts": 0, "sent_at": None, "error_code": None, "error_message": None}
    with database.transaction() as session:
        find_portfolio(session, portfolio, lock=True)
        session.connection().execute(
            jobs.values(status=Status.QUEUED, waiting_since=func.now(), **afresh)
        )


def remove(database: Database, portfolio: UUID) -> None:
    """The portfolio, with its files, projects and results."""
    with database.transaction() as session:
        find_portfolio(session, portfolio, lock=True)
        session.connection().execute(delete(PortfolioRow).where(col(PortfolioRow.id) == portfolio))
