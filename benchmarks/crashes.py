"""kill -9 at seeded moments of a first run, and two runs at once.

Each time, the next run has to give the undisturbed forecast with no repair.
"""

import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.projects import (
    METERCAST,
    arguments,
    cambridge_rows,
    deliver,
    measure,
    new_project,
    print_table,
    query,
)

FLAGS = ("--day", "2019-06-20", "--models", "seasonal_naive,sarima,ridge")
STAGES = ("raw_readings", "hourly_matrix", "hierarchy", "combination_weights", "publications")


def start(project: Path) -> psutil.Popen:
    return psutil.Popen([*METERCAST, "run", project, *FLAGS], stdout=subprocess.DEVNULL)


def cpu_seconds(process: psutil.Popen) -> float:
    return sum(process.cpu_times()[:2])


def intake_span(project: Path) -> tuple[float, float, float]:
    """An undisturbed run's CPU seconds when the warehouse appears, the matrix is done, it ends."""
    process, marks = start(project), {}
    while process.poll() is None:
        marks["end"] = cpu_seconds(process)
        for name in ("warehouse.duckdb.new", "warehouse.duckdb", "dagster/first_day"):
            if (project / name).exists():
                marks.setdefault(name.removesuffix(".new"), marks["end"])
        time.sleep(0.005)
    return marks["warehouse.duckdb"], marks["dagster/first_day"], marks["end"]


def outcome(project: Path) -> pd.DataFrame:
    rows = pd.read_parquet(project / f"outputs/{FLAGS[1]}/forecast.parquet")
    counts = "SELECT count(*) AS readings, (SELECT count(*) FROM publications) FROM raw_readings"
    return rows.assign(**query(project, counts).iloc[0])


def reached(project: Path) -> str:
    """The last table that the killed run had filled, seen in a copy so as to repair nothing."""
    copy = shutil.copytree(project, project.with_name("crashes_seen"), dirs_exist_ok=False)
    made = (copy / "warehouse.duckdb").exists()
    filled = [table for table in STAGES if made and len(query(copy, f"FROM {table} LIMIT 1"))]
    shutil.rmtree(copy)
    return filled[-1] if filled else "nothing"


def main(data: Path, kills: int) -> None:
    rows, blank = cambridge_rows(data), new_project("crashes", data, own_readings=True)
    rows = rows[rows["day"].between("2019-01-01", "2019-06-18") & (rows["meter"] < "b15")]
    for month, part in rows.groupby(rows["day"].dt.month):
        deliver(blank, f"{month}.csv", part)

    def fresh() -> Path:
        shutil.rmtree(copy := blank.with_name("crashes_copy"), ignore_errors=True)
        return shutil.copytree(blank, copy)

    begin, matrix, end = intake_span(project := fresh())
    expected, rng, stages = outcome(project), np.random.default_rng(0), []
    while len(stages) < kills:
        moment = (
            rng.uniform(begin, matrix) if len(stages) < kills * 0.4 else rng.uniform(matrix, end)
        )
        process = start(project := fresh())
        while process.poll() is None and cpu_seconds(process) < moment:
            time.sleep(0.002)
        if process.poll() is None:
            process.kill()
            process.wait()
            stages.append(reached(project))
            measure(*METERCAST, "run", project, *FLAGS)
            pd.testing.assert_frame_equal(expected, outcome(project), rtol=1e-9)
    print_table(
        ["killed after filling", "runs, all recovered"], pd.Series(stages).value_counts().items()
    )

    project = fresh()
    if [process.wait() for process in (start(project), start(project))] != [0, 0]:
        raise SystemExit("One of two simultaneous runs failed.")
    pd.testing.assert_frame_equal(expected, outcome(project), rtol=1e-9)
    print("Two runs at once both ended with the undisturbed forecast.")


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--kills", type=int, default=20)
    main(**vars(parser.parse_args()))
