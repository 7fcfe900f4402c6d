"""Named arrays that tasks leave for later tasks. A blob is written once and never changed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import sqlalchemy as sa

from tourq_solvers.arrays import Array
from tourq_storage.database import Transaction, insert_if_absent
from tourq_storage.packing import pack, unpack
from tourq_storage.schema import blobs


def put(tx: Transaction, job_id: int, name: str, arrays: Mapping[str, Array]) -> int:
    """Store the arrays and return their size in bytes."""
    size = 0
    for number, part in enumerate(pack(None, arrays)):
        insert_if_absent(tx, blobs, job_id=job_id, name=name, part=number, data=part)
        size += len(part)
    return size


def get(tx: Transaction, job_id: int, prefix: str) -> list[dict[str, Array]]:
    """Return the arrays of each blob whose name begins so, in order of name. They are writable."""
    buffers: dict[str, bytearray] = defaultdict(bytearray)
    query = sa.select(blobs.c.name, blobs.c.data).where(_named(job_id, prefix))
    query = query.execution_options(binary=True)
    for name, data in tx.execute(query.order_by(blobs.c.name, blobs.c.part)):
        buffers[name] += data
    if not buffers:
        raise LookupError(f"job {job_id} has no stored data named {prefix}")
    return [unpack(buffers[name])[1] for name in sorted(buffers)]


def delete(tx: Transaction, job_id: int, prefixes: Iterable[str] = ("",)) -> None:
    for prefix in prefixes:
        tx.execute(blobs.delete().where(_named(job_id, prefix)))


def _named(job_id: int, prefix: str) -> sa.ColumnElement[bool]:
    return (blobs.c.job_id == job_id) & blobs.c.name.startswith(prefix, autoescape=True)
