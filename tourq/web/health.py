"""What is wrong with the services, found out without ever waiting long for a frozen one."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Generic, NamedTuple, TypeVar

from tourq.client import Client
from tourq_storage import services
from tourq_storage.database import Row
from tourq_storage.errors import ServiceError
from tourq_storage.statuses import Role

Value = TypeVar("Value")

LOST_SECONDS = 3 * services.HEARTBEAT_SECONDS
"""The pages call a service lost after this much silence, which is before the scheduler does."""
_PATIENCE_SECONDS = 2.0
_POLL_SECONDS = 0.005
_MIN_POLLS = 20
"""If this process has been held up itself, the probe's thread gets these to finish."""


class Troubles(NamedTuple):
    database: str | None
    """While it is gone, nothing else is known."""
    broker: str | None = None
    services: Sequence[str] = ()

    @property
    def cluster(self) -> Sequence[str]:
        """Why no job on the cluster can make progress. A lost broker explains all the rest."""
        return self.services if self.broker is None else [self.broker]


class Health:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._database = _Probe("the database", self._known_services)
        self._broker = None
        if client.broker_url:
            from tourq_workers.cluster.broker import Broker

            broker = Broker(client.broker_url)

            def reconnect() -> None:
                broker.close()
                broker.check()

            self._broker = _Probe("the broker", reconnect)

    async def check_database(self, patience: float) -> None:
        await self._database.outcome(patience)

    async def troubles(self) -> Troubles:
        if self._broker is not None:
            self._broker.start()
        try:
            known = await self._database.outcome(_PATIENCE_SECONDS)
        except ServiceError as error:
            return Troubles(str(error))
        if self._broker is None:
            return Troubles(None)
        try:
            await self._broker.outcome(_PATIENCE_SECONDS)
        except ServiceError as error:
            return Troubles(None, broker=str(error))
        return Troubles(None, services=list(_of_services(known)))

    def _known_services(self) -> Sequence[Row]:
        with self._client.database.read() as tx:
            return services.known(tx)


def _of_services(known: Sequence[Row]) -> Iterator[str]:
    for role in Role:
        alive = [each for each in known if each.role == role and each.silence < LOST_SECONDS]
        if not alive:
            yield f"no {role} is running; start one with `tourq {role}`"
        elif not any(each.healthy for each in alive):
            yield f"no {role} can work; {alive[0].name}: {alive[0].trouble}"


class _Probe(Generic[Value]):
    """A call that may hang. At most one runs at a time, and all who ask share its outcome."""

    def __init__(self, subject: str, call: Callable[[], Value]) -> None:
        self._subject = subject
        self._call = call
        self._future: Future[Value] | None = None
        self._began = 0.0

    def start(self) -> Future[Value]:
        if self._future is None or self._future.done():
            self._future, self._began = Future(), time.monotonic()
            threading.Thread(target=self._run, args=(self._future,), daemon=True).start()
        return self._future

    async def outcome(self, patience: float) -> Value:
        future = self.start()
        deadline = self._began + patience
        polls = 0
        while not future.done():
            if polls >= _MIN_POLLS and time.monotonic() > deadline:
                raise ServiceError(f"{self._subject} does not answer")
            await asyncio.sleep(_POLL_SECONDS)
            polls += 1
        return future.result()

    def _run(self, future: Future[Value]) -> None:
        try:
            future.set_result(self._call())
        except Exception as error:
            future.set_exception(error)
