"""The rows of a job's table of points as they were written, which its result can carry."""

import json
import zlib

import sqlalchemy as sa

from tourq_solvers.remarks import InputRows
from tourq_storage.database import Transaction
from tourq_storage.packing import PART_BYTES
from tourq_storage.schema import input_rows


def packed(rows: InputRows | None) -> bytes:
    """Compress the rows. Do so before a transaction, since a million take a second."""
    return b"" if rows is None else zlib.compress(json.dumps(rows).encode(), level=1)


def unpacked(data: bytes) -> InputRows | None:
    return InputRows(*json.loads(zlib.decompress(data))) if data else None


def put(tx: Transaction, job_id: int, data: bytes) -> None:
    for part, start in enumerate(range(0, len(data), PART_BYTES)):
        row = {"job_id": job_id, "part": part, "data": data[start : start + PART_BYTES]}
        tx.execute(input_rows.insert(), row)


def get(tx: Transaction, job_id: int) -> bytes:
    query = sa.select(input_rows.c.data).filter_by(job_id=job_id).order_by(input_rows.c.part)
    return b"".join(tx.scalars(query.execution_options(binary=True)))
