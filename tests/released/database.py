"""Reads everything that a database shows its users. It runs on any version of tourq."""

import json

import sqlalchemy as sa


def view_names(client):
    with client.database.read() as tx:
        return sorted(sa.inspect(tx).get_view_names())


def contents(client):
    """Return the rows of every view and the result of every job, as JSON would hold them."""
    views = {name: client.sql(f"SELECT * FROM {name}") for name in view_names(client)}
    results = {}
    for status in client.jobs(1000):
        job = client.job(status.job)
        result = job.result()
        results[status.job] = result.to_dict() | {
            "stops": result.stops,
            "history": result.history,
            "labels": list(job.problem().labels),
        }
        del results[status.job]["notice"]  # It speaks of the services that are alive now.
    return json.loads(json.dumps({"views": views, "results": results}))
