"""Named arrays that tasks leave for later tasks. A blob is written once and never changed.

Its rows hold either its bytes, or the place of those in the job's blob store.
"""

import itertools
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias

import sqlalchemy as sa

from tourq_solvers.base.arrays import Array
from tourq_storage import stores
from tourq_storage.blob_store import BlobStore
from tourq_storage.database import Database, Row, Transaction, insert_that_skips_duplicates
from tourq_storage.errors import LostDataError, ServiceError
from tourq_storage.packing import PART_BYTES, pack, unpack
from tourq_storage.schema import blobs

Blobs: TypeAlias = dict[str, Mapping[str, Array]]
NewRows: TypeAlias = list[dict[str, Any]]

_MAX_PARALLEL_READS = 16

_COLUMNS = ("job_id", "name", "part", "data", "checksum", "path", "start", "size")
_INSERT_ARRAYS = f"""
    INSERT INTO blobs ({", ".join(_COLUMNS)})
    SELECT * FROM unnest(
        %s::bigint[], %s::text[], %s::integer[], %b::bytea[],
        %s::bigint[], %s::text[], %s::bigint[], %s::bigint[]
    )
    ON CONFLICT DO NOTHING"""
_of_job = blobs.c.job_id == sa.bindparam("job")
_has_prefix = _of_job & blobs.c.name.between(
    sa.bindparam("first", type_=sa.Text), sa.bindparam("last", type_=sa.Text)
)
_READ = sa.select(blobs).order_by(blobs.c.name, blobs.c.part).execution_options(binary=True)
_READ_NAMED = _READ.where(_of_job, blobs.c.name.in_(sa.bindparam("names", expanding=True)))
_READ_WITH_PREFIX = _READ.where(_has_prefix)
_PATHS = sa.select(blobs.c.path).distinct().where(blobs.c.path.is_not(None))
_PATHS_WITH_PREFIX = _PATHS.where(_has_prefix)
_DELETE_WITH_PREFIX = blobs.delete().where(_has_prefix)


def as_rows(job_id: int, named: Blobs) -> Iterator[NewRows]:
    """Yield the rows that hold these blobs in the database, in batches of about `PART_BYTES`."""
    rows: NewRows = []
    size = 0
    for name, arrays in named.items():
        for number, part in enumerate(pack(None, arrays)):
            values = (job_id, name, number, part, zlib.crc32(part), None, None, len(part))
            rows.append(dict(zip(_COLUMNS, values, strict=True)))
            size += len(part)
            if size >= PART_BYTES:
                yield rows
                rows = []
                size = 0
    if rows:
        yield rows


def as_file(job_id: int, named: Blobs, path: str) -> tuple[bytes, NewRows]:
    """Return one file with all these blobs, and the rows that refer to it at this path."""
    rows: NewRows = []
    contents = []
    start = 0
    for name, arrays in named.items():
        contents.append(data := b"".join(pack(None, arrays)))
        values = (job_id, name, 0, b"", zlib.crc32(data), path, start, len(data))
        rows.append(dict(zip(_COLUMNS, values, strict=True)))
        start += len(data)
    return b"".join(contents), rows


def size_of(rows: NewRows) -> int:
    return sum(row["size"] for row in rows)


def put(tx: Transaction, rows: NewRows) -> None:
    """Store a batch in one statement, which takes no lock until all of it has arrived."""
    if not rows:
        return
    if tx.dialect.name == "sqlite":
        tx.execute(insert_that_skips_duplicates(tx, blobs), rows)
    else:
        tx.exec_driver_sql(_INSERT_ARRAYS, tuple([row[name] for row in rows] for name in _COLUMNS))


def get(database: Database, job_id: int, names: Collection[str]) -> list[dict[str, Array]]:
    """Return the arrays of each of these blobs, in order of name. They are writable."""
    with database.read() as tx:
        rows = tx.execute(_READ_NAMED, {"job": job_id, "names": list(names)}).all()
    if missing := set(names) - {row.name for row in rows}:
        raise LostDataError(f"the blob {min(missing)} is missing from the database")
    return _contents(database.store, rows)


