"""Celery over Redis, configured to carry task ids and nothing else."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import kombu.exceptions
import redis
from celery import Celery
from celery.loaders.app import AppLoader

from tourq_solvers.base.errors import InputError
from tourq_storage.errors import ServiceError
from tourq_storage.secrets import redacted
from tourq_workers import PROTOCOL

TASK = "tourq.run"
PROBE = "tourq.probe"
_PROBE_KEY_SECONDS = 60


def task_queue(store: str | None) -> str:
    """Name the queue of a scheduler that has this blob store, or none.

    Each protocol and each store has its own, so a worker cannot swallow tasks that it would refuse.
    """
    return f"tourq-{PROTOCOL}" if store is None else f"tourq-{PROTOCOL}-{store}"


def probe_queue(worker_name: str) -> kombu.Queue:
    """Return a worker's own queue. It is not declared, so it leaves nothing behind in Redis."""
    return kombu.Queue(f"tourq-probe-{worker_name}", no_declare=True)


class _Loader(AppLoader):
    def read_configuration(self, env: str = "") -> dict[str, Any]:
        return {}


class _Celery(Celery):
    """A Celery application that ignores the environment variables meant for another one.

    Celery would otherwise prefer CELERY_BROKER_URL and similar variables to the program's settings.
    """

    def connection_for_read(self, url: str | None = None, **options: Any) -> Any:
        return super().connection_for_read(url or self.conf.tourq_broker_url, **options)

    def connection_for_write(self, url: str | None = None, **options: Any) -> Any:
        return super().connection_for_write(url or self.conf.tourq_broker_url, **options)


class Broker:
    def __init__(self, url: str, store: str | None = None) -> None:
        if not url.startswith(("redis://", "rediss://")):
            raise InputError("the broker must be redis://… or rediss://…")
        self._url = url
        if url.startswith("rediss://") and "ssl_cert_reqs" not in url:  # kombu would not verify
            url += ("&" if "?" in url else "?") + "ssl_cert_reqs=required"
        self.app = _Celery(
            "tourq", broker=url, backend="disabled", loader=_Loader, fixups=[], set_as_current=False
        )
        self.app.conf.update(
            tourq_broker_url=url,
            accept_content=["json"],
            task_default_queue=task_queue(store),
            task_ignore_result=True,
            # A message counts against the prefetch limit until it is acknowledged. So with late
            # acknowledgement, a worker reserves no task that it cannot start at once.
            task_acks_late=True,
            worker_prefetch_multiplier=1,
            # The lease decides who may commit; a reconnection is no reason to kill a task.
            worker_cancel_long_running_tasks_on_connection_loss=False,
            worker_enable_prefetch_count_reduction=False,
            worker_enable_remote_control=False,
            task_publish_retry=False,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_transport_options={
                # Leases recover lost work. With emulation, an acknowledgement that fails in an
                # outage counts against the prefetch limit forever, and starves the worker.
                "ack_emulation": False,
                "socket_connect_timeout": 3,
                "socket_timeout": 10,
                "socket_keepalive": True,
            },
        )
        self._connection: kombu.Connection | None = None
        self.trouble: str | None = None
        """Why the last use of Redis failed, or None if it succeeded."""

    def __str__(self) -> str:
        return redacted(self._url)

    def check(self) -> None:
        """Raise a ServiceError unless Redis answers."""
        with self._connected():
            pass

    def publish(self, task_ids: Sequence[int]) -> None:
        with self._connected() as connection:
            producer = self.app.amqp.Producer(connection, auto_declare=False)
            for task_id in task_ids:
                self.app.send_task(TASK, (task_id,), producer=producer, ignore_result=True)

    def send_probe(self, worker_name: str) -> None:
        """Put a probe task in the worker's own queue, unless one is already waiting there."""
        queue = probe_queue(worker_name)
        with self._connected() as connection:
            client = connection.default_channel.client
            if client.llen(queue.name) == 0:
                producer = self.app.amqp.Producer(connection, auto_declare=False)
                self.app.send_task(PROBE, producer=producer, queue=queue, ignore_result=True)
            client.expire(queue.name, _PROBE_KEY_SECONDS)

    def close(self) -> None:
        if self._connection is not None:
            self._connection.collect()
            self._connection = None

    @contextmanager
    def _connected(self) -> Iterator[kombu.Connection]:
        try:
            if self._connection is None:
                self._connection = self.app.connection_for_write(
                    transport_options={"max_retries": 0}
                )
                self._connection.ensure_connection(max_retries=0)
            yield self._connection
            self.trouble = None
        except ValueError:
            raise InputError("the broker URL cannot be parsed") from None
        except (kombu.exceptions.OperationalError, redis.RedisError, OSError) as error:
            self.close()
            self.trouble = redacted(f"cannot reach the broker {self._url}: {error}")
            raise ServiceError(self.trouble) from None
