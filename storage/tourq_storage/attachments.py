"""The parts of a job's input that its result repeats: a table's rows, or a drawing."""

import json
import zlib
from typing import Any

import sqlalchemy as sa

from tourq_solvers.model.reading import Drawing, DrawingRules, InputRows
from tourq_solvers.problem import Problem
from tourq_storage.database import Database, Transaction
from tourq_storage.schema import attachments
from tourq_storage.uploads import Uploads

_ROWS = "rows"
_DRAWING = "drawing"


def has_any(problem: Problem) -> bool:
    return problem.input_rows is not None or problem.drawing is not None


def sent(problem: Problem, uploads: Uploads) -> dict[str, Any]:
    """Compress any attachments and send them ahead. Return what `put` takes."""
    contents = {}
    if problem.input_rows is not None:
        contents[_ROWS] = json.dumps(problem.input_rows).encode()
    if problem.drawing is not None:
        facts = json.dumps(problem.drawing._replace(data=None))  # type: ignore[arg-type]
        contents[_DRAWING] = b"\n".join((facts.encode(), problem.drawing.data))
    return {kind: uploads.ahead(zlib.compress(data, level=1)) for kind, data in contents.items()}


def put(tx: Transaction, job_id: int, contents: dict[str, Any]) -> None:
    for kind, data in contents.items():
        tx.execute(attachments.insert().values(job_id=job_id, kind=kind, data=data))


def restore(database: Database, job_id: int, problem: Problem) -> None:
    """Load the job's attachments into its problem."""
    query = sa.select(attachments.c.kind, attachments.c.data).filter_by(job_id=job_id)
    with database.read() as tx:
        stored = tx.execute(query.execution_options(binary=True)).all()
    for kind, compressed in stored:
        content = zlib.decompress(compressed)
        if kind == _ROWS:
            problem.input_rows = InputRows(*json.loads(content))
        else:
            facts, _, data = content.partition(b"\n")
            suffix, _, (home, *rules), *measures = json.loads(facts)
            problem.drawing = Drawing(suffix, data, DrawingRules(tuple(home), *rules), *measures)
