"""The tables. They are internal: people query the views in `views.sql`.

Times are seconds since 1970 by the database's clock. Columns noted as JSON hold JSON text.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    false,
    text,
)

VERSION_TABLE = "tourq_version"
REVISION = "0014"
"""The newest migration, whose result these tables must match."""

metadata = MetaData()

_Id = BigInteger().with_variant(Integer, "sqlite")
_BytewiseText = Text().with_variant(Text(collation="C"), "postgresql")


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _defaulted(name: str, kind: Any, default: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, server_default=default)


def _job_id(**options: Any) -> Column[Any]:
    return Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False, **options)


instances = Table(
    "instances",
    metadata,
    Column("hash", Text, primary_key=True),
    _required("nodes", Integer),
    _required("stops", Integer),
    _required("description", Text),
    _required("integral", Boolean),
    _required("has_points", Boolean),
    _required("bytes", BigInteger),  # 0 until all parts have arrived
    Column("sent_at", Double),  # when a part last arrived, until a job refers to the instance
    Column("clock_unit", Text),  # the unit of times, if the windows were given as clock times
    Column("store", Text),  # the id of the blob store that has its parts, unless they are here
    Column("folder", Text),  # where they are in that store
)

instance_parts = Table(
    "instance_parts",
    metadata,
    Column("hash", ForeignKey("instances.hash", ondelete="CASCADE"), primary_key=True),
    Column("part", Integer, primary_key=True),
    _required("data", LargeBinary),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", _Id, primary_key=True),
    _required("name", Text),
    Column("instance", ForeignKey("instances.hash"), nullable=False, index=True),
    _required("method", Text),
    _required("options", Text),  # JSON
    _required("seed", BigInteger),
    _required("priority", Integer),
    Column("time_limit", Double),
    _required("protocol", Integer),
    _required("embedded", Boolean),
    Column("status", Text, nullable=False, index=True),
    Column("ended", Text),
    Column("error", Text),
    Column("cost", Double),
    Column("best_task", BigInteger),  # the number of the task that found the tour; breaks ties
    Column("lower_bound", Double),
    _required("optimal", Boolean),
    _required("stats", Text),  # JSON
    Column("progress", Double),
    _required("plan", Text),  # JSON: the state of the method's plan
    _required("stage", Integer),
    _required("batches", Text),  # JSON: the tasks of this stage
    # The next four columns, and those of the side track, are explained in `tracks.Position`.
    _required("stage_start", BigInteger),
    _required("stage_end", BigInteger),
    _required("issued", BigInteger),
    _required("absorbed", BigInteger),
    _required("seconds", Double),  # charged to the time limit, up to ticked_at
    Column("ticked_at", Double),
    _required("submitted_at", Double),
    Column("started_at", Double),
    Column("finished_at", Double),
    _defaulted("must_finish", Boolean, false()),  # whether this stage outlasts the time limit
    _defaulted("wrap_up_seconds", Double, "0"),  # stages are cut this long before the time limit
    _defaulted("usable_slots", BigInteger, "1"),  # of the main track
    _defaulted("side_stage", Integer, "0"),
    _defaulted("side_batches", Text, "[]"),
    _defaulted("side_stage_start", BigInteger, "0"),
    _defaulted("side_stage_end", BigInteger, "0"),
    _defaulted("side_issued", BigInteger, "0"),
    _defaulted("side_absorbed", BigInteger, "0"),
    _defaulted("doubts", Text, "[]"),  # JSON: each `Doubt` about the reading of the input
    _defaulted("warnings", Text, "[]"),  # JSON: the messages of those that concern the incumbent
    Column("dead_end", Text),  # why no route can exist, if the checks at submission showed it
    Column("advice_if_no_route", Text),  # what to tell the user if the job ends without a route
    Column("travel_before", Double),  # a drawing's idle travel in its own order
    Column("unit", Text),  # what its cost is measured in, if that is known
    Column("advice_on_input", Text),  # how another reading of the input would do better
    Column("store", Text),  # the id of its blob store, if it has one
    _defaulted("replans", Integer, "0"),  # how often it has been given a new plan
    _defaulted("core_seconds", Double, "0"),  # the sum of its tasks' times, up to ticked_at
    Column("ticking_since", Double),  # a task has been running since then, and is not yet charged
    Column("slots", Integer),  # reserved for it while its status is "running"
    _defaulted("extensions", Integer, "0"),  # how often it has been given more time
    Column("settings", Text),  # JSON: the options that were given, without seed and priority
    _defaulted("tags", Text, "[]"),  # JSON
    Column("experiment", Text),
    _defaulted("rank", Double, "0"),  # of the tour; a lower one wins whatever its cost
    _defaulted("least_rank", Double, "0"),  # no tour has a lower one
    _defaulted("served", Boolean, false()),  # whether it is embedded, and `tourq web` is to run it
    sqlite_autoincrement=True,
)

# Thousands of jobs may be queued, and the scheduler looks at the first few in every round.
for _name, _slots in (("ix_jobs_sharing", "IS NULL"), ("ix_jobs_reserving", "IS NOT NULL")):
    _is_queued = text(f"status = 'queued' AND slots {_slots}")
    Index(
        _name,
        jobs.c.priority.desc(),
        jobs.c.id,
        sqlite_where=_is_queued,
        postgresql_where=_is_queued,
    )
Index("ix_jobs_trial", *jobs.c["experiment", "instance", "method", "settings", "seed"], unique=True)

reference_costs = Table(  # what an experiment measures excess against, in place of its best cost
    "reference_costs",
    metadata,
    Column("experiment", Text, primary_key=True),
    Column("instance", ForeignKey("instances.hash", ondelete="CASCADE"), primary_key=True),
    _required("cost", Double),
)

attachments = Table(
    "attachments",
    metadata,
    _job_id(primary_key=True),
    Column("kind", Text, primary_key=True),
    _required("data", LargeBinary),
)

tasks = Table(
    "tasks",
    metadata,
    Column("id", _Id, primary_key=True),
    _job_id(),
    _required("number", BigInteger),
    _required("stage", Integer),
    _required("kind", Text),
    _defaulted("member", Text, ""),  # the member of a portfolio that laid the task out
    _required("unit", BigInteger),
    _required("params", Text),  # JSON: the task's message
    _required("status", Text),  # a TaskStatus
    _required("attempt", Integer),
    _required("failures", Integer),
    Column("due_at", Double),  # queued: when to publish it again; running: when the lease ends
    Column("output", Text),  # JSON: the task's report
    Column("awake_since", Double),  # its newest attempt's start, or the end of a long silence
    Column("seen_at", Double),  # that attempt's last sign of life
    UniqueConstraint("job_id", "number"),
    Index("ix_tasks_status", "status"),
    sqlite_autoincrement=True,
)

attempts = Table(
    "attempts",
    metadata,
    Column("task_id", ForeignKey("tasks.id", ondelete="CASCADE"), primary_key=True),
    Column("attempt", Integer, primary_key=True),
    _required("worker", Text),
    _required("outcome", Text),  # an AttemptOutcome
    Column("error", Text),
    _required("bytes_read", BigInteger),
    _required("bytes_written", BigInteger),
    _required("started_at", Double),
    Column("finished_at", Double),
)

tours = Table(
    "tours",
    metadata,
    _job_id(primary_key=True),
    _required("route", LargeBinary),  # the bytes of a `Solution`
    Column("stage_route", LargeBinary),  # the incumbent when this stage began
    Column("side_route", LargeBinary),  # and when the side track's stage began
    _required("stops", Text),  # JSON: the rows of an `Itinerary`
    _defaulted("column_places", Text, "{}"),  # JSON: where each named column is in those rows
    _defaulted("unvisited", Text, "[]"),  # JSON: an object for each stop that is left out
    _defaulted("routes", Text, "[]"),  # JSON: an object for each route of a fleet
    _defaulted("summary", Text, "{}"),  # JSON: that of an `Itinerary`
)

side_tours = Table(  # the best tour of the side track's stage, until the main track takes it in
    "side_tours",
    metadata,
    _job_id(primary_key=True),
    _required("task", BigInteger),
    _required("worker", Text),
    _required("cost", Double),
    _required("cheapest_move", Double),
    _required("labels", Text),  # as `best_tours.tour`; the rest are as in `tours`
    _required("route", LargeBinary),
    _required("stops", Text),
    _required("column_places", Text),
    _required("unvisited", Text),
    _defaulted("routes", Text, "[]"),
    _defaulted("summary", Text, "{}"),
)

best_tours = Table(
    "best_tours",
    metadata,
    Column("id", _Id, primary_key=True),
    _job_id(index=True),
    _required("cost", Double),
    Column("tour", Text),  # JSON: labels, or for a fleet each `vehicle` and its `tour`
    _required("worker", Text),
    _required("seconds", Double),
    _required("found_at", Double),
)

best_bounds = Table(
    "best_bounds",
    metadata,
    Column("id", _Id, primary_key=True),
    _job_id(index=True),
    _required("lower_bound", Double),
    _required("worker", Text),
    _required("seconds", Double),
    _required("found_at", Double),
)

measurements = Table(
    "measurements",
    metadata,
    Column("id", _Id, primary_key=True),
    _job_id(index=True),
    _required("series", Text),
    _required("position", Integer),
    Column("label", Text),
    _required("value", Double),
)

blobs = Table(
    "blobs",
    metadata,
    _job_id(primary_key=True),
    Column("name", _BytewiseText, primary_key=True),  # so that a prefix is a range of the index
    Column("part", Integer, primary_key=True),
    _required("data", LargeBinary),  # empty if the blob is in the store
    Column("checksum", BigInteger),  # the CRC-32 of its bytes, wherever they are
    # A blob in the store has one row, which names a range of bytes in a file.
    Column("path", Text),
    Column("start", BigInteger),
    Column("size", BigInteger),
)

stores = Table(
    "stores",
    metadata,
    Column("id", Text, primary_key=True),
    _required("url", Text),  # as its first user named it; for messages only
    _required("folder", Text),  # this database's own, since several may share a store
)

trash = Table(  # what a service that has the store should delete from it
    "trash",
    metadata,
    Column("id", _Id, primary_key=True),
    _required("store", Text),
    _required("path", Text),  # a file, or with a final slash a folder
)

services = Table(
    "services",
    metadata,
    Column("name", Text, primary_key=True),
    Column("role", Text, primary_key=True),  # a Role
    _required("slots", Integer),
    _required("protocol", Integer),
    _required("started_at", Double),
    _required("seen_at", Double),
    Column("trouble", Text),  # why it cannot do its work
    Column("store", Text),  # the id of its blob store, if it has one
)

uploads = Table(
    "uploads",
    metadata,
    Column("key", Text, primary_key=True),
    Column("data", LargeBinary),
    Column("text", Text),
    _required("sent_at", Double),
)
