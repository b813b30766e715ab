"""From a file on disk to its readings."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from metercast.readings.records import Account, Part, Readings
from metercast.readings.settings import ReadingsSettings


def read_file(
    path: Path, name: str, zone: str, settings: ReadingsSettings, steps: Mapping[str, int]
) -> Iterator[Part]:
    try:
        rows = pd.read_csv(path, dtype={"meter": str})[["meter", "timestamp", "kwh"]].dropna()
        start = pd.to_datetime(rows.timestamp, utc=True).to_numpy("datetime64[m]")
    except (ValueError, KeyError, OSError):
        yield Part(name, problem=f"{name}: expected the columns meter, timestamp and kwh.")
        return
    codes, meters = pd.factorize(rows.meter)
    no = np.zeros(len(rows), bool)
    readings = Readings(
        list(meters),
        codes.astype(np.int32),
        no,
        start.astype(np.int32),
        np.full(len(rows), 60, np.int16),
        rows.kwh.to_numpy(float),
        no,
        rows.index.to_numpy(np.int32) + 2,
    )
    yield Part(name, readings, Account("plain"))
