"""The gauges of /metrics."""

from collections import Counter
from collections.abc import Iterable, Iterator

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily
from starlette.responses import Response

from tourq_storage import reports, services
from tourq_storage.database import Database
from tourq_storage.statuses import UNFINISHED_TASK, JobStatus, Role


def response(database: Database) -> Response:
    return Response(generate_latest(_Gauges(database)), media_type=CONTENT_TYPE_LATEST)


def _zeros(words: Iterable[str]) -> dict[str, int]:
    return dict.fromkeys(map(str, words), 0)


class _Gauges:
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._database.read() as tx:
            alive = services.alive(tx)
            by_job = _zeros(JobStatus) | reports.job_counts(tx)
            by_task = _zeros(UNFINISHED_TASK) | reports.unfinished_task_counts(tx)
            waiting = reports.waiting_tasks(tx)
            reserved = reports.reserved_slots(tx)
        by_role = _zeros(Role) | Counter(service.role for service in alive)
        for name, label, counts in (
            ("jobs", "status", by_job),
            ("tasks", "status", by_task),
            ("services", "role", by_role),
        ):
            gauge = GaugeMetricFamily(
                f"tourq_{name}", f"The number of {name} by {label}.", labels=[label]
            )
            for value, count in counts.items():
                gauge.add_metric([value], count)
            yield gauge
        yield GaugeMetricFamily(
            "tourq_slots",
            "Tasks that the workers can run at once.",
            sum(s.slots for s in alive if s.healthy),
        )
        yield GaugeMetricFamily(
            "tourq_unhealthy_services",
            "Services that are alive but cannot work.",
            sum(not s.healthy for s in alive),
        )
        yield GaugeMetricFamily(
            "tourq_waiting_tasks", "Tasks that would run now if there were slots for them.", waiting
        )
        yield GaugeMetricFamily(
            "tourq_reserved_slots", "Slots that running jobs have to themselves.", reserved
        )
