"""Keep the queue supplied from Postgres, and send again what was lost.

Every API and worker process runs a dispatcher, and they take turns, so no one of them matters.
The queue is kept short: a small portfolio soon gets its turn, a cancelled one leaves little behind,
and whether a message is lost is settled by looking.
"""

import logging
import threading

from storage import backlog
from storage.database import Database, UnavailableError
from storage.submissions import LANES
from workers.logs import about
from workers.queue import OUTAGES, Queue
from workers.settings import Settings

DEPTH = 128
"""How many messages a lane is topped up with, once it is down to half as many."""

_EVERY = 0.2

log = logging.getLogger(__name__)


class Dispatcher(threading.Thread):
    def __init__(self, database: Database, queue: Queue, settings: Settings) -> None:
        super().__init__(name="dispatcher", daemon=True)
        self._database = database
        self._queue = queue
        self._settings = settings
        self._woken = threading.Event()
        self._stopping = False

    def wake(self) -> None:
        """There is new work: send it now, whoever's turn it is."""
        self._woken.set()

    def stop(self) -> None:
        self._stopping = True
        self.wake()
        self.join(timeout=2)

    def run(self) -> None:
        outage = False
        while not self._stopping:
            woken = self._woken.wait(1 if outage else _EVERY)
            self._woken.clear()
            try:
                if self._queue.take_turn("recover", self._settings.lease_seconds / 8):
                    self.recover()
                if woken or self._queue.take_turn("top-up", _EVERY / 2):
                    self.top_up()
            except Exception as error:  # this thread has to outlive anything
                if not outage:
                    expected = isinstance(error, (UnavailableError, *OUTAGES))
                    log.warning("dispatch is paused: %s", error, exc_info=not expected)
                outage = True
            else:
                if outage:
                    log.info("dispatch has resumed")
                outage = False

    def top_up(self) -> None:
        depths = self._queue.depths()
        lanes = [lane for lane in LANES if depths[lane] <= DEPTH // 2]
        jobs = backlog.take_unsent(self._database, lanes, DEPTH)
        for sent, job in enumerate(jobs):
            try:
                self._queue.send(job)
            except OUTAGES:
                backlog.put_back(self._database, jobs[sent:])
                raise

    def recover(self) -> None:
        database, settings = self._database, self._settings
        backlog.confirm_queued(database, self._queue.waiting(), settings.lease / 2)
        found = {
            "attempts used up": backlog.fail_exhausted(database, settings.attempts),
            "worker lost; sending again": backlog.reclaim_abandoned(database, settings.attempts),
            "message lost; sending again": backlog.reclaim_unqueued(database, settings.lease),
        }
        for event, jobs in found.items():
            for job in jobs:
                fields = about(job.portfolio, project=job.id, name=job.name, stage=job.step)
                log.warning(event, extra=fields)
