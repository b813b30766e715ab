"""Progress bars and messages. Users' text is printed as it is, never as markup."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeElapsedColumn

from metercast.errors import UserError
from metercast.settings import Overrides
from metercast_pipelines.runner import metadata_of, run_job
from metercast_resources.project import Project

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

INTAKE = ("raw_readings", "hourly_matrix", "weather")


@contextmanager
def working_on(folder: Path, overrides: Overrides | None = None) -> Iterator[Project]:
    """The project, locked and with progress bars. A first run that is refused leaves nothing."""
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=err, transient=True, disable=not err.is_terminal)
    tasks: dict[str, TaskID] = {}

    def show(step: str, done: int, total: int) -> None:
        if step not in tasks:
            tasks[step] = bars.add_task(step)
        bars.update(tasks[step], completed=done, total=total)

    project = replace(Project.open(folder, overrides), progress=show)
    with bars, project.lock():
        existed = project.warehouse.path.exists()
        try:
            yield project
        except UserError:
            if not existed and "base_forecasts" not in tasks:
                project.warehouse.discard()
                project.first_day_note.unlink(missing_ok=True)
            raise


def take_in(project: Project) -> list[str]:
    """Run the intake job. Returns what the user must hear about it."""
    result = run_job(project, "intake")
    readings, weather = metadata_of(result, "raw_readings"), metadata_of(result, "weather")
    aside = [f"SET ASIDE, and not in the forecast: {text}" for text in readings["set aside"]]
    return [*aside, *readings["warnings"], *weather["warnings"]]


def warn(messages: list[str]) -> None:
    for message in messages:
        err.print(f"Warning: {message}", style="bold yellow")
