"""Ending the session of a tourq process that froze in the middle of a statement.

A long statement, or a batch of rows, reaches PostgreSQL in several messages. Once the first has
arrived, the session counts as active, so no idle timeout ends it and it keeps its locks for good.
"""

import sqlalchemy as sa

from tourq_storage import connections
from tourq_storage.database import Transaction

_END_BLOCKERS = sa.text("""
    WITH stalled AS MATERIALIZED (
        SELECT pid FROM pg_stat_activity
        WHERE datname = current_database() AND usename = current_user
            AND application_name = :application
            AND state = 'active' AND wait_event IN ('ClientRead', 'ClientWrite')
            AND state_change < clock_timestamp() - make_interval(secs => :seconds)
            AND pid IN (
                SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity
                WHERE datname = current_database() AND wait_event_type = 'Lock'
            )
    )
    SELECT count(*) FROM stalled WHERE pg_terminate_backend(pid)""")


def end_blockers(tx: Transaction) -> int:
    """End the stalled sessions that others wait for, and count them."""
    if tx.dialect.name != "postgresql":
        return 0
    own = {"application": connections.APPLICATION_NAME, "seconds": connections.MAX_IDLE_SECONDS}
    return int(tx.execute(_END_BLOCKERS, own).scalar_one())
