"""The service's rate, beside `levelwise run` and beside Celery chains that do nothing."""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import redis
from celery import Task, chain

from benchmarks.common import print_table
from levelwise import Options
from levelwise.stack.child import Child
from tests.support.cluster import Cluster
from tests.support.commands import eventually, levelwise
from workers.app import create_celery, worker_name
from workers.settings import Settings

CHAINS = 1500


def empty_task(settings: Settings) -> Task:
    counter = redis.Redis.from_url(settings.broker_url)

    @create_celery(settings).task(name="empty", lazy=False, shared=False)
    def empty(last: bool = False) -> None:
        if last:
            counter.incr("finished")

    return empty


def empty_worker() -> None:
    """Set up as a real worker is, but for the work."""
    options = {"quiet": True, "without_gossip": True, "without_mingle": True}
    empty_task(Settings()).app.Worker(
        hostname=worker_name(os.getpid()), concurrency=1, **options
    ).start()


def empty_rate(cluster: Cluster) -> float:
    """Chains a second through two workers, from the first publish to the last finish."""
    command = [sys.executable, "-c", "from benchmarks.throughput import *; empty_worker()"]
    workers = [
        Child("empty", command, cluster.folder / "empty.log", os.environ | cluster.env)
        for _ in range(2)
    ]
    for worker in workers:
        cluster.callback(worker.kill)
        worker.start()
    for worker in workers:
        cluster.await_worker(worker)
    empty, began = empty_task(cluster.settings), time.monotonic()
    for _ in range(CHAINS):
        chain(empty.si().set(priority=6), empty.si(last=True).set(priority=0)).apply_async()
    eventually(lambda: int(cluster.redis.get("finished") or 0) == CHAINS, 600)
    seconds = time.monotonic() - began
    for worker in workers:
        worker.stop()
    return CHAINS / seconds


def service_rate(cluster: Cluster, workers: int, files: list[Path], options: Options) -> float:
    """Projects a second, from the start of the upload to the last result."""
    cluster.workers(workers)
    began = time.monotonic()
    state = cluster.client.wait(cluster.client.submit(*files, options=options).id)
    seconds = time.monotonic() - began
    assert state.counts.done == len(files)
    cluster.kill_workers()
    return len(files) / seconds


def local_rate(files: list[Path]) -> float:
    began = time.monotonic()
    levelwise("run", *files, "--jobs", 2, "--json")
    return len(files) / (time.monotonic() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=["j30", "j120"])
    arguments = parser.parse_args()
    j30, j120 = (sorted((arguments.data / "psplib" / name).iterdir()) for name in ("j30", "j120"))
    rows = []

    def compare(title: str, rate: float, rival: str, rivals_rate: float) -> None:
        rows.append(
            [title, f"{rate:.1f}", rival, f"{rivals_rate:.1f}", f"{rate / rivals_rate:.2f}"]
        )

    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        if arguments.only != "j30":
            files = j120[::6]
            one, two = (service_rate(cluster, count, files, Options()) for count in (1, 2))
            compare("j120, normal, two workers", two, "one worker", one)
            compare("j120, normal, two workers", two, "`run --jobs 2`", local_rate(files))
        if arguments.only != "j120":
            rate = service_rate(cluster, 2, j30 * 3, Options(method="paper"))
            compare("j30, paper, two workers", rate, "empty chains", empty_rate(cluster))
    print_table(["Run", "A second", "Beside", "A second", "Ratio"], rows)


if __name__ == "__main__":
    main()
