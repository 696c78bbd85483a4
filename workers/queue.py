"""The queue in Redis: sending a job's messages, and seeing what waits there."""

import base64
import json
from uuid import UUID

import redis
from celery import Celery, Signature, chain
from kombu.exceptions import KombuError
from redis.backoff import NoBackoff
from redis.retry import Retry

from storage.backlog import Job
from storage.tables import Step
from workers.app import PRIORITIES, QUEUE, SOCKET_TIMEOUTS

OUTAGES = (redis.RedisError, KombuError, OSError)
_LISTS = [f"{QUEUE}:{priority}" if priority else QUEUE for priority in PRIORITIES]


def task_name(step: str) -> str:
    return f"levelwise.{step}"


class Queue:
    def __init__(self, app: Celery) -> None:
        self._app = app
        once = Retry(NoBackoff(), 0)
        self._redis = redis.Redis.from_url(app.conf.broker_url, retry=once, **SOCKET_TIMEOUTS)

    def send(self, job: Job) -> None:
        """One chain a project. Its second stage has top priority, so results flow at once."""
        if job.step == Step.INITIAL:
            first = self._task(job, Step.INITIAL, job.lane)
            chain(first, self._task(job, Step.OPTIMISE, 0), app=self._app).apply_async()
        else:
            self._task(job, job.step, 0).apply_async()

    def depths(self) -> list[int]:
        """How many messages wait at each priority."""
        with self._redis.pipeline(transaction=False) as commands:
            for key in _LISTS:
                commands.llen(key)
            return list(commands.execute())

    def waiting(self) -> set[UUID]:
        """The jobs that have a message in the queue. It is kept short, so this is cheap."""
        with self._redis.pipeline() as commands:
            for key in _LISTS:
                commands.lrange(key, 0, -1)
            jobs = {_job_of(message) for messages in commands.execute() for message in messages}
        return {job for job in jobs if job is not None}

    def take_turn(self, duty: str, seconds: float) -> bool:
        """True for the first process to ask in any span of that length."""
        return bool(self._redis.set(f"{QUEUE}.turn.{duty}", 1, nx=True, px=int(1000 * seconds)))

    def close(self) -> None:
        self._redis.close()

    def _task(self, job: Job, step: str, priority: int) -> Signature:
        shown = f"{job.name[:200]} (id {job.id}, portfolio {job.portfolio})"  # in Flower
        options = {"priority": priority, "argsrepr": shown, "ignore_result": True}
        return self._app.signature(task_name(step), [str(job.id)], immutable=True, options=options)


def _job_of(message: bytes) -> UUID | None:
    try:
        arguments, *_ = json.loads(base64.b64decode(json.loads(message)["body"]))
        return UUID(str(arguments[0]))
    except (ValueError, LookupError, TypeError):
        return None  # not one of ours; the worker that takes it will discard it
