"""Checks each part of an installation in turn, and says what to do about any that fails."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from tourq.client import Client
from tourq.errors import JobError
from tourq.remote.client import RemoteClient
from tourq_solvers.base.errors import TourqError
from tourq_solvers.problem import Problem
from tourq_storage import diagnosis, stores
from tourq_storage.schema import REVISION
from tourq_storage.secrets import redacted
from tourq_storage.statuses import Role
from tourq_workers import PROTOCOL
from tourq_workers.folders import cache_folder, preferred_cache_folder
from tourq_workers.kernels import compilation

_ROUND_TRIP_SECONDS = 20.0
_HIGHEST_PRIORITY = 1000


class Finding(NamedTuple):
    check: str
    status: str
    """One of "ok", "warning", "failed" and "skipped"."""
    detail: str
    advice: str | None = None


def examine(client: Client) -> Iterator[Finding]:
    """Yield a finding for each check. A check is skipped if a prerequisite has failed."""
    failed: set[str] = set()
    checks: dict[str, tuple[Callable[[Client], Finding], tuple[str, ...]]] = {
        "database": (_database, ()),
        "schema": (_schema, ("database",)),
        "broker": (_broker, ()),
        "store": (_store, ("schema",)),
        "scheduler": (partial(_services, "scheduler", Role.SCHEDULER), ("schema",)),
        "workers": (partial(_services, "workers", Role.WORKER), ("schema",)),
        "kernels": (_kernels, ()),
        "task": (_task, ("schema", "broker", "store", "scheduler", "workers")),
    }
    has_cluster = bool(client.broker_url)
    if isinstance(client, RemoteClient):
        try:
            about = client.about()
        except TourqError as error:
            yield Finding("server", "failed", str(error), "check TOURQ_SERVER and TOURQ_TOKEN")
            return
        yield Finding("server", "ok", f"{client.server_url} runs tourq {about['version']}")
        has_cluster = about["has_cluster"]
        checks = {name: checks[name] for name in ("scheduler", "workers", "task")}
    for name, (check, prerequisites) in checks.items():
        if lacking := [each for each in prerequisites if each in failed]:
            failed.add(name)
            yield Finding(name, "skipped", f"it needs the {lacking[0]}")
        elif name in ("broker", "scheduler", "workers") and not has_cluster:
            detail = "no broker is set, so jobs run in the process that takes them"
            yield Finding(name, "skipped", detail)
        else:
            finding = check(client)
            if finding.status == "failed":
                failed.add(name)
            yield finding


def _database(client: Client) -> Finding:
    database = client.database
    try:
        detail = f"{database}: {diagnosis.description(database)}"
        if diagnosis.shares_sessions(database):
            advice = "set pool_mode = session in PgBouncer, or connect to PostgreSQL itself"
            return Finding("database", "failed", f"{detail}, pooled by transaction", advice)
    except TourqError as error:
        advice = "check TOURQ_DATABASE_URL, its password and certificates, and that the server runs"
        if database.sqlite:
            advice = "check that the file is tourq's, and that it and its folder can be written"
        return Finding("database", "failed", str(error), advice)
    if database.sqlite and client.broker_url:
        advice = "for workers on other machines, set TOURQ_DATABASE_URL to PostgreSQL"
        return Finding("database", "warning", detail, advice)
    return Finding("database", "ok", detail)


def _schema(client: Client) -> Finding:
    try:
        client.jobs(1)
    except TourqError as error:
        advice = "run `tourq db upgrade` with the newest tourq in use, as the owner of the tables"
        return Finding("schema", "failed", str(error), advice)
    return Finding("schema", "ok", f"format {REVISION}")


def _broker(client: Client) -> Finding:
    try:
        client.check_broker()
    except TourqError as error:
        advice = "check TOURQ_BROKER_URL, its password and certificates, and that Redis runs"
        return Finding("broker", "failed", str(error), advice)
    return Finding("broker", "ok", redacted(client.broker_url))


def _store(client: Client) -> Finding:
    """Write, read and delete a file, and compare the store with the scheduler's."""
    store = client.database.store
    schedulers = [each for each in client.services() if each["role"] == Role.SCHEDULER]
    theirs = schedulers[0]["store"] if schedulers and client.broker_url else None
    with client.database.read() as tx:
        their_name = stores.described(tx, theirs)
    if store is None:
        holder = (
            "the database holds all arrays" if theirs is None else f"the cluster has {their_name}"
        )
        return Finding("store", "ok", f"none is set here, and {holder}")
    try:
        own = store.id
        store.try_writing()
    except TourqError as error:
        advice = "check TOURQ_BLOB_URL, and the folder's permissions or the AWS_… variables"
        return Finding("store", "failed", str(error), advice)
    if schedulers and client.broker_url and own != theirs:
        detail = f"this is {store} ({own[:8]}), and the scheduler has {their_name}"
        return Finding("store", "failed", detail, "give everyone the same TOURQ_BLOB_URL")
    return Finding("store", "ok", f"{store} ({own[:8]})")