def get_all(database: Database, job_id: int, prefix: str) -> list[dict[str, Array]]:
    """Do as `get` does, for all blobs with this prefix."""
    with database.read() as tx:
        rows = tx.execute(_READ_WITH_PREFIX, _range_of(job_id, prefix)).all()
    return _contents(database.store, rows)


def delete(tx: Transaction, job: Row, prefixes: Iterable[str] = ("",)) -> None:
    """Delete a job's blobs with these prefixes, and discard the files that then hold no blob."""
    paths: set[str] = set()
    for prefix in prefixes:
        if job.store is not None:
            paths.update(tx.scalars(_PATHS_WITH_PREFIX, _range_of(job.id, prefix)))
        tx.execute(_DELETE_WITH_PREFIX, _range_of(job.id, prefix))
    if paths:
        paths.difference_update(tx.scalars(_PATHS.where(_of_job), {"job": job.id}))
        stores.discard(tx, job.store, paths)


def delete_for_good(tx: Transaction, job: Row) -> None:
    """Delete the blobs of a job that will write no more, with any files of attempts that failed."""
    tx.execute(_DELETE_WITH_PREFIX, _range_of(job.id, ""))
    if job.store is not None:
        stores.discard(tx, job.store, [stores.job_folder(stores.root(tx, job.store), job.id)])


def keep_folder(tx: Transaction, job: Row) -> None:
    """Take the folder of a job that will write again after all out of the trash."""
    if job.store is not None:
        stores.recover(tx, job.store, stores.job_folder(stores.root(tx, job.store), job.id))


def _range_of(job_id: int, prefix: str) -> dict[str, Any]:
    """Names are printable ASCII, so all with this prefix sort before the last one here."""
    return {"job": job_id, "first": prefix, "last": prefix + "\x7f"}


def _contents(store: BlobStore | None, rows: Sequence[Row]) -> list[dict[str, Array]]:
    in_files = _read_files(store, [row for row in rows if row.path is not None])
    contents = []
    for name, parts in itertools.groupby(rows, lambda row: row.name):
        buffer = bytearray()
        for part in parts:
            data = part.data if part.path is None else in_files[name]
            if zlib.crc32(data) != part.checksum:
                place = "the database" if part.path is None else f"{store}/{part.path}"
                raise LostDataError(f"the blob {name} in {place} is damaged")
            if part.path is None:
                buffer += data
            else:
                buffer = data
        contents.append(unpack(buffer)[1])
    return contents


def _read_files(store: BlobStore | None, rows: list[Row]) -> dict[str, bytearray]:
    """Return the bytes of these blobs by name. A bucket is slow to answer, so ask in parallel."""
    if not rows:
        return {}
    assert store is not None, "only a worker with the job's store can claim its tasks"
    by_path: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        by_path[row.path].append(row)

    def read(path: str) -> Iterable[tuple[str, bytearray]]:
        names, starts, sizes = zip(*((r.name, r.start, r.size) for r in by_path[path]), strict=True)
        try:
            return zip(names, store.get_ranges(path, starts, sizes), strict=True)
        except FileNotFoundError:
            missing = f"the blob {names[0]} in {store}/{path} is missing"
        try:
            store.check(store.id)  # The folder may only be unmounted on this host.
        except ServiceError as error:
            raise ServiceError(f"{missing}: {error}") from None
        raise LostDataError(missing)

    if len(by_path) == 1 or not store.is_remote:
        return dict(itertools.chain.from_iterable(map(read, by_path)))
    with ThreadPoolExecutor(_MAX_PARALLEL_READS) as pool:
        return dict(itertools.chain.from_iterable(pool.map(read, by_path)))
