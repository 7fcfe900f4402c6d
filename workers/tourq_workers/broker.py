"""Celery over Redis, configured to carry task ids and nothing else."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import kombu.exceptions
import redis
from celery import Celery

from tourq_solvers.errors import InputError
from tourq_storage.errors import ServiceError
from tourq_storage.secrets import redacted
from tourq_workers import PROTOCOL

TASK = "tourq.run"
QUEUE = f"tourq-{PROTOCOL}"
"""Each protocol has its own queue, so a worker cannot swallow messages that it would refuse."""


class Broker:
    def __init__(self, url: str) -> None:
        if not url.startswith(("redis://", "rediss://")):
            raise InputError("the broker must be redis://… or rediss://…")
        self._url = url
        if url.startswith("rediss://") and "ssl_cert_reqs" not in url:  # kombu would not verify
            url += ("&" if "?" in url else "?") + "ssl_cert_reqs=required"
        self.app = Celery("tourq", broker=url, set_as_current=False)
        self.app.conf.update(
            accept_content=["json"],
            task_default_queue=QUEUE,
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
                # Leases recover lost work. Were acknowledgements kept in Redis, one that failed in
                # an outage would hold its prefetch slot for good, and the worker would starve.
                "ack_emulation": False,
                "socket_connect_timeout": 3,
                "socket_timeout": 10,
                "socket_keepalive": True,
            },
        )
        self._connection: kombu.Connection | None = None

    def check(self) -> None:
        """Raise a ServiceError unless Redis answers."""
        with self._connected():
            pass

    def publish(self, task_ids: Sequence[int]) -> None:
        with self._connected() as connection:
            producer = self.app.amqp.Producer(connection, auto_declare=False)
            for task_id in task_ids:
                self.app.send_task(TASK, (task_id,), producer=producer, ignore_result=True)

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
        except ValueError:
            raise InputError("the broker URL cannot be parsed") from None
        except (kombu.exceptions.OperationalError, redis.RedisError, OSError) as error:
            self.close()
            raise ServiceError(redacted(f"cannot reach the broker {self._url}: {error}")) from None
