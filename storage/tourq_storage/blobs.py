"""Named arrays that tasks leave for later tasks. A blob is written once and never changed."""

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


def get(tx: Transaction, job_id: int, name: str) -> dict[str, Array]:
    """The arrays, which the caller may change."""
    query = sa.select(blobs.c.data).filter_by(job_id=job_id, name=name).order_by(blobs.c.part)
    buffer = bytearray().join(tx.scalars(query))
    if not buffer:
        raise LookupError(f"job {job_id} has no stored data named {name}")
    return unpack(buffer)[1]


def delete(tx: Transaction, job_id: int, prefixes: Iterable[str] = ("",)) -> None:
    for prefix in prefixes:
        named = blobs.c.name.startswith(prefix, autoescape=True)
        tx.execute(blobs.delete().where(blobs.c.job_id == job_id, named))
