"""Named arrays that tasks leave for later tasks. A blob is written once and never changed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import sqlalchemy as sa

from tourq_solvers.arrays import Array
from tourq_storage.database import Transaction, insert_that_skips_duplicates
from tourq_storage.packing import PART_BYTES, pack, unpack
from tourq_storage.schema import blobs


def put(tx: Transaction, job_id: int, named: Mapping[str, Mapping[str, Array]]) -> int:
    """Store each set of arrays under its name, and return their size in bytes."""
    insert = insert_that_skips_duplicates(tx, blobs)
    total_size = 0
    rows = []
    size_of_rows = 0
    for name, arrays in named.items():
        for number, part in enumerate(pack(None, arrays)):
            rows.append({"job_id": job_id, "name": name, "part": number, "data": part})
            size_of_rows += len(part)
            total_size += len(part)
            if size_of_rows >= PART_BYTES:
                tx.execute(insert, rows)
                rows = []
                size_of_rows = 0
    if rows:
        tx.execute(insert, rows)
    return total_size


def get(tx: Transaction, job_id: int, names: Collection[str]) -> list[dict[str, Array]]:
    """Return the arrays of each of these blobs, in order of name. They are writable."""
    found = _matching(tx, (blobs.c.job_id == job_id) & blobs.c.name.in_(names))
    if len(found) < len(names):
        raise LookupError(f"job {job_id} lacks stored data among {', '.join(names)}")
    return found


def get_all(tx: Transaction, job_id: int, prefix: str) -> list[dict[str, Array]]:
    """Do as `get` does for all blobs whose names begin so."""
    return _matching(tx, _named(job_id, prefix))


def _matching(tx: Transaction, condition: sa.ColumnElement[bool]) -> list[dict[str, Array]]:
    buffers: dict[str, bytearray] = defaultdict(bytearray)
    query = sa.select(blobs.c.name, blobs.c.data).where(condition).execution_options(binary=True)
    for name, data in tx.execute(query.order_by(blobs.c.name, blobs.c.part)):
        buffers[name] += data
    return [unpack(buffers[name])[1] for name in sorted(buffers)]


def delete(tx: Transaction, job_id: int, prefixes: Iterable[str] = ("",)) -> None:
    for prefix in prefixes:
        tx.execute(blobs.delete().where(_named(job_id, prefix)))


def _named(job_id: int, prefix: str) -> sa.ColumnElement[bool]:
    return (blobs.c.job_id == job_id) & blobs.c.name.startswith(prefix, autoescape=True)
