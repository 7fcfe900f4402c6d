"""Named arrays that tasks leave for later tasks. A blob is written once and never changed."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import sqlalchemy as sa

from tourq_solvers.base.arrays import Array
from tourq_storage.database import Transaction, insert_that_skips_duplicates
from tourq_storage.packing import PART_BYTES, pack, unpack
from tourq_storage.schema import blobs

_INSERT_ARRAYS = """
    INSERT INTO blobs (job_id, name, part, data)
    SELECT * FROM unnest(%s::bigint[], %s::text[], %s::integer[], %b::bytea[])
    ON CONFLICT DO NOTHING"""


def packed(job_id: int, named: Mapping[str, Mapping[str, Array]]) -> Iterator[list[dict[str, Any]]]:
    """Yield the rows that store these blobs, in batches of about `PART_BYTES`."""
    rows: list[dict[str, Any]] = []
    size = 0
    for name, arrays in named.items():
        for number, part in enumerate(pack(None, arrays)):
            rows.append({"job_id": job_id, "name": name, "part": number, "data": part})
            size += len(part)
            if size >= PART_BYTES:
                yield rows
                rows = []
                size = 0
    if rows:
        yield rows


def size_of(rows: list[dict[str, Any]]) -> int:
    return sum(len(row["data"]) for row in rows)


def put(tx: Transaction, rows: list[dict[str, Any]]) -> None:
    """Store a batch in one statement, which takes no lock until all of it has arrived."""
    if tx.dialect.name == "sqlite" or len(rows) == 1:
        tx.execute(insert_that_skips_duplicates(tx, blobs), rows)
    elif rows:
        columns = [[row[name] for row in rows] for name in ("job_id", "name", "part", "data")]
        tx.exec_driver_sql(_INSERT_ARRAYS, tuple(columns))


def get(tx: Transaction, job_id: int, names: Collection[str]) -> list[dict[str, Array]]:
    """Return the arrays of each of these blobs, in order of name. They are writable."""
    found = _matching(tx, (blobs.c.job_id == job_id) & blobs.c.name.in_(names))
    if len(found) < len(names):
        raise LookupError(f"job {job_id} lacks stored data among {', '.join(names)}")
    return found


def get_all(tx: Transaction, job_id: int, prefix: str) -> list[dict[str, Array]]:
    """Do as `get` does, for all blobs with this prefix."""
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
