"""The Celery app. Redis carries only ids, and everything in it can be rebuilt from Postgres."""

import os
import socket

from celery import Celery

from pipeline.errors import LevelwiseError
from workers.settings import Settings

QUEUE = "levelwise"
PRIORITIES = range(10)
SOCKET_TIMEOUTS = {"socket_timeout": 5, "socket_connect_timeout": 2}

app = Celery("levelwise", fixups=[])
app.conf.update(
    task_default_queue=QUEUE,
    accept_content=["json"],
    task_ignore_result=True,
    # Messages are acknowledged on receipt, since Postgres owns recovery. Redis's own redelivery
    # cannot tell a long task from a lost one, and repeats a deadly one for ever.
    task_acks_late=False,
    task_publish_retry=False,
    worker_prefetch_multiplier=1,
    worker_send_task_events=True,
    worker_redirect_stdouts=False,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_transport_options={
        "priority_steps": list(PRIORITIES),
        "sep": ":",
        "max_retries": 1,
        **SOCKET_TIMEOUTS,
    },
)


def configure(settings: Settings) -> Celery:
    if not settings.broker_url.startswith(("redis://", "rediss://")):
        message = "LEVELWISE_BROKER_URL must read redis://:password@host:port/0"
        raise LevelwiseError("invalid_settings", message)
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]  # meant for some other program, yet Celery would obey them
    app.conf.broker_url = settings.broker_url
    # A stage stops itself at the time limit. This ends a process that somehow does not.
    app.conf.task_time_limit = settings.time_limit_seconds + 2 * settings.lease_seconds
    return app


def worker_name(pid: int | str) -> str:
    return f"worker-{pid}@{socket.gethostname()}"


def worker_answers(settings: Settings, pid: int | None = None, seconds: float = 3) -> bool:
    """Whether that worker on this host, or any, is connected to the broker and taking messages."""
    name = worker_name(pid or "*")
    with configure(settings).connection_for_write() as connection:
        ask = {"pattern": name, "matcher": "glob", "limit": 1, "timeout": seconds}
        return bool(app.control.ping(connection=connection, **ask))
