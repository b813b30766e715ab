"""The winners of parameter searches."""

import json
from dataclasses import dataclass
from datetime import date
from typing import Any

from metercast_resources.warehouse import Connection


@dataclass(frozen=True)
class Winner:
    target: str
    """A model's name, `hierarchy` or `reconciliation`."""
    parameters: dict[str, Any]
    last_day: date
    """The last day whose readings the search saw. No earlier cut-off may use it."""
    mlflow_run: str | None


def load_winners(db: Connection) -> list[Winner]:
    """The accepted results, each superseding those of its target before it."""
    rows = db.execute(
        "SELECT target, parameters, last_day, mlflow_run FROM tuned_parameters "
        "WHERE accepted ORDER BY last_day, tuned_at"
    ).fetchall()
    return [Winner(target, json.loads(text), day, run) for target, text, day, run in rows]
