"""The rows of a job's table of points as they were written, which its result can carry."""

import json
import zlib
from typing import Any

import sqlalchemy as sa

from tourq_solvers.remarks import InputRows
from tourq_storage.database import Transaction
from tourq_storage.schema import input_rows
from tourq_storage.uploads import Uploads


def unpacked(data: bytes) -> InputRows | None:
    return InputRows(*json.loads(zlib.decompress(data))) if data else None


def sent(rows: InputRows | None, uploads: Uploads) -> Any:
    """Compress the rows and send them ahead. Return what `put` takes, or None if there are none."""
    if rows is None:
        return None
    return uploads.ahead(zlib.compress(json.dumps(rows).encode(), level=1))


def put(tx: Transaction, job_id: int, data: Any) -> None:
    if data is not None:
        tx.execute(input_rows.insert().values(job_id=job_id, part=0, data=data))


def get(tx: Transaction, job_id: int) -> bytes:
    query = sa.select(input_rows.c.data).filter_by(job_id=job_id).order_by(input_rows.c.part)
    return b"".join(tx.scalars(query.execution_options(binary=True)))
