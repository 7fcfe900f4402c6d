"""Let blobs and instances lie in a store beside the database, and give blobs checksums."""

import sqlalchemy as sa
from alembic import op

from tourq_storage.migrations.versions.r0001_initial import ID, columns

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    added = {
        "instances": columns(sa.Text, "store? folder?"),
        "jobs": columns(sa.Text, "store?"),
        "services": columns(sa.Text, "store?"),
        "blobs": [*columns(sa.BigInteger, "checksum? start? size?"), *columns(sa.Text, "path?")],
    }
    for table, new_columns in added.items():
        for column in new_columns:
            op.add_column(table, column)
    op.add_column("jobs", sa.Column("replans", sa.Integer, nullable=False, server_default="0"))
    op.create_table(
        "stores", *columns(sa.Text, "id", primary_key=True), *columns(sa.Text, "url folder")
    )
    op.create_table("trash", *columns(ID, "id", primary_key=True), *columns(sa.Text, "store path"))
    if op.get_bind().dialect.name == "postgresql":
        op.execute('ALTER TABLE blobs ALTER COLUMN name TYPE text COLLATE "C"')
