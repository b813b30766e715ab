"""What the Dagster UI shows about a table."""

from datetime import date
from typing import Any

from metercast_resources.project import Project

Metadata = dict[str, Any]


def table_metadata(project: Project, table: str, day: date | None = None) -> Metadata:
    with project.warehouse.read() as db:
        [(rows,)] = db.execute(f"SELECT count(*) FROM {table}").fetchall()
    return {"dagster/row_count": rows}
