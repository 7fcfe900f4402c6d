"""Creating views from a file of SQL, in either dialect. Nothing here needs Alembic."""

import re
from pathlib import Path

from sqlalchemy import Connection

CURRENT = Path(__file__).with_suffix(".sql")

# Migrations use these too, so a function's meaning never changes. {0} stands for its argument.
_FUNCTIONS = {
    "sqlite": {
        "utc": "strftime('%Y-%m-%d %H:%M:%f', {0}, 'unixepoch')",
        "each_stop": "json_each(t.stops) s",
        "each_route": "json_each(t.routes) s",
        "each_unvisited": "json_each(t.unvisited) s",
        "total_key": "json_extract(t.summary, '$.totals.{0}')",
        "route_key": "json_extract(s.value, '$.{0}')",
        "stop_position": "s.key + 1",
        "stop_field": "json_extract(s.value, '$[{0}]')",
        "stop_column": "json_extract(s.value, "
        "'$[' || json_extract(t.column_places, '$.{0}') || ']')",
    },
    "postgresql": {
        "utc": "to_char(to_timestamp({0}) AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.MS')",
        "each_stop": "json_array_elements(CAST(t.stops AS json)) WITH ORDINALITY s(value, key)",
        "each_route": "json_array_elements(CAST(t.routes AS json)) WITH ORDINALITY s(value, key)",
        "each_unvisited": "json_array_elements(CAST(t.unvisited AS json)) s(value)",
        "total_key": "CAST(t.summary AS json) -> 'totals' ->> '{0}'",
        "route_key": "s.value ->> '{0}'",
        "stop_position": "s.key",
        "stop_field": "s.value ->> {0}",
        "stop_column": "s.value ->> CAST(CAST(t.column_places AS json) ->> '{0}' AS INTEGER)",
    },
}
_CALL = re.compile(rf"\b({'|'.join(_FUNCTIONS['sqlite'])})\(((?:[^()]|\([^()]*\))*)\)")
_VIEW = re.compile(r"^CREATE VIEW (\w+) AS\n(.*?);", re.DOTALL | re.MULTILINE)


def create(connection: Connection, file: Path) -> None:
    """Create the file's views, in place of any of the same names."""
    functions = _FUNCTIONS[connection.dialect.name]
    text = _CALL.sub(lambda call: functions[call[1]].format(call[2]), file.read_text("utf-8"))
    for name, query in _VIEW.findall(text):
        if connection.dialect.name == "postgresql":  # Replacing a view keeps what was granted.
            connection.exec_driver_sql(f"CREATE OR REPLACE VIEW {name} AS {query}")
        else:
            connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
            connection.exec_driver_sql(f"CREATE VIEW {name} AS {query}")
