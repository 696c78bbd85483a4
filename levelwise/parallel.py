"""Level many projects on several processes, keeping their order."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import wait

from pipeline import stages
from pipeline.errors import LevelwiseError, ProjectError
from pipeline.formats.reading import Plan
from pipeline.options import Options
from pipeline.project import Project
from pipeline.result import Failure, Outcome


@contextmanager
def levelled(
    entries: Iterable[Plan | Failure], options: Options, jobs: int
) -> Iterator[Iterator[Outcome]]:
    """The outcomes, in order. The processes start on entry, before any progress bar's thread."""
    if jobs == 1:
        yield (_level(e.project, e.source, options) if isinstance(e, Plan) else e for e in entries)
        return
    stages.warm_up()
    gc.freeze()
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    with ProcessPoolExecutor(jobs, context, initializer=_follow_parent) as pool:
        pool.submit(int).result()
        try:
            yield _in_order(pool, entries, options, ahead=16 * jobs)
        except BaseException:
            for process in multiprocessing.active_children():
                process.terminate()
            raise


def _in_order(
    pool: ProcessPoolExecutor, entries: Iterable[Plan | Failure], options: Options, ahead: int
) -> Iterator[Outcome]:
    coming: deque[Future[Outcome] | Failure] = deque()

    def oldest() -> Outcome:
        entry = coming.popleft()
        return entry if isinstance(entry, Failure) else entry.result()

    try:
        for entry in entries:
            if isinstance(entry, Plan):
                coming.append(pool.submit(_level, entry.project, entry.source, options))
            else:
                coming.append(entry)
            if len(coming) > ahead:
                yield oldest()
        while coming:
            yield oldest()
    except BrokenProcessPool:
        message = "a levelling process died, most likely for lack of memory; try fewer --jobs"
        raise LevelwiseError("worker_lost", message) from None


def _level(project: Project, source: str, options: Options) -> Outcome:
    try:
        return stages.level(project, options, source)
    except ProjectError as error:
        return Failure.of(project.name, source, error.within(source))


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch(parent: int) -> None:
        wait([parent])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if parent := multiprocessing.parent_process():
        threading.Thread(target=watch, args=[parent.sentinel], daemon=True).start()
