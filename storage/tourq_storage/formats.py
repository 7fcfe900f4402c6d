"""Which format a database has, and how it gets the newest."""

import sqlalchemy as sa

from tourq_storage import views
from tourq_storage.schema import REVISION, VERSION_TABLE, metadata

_SHARED_VERSION_TABLE = "alembic_version"
"""Early formats kept their number in Alembic's default table, which other applications use too."""
_EARLY_REVISIONS = ("0001", "0002", "0003")
_MIGRATION_LOCK = 0x746F757271

_version = sa.table(VERSION_TABLE, sa.column("version_num"))
_shared_version = sa.table(_SHARED_VERSION_TABLE, sa.column("version_num"))
_IS_EARLY = _shared_version.c.version_num.in_(_EARLY_REVISIONS)


def revision(tx: sa.Connection) -> str | None:
    """Return the number of the format, or None if the database has no tables of tourq."""
    inspector = sa.inspect(tx)
    if inspector.has_table(VERSION_TABLE):
        return tx.scalar(sa.select(_version.c.version_num))
    if inspector.has_table("instance_parts") and inspector.has_table(_SHARED_VERSION_TABLE):
        return tx.scalar(sa.select(_shared_version.c.version_num).where(_IS_EARLY))
    return None


def lock(tx: sa.Connection) -> None:
    """Keep other processes from migrating until this transaction ends. SQLite does so itself."""
    if tx.dialect.name == "postgresql":
        tx.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
        tx.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))


def upgrade(tx: sa.Connection, current: str | None) -> None:
    if not sa.inspect(tx).has_table(VERSION_TABLE):
        _create_version_table(tx)
        if current is not None:
            _move_early_revision(tx, current)
    if current is None and tx.dialect.name == "sqlite":
        _create_in_sqlite(tx)
    elif current != REVISION:
        from tourq_storage import migrations  # Alembic is slow to import and seldom needed.

        migrations.upgrade(tx)


def _create_version_table(tx: sa.Connection) -> None:
    tx.exec_driver_sql(
        f"CREATE TABLE {VERSION_TABLE} (version_num VARCHAR(32) NOT NULL PRIMARY KEY)"
    )
    if tx.dialect.name == "postgresql":  # Every client reads it, also those that may only query.
        tx.exec_driver_sql(f"GRANT SELECT ON {VERSION_TABLE} TO PUBLIC")


def _move_early_revision(tx: sa.Connection, current: str) -> None:
    """Take tourq's row out of the shared table, and drop that table unless another row is left."""
    tx.execute(_version.insert().values(version_num=current))
    tx.execute(_shared_version.delete().where(_shared_version.c.version_num == current))
    if tx.scalar(sa.select(sa.func.count()).select_from(_shared_version)) == 0:
        tx.exec_driver_sql(f"DROP TABLE {_SHARED_VERSION_TABLE}")


def _create_in_sqlite(tx: sa.Connection) -> None:
    """Build what the migrations would. Importing Alembic alone takes longer than a tiny job."""
    metadata.create_all(tx, checkfirst=False)
    views.create(tx, views.CURRENT)
    tx.execute(_version.insert().values(version_num=REVISION))