def _services(check: str, role: Role, client: Client) -> Finding:
    own = [each for each in client.services() if each["role"] == role]
    if not own:
        advice = (
            f"start `tourq {role}` with the same URLs; a new worker first compiles for a minute"
        )
        return Finding(check, "failed", f"no {role} is running", advice)
    able = [each for each in own if each["protocol"] == PROTOCOL and each["healthy"]]
    status = "warning" if able else "failed"
    for each in own:
        if each["protocol"] != PROTOCOL:
            detail = (
                f"{each['name']} has protocol {each['protocol']}, and this tourq has {PROTOCOL}"
            )
            return Finding(check, status, detail, "install the same version of tourq everywhere")
        if not each["healthy"]:
            advice = f"repair that on its machine; the {role} recovers by itself"
            return Finding(check, status, f"{each['name']}: {each['trouble']}", advice)
    slots = f", with {sum(each['slots'] for each in able)} slots" if role == Role.WORKER else ""
    return Finding(check, "ok", f"{len(able)} of protocol {PROTOCOL}{slots}")


def _kernels(client: Client) -> Finding:
    folder = cache_folder("kernels")
    preferred = preferred_cache_folder("kernels")
    missing = compilation.uncached_groups()
    if missing and folder != preferred:
        detail = f"{preferred} lacks kernels and cannot be written, so every run compiles anew"
        return Finding("kernels", "failed", detail, "set TOURQ_CACHE_DIR to a folder of your own")
    if missing:
        detail = f"{len(missing)} groups are not compiled yet in {folder}"
        advice = "run `tourq compile`, or a first solve will wait"
        return Finding("kernels", "warning", detail, advice)
    return Finding("kernels", "ok", f"all are compiled in {preferred}")


def _task(client: Client) -> Finding:
    """Solve a tiny problem as any other job is solved, and delete the job."""
    began = time.monotonic()
    problem = Problem([[0, 1, 5], [5, 0, 1], [1, 5, 0]], name="doctor")
    job = None
    try:
        job = client.create(problem, priority=_HIGHEST_PRIORITY)
        is_embedded = not client.broker_url and client.server_url is None
        result = job.run() if is_embedded else job.wait(_ROUND_TRIP_SECONDS)
        worker = "the server"
        if client.server_url is None:
            worker = client.sql(f"SELECT worker FROM task_runs WHERE job = {job.id}")[0]["worker"]
    except TimeoutError as error:
        assert job is not None
        advice = (
            "give all services the same URLs, and see whether `tourq workers` shows a free slot"
        )
        return Finding("task", "failed", job.status().notice or str(error), advice)
    except TourqError as error:
        advice = (
            "read the worker's log" if isinstance(error, JobError) else "use a role that may write"
        )
        return Finding("task", "failed", str(error), advice)
    finally:
        if job is not None:
            with suppress(TourqError):
                job.delete()
    detail = f"{worker} found the cost {result.cost} in {time.monotonic() - began:.2f} s"
    return Finding("task", "ok", detail)
