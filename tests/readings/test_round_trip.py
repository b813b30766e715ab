"""Seeded properties: what is written reads back, and what is spoilt is refused in words."""

import bz2
import gzip
import io
import random
from datetime import date, timedelta

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from metercast.readings.files import READER_FAILED
from tests.readings.exports import MADRID, WRITERS, listed, load, parts_of, series, zipped

CHANGES = {
    MADRID: [date(2023, 3, 26), date(2023, 10, 29)],
    "Europe/London": [date(2019, 3, 31), date(2019, 10, 27)],
    "America/New_York": [date(2022, 3, 13), date(2022, 11, 6)],
    "America/Santiago": [date(2022, 9, 11), date(2023, 4, 2)],
    "Australia/Adelaide": [date(2023, 10, 1), date(2023, 4, 2)],
    "Australia/Brisbane": [date(2023, 10, 1), date(2023, 4, 2)],
}
ONLY_IN = {"NESO": "Europe/London", "ENTSO-E": MADRID, "NEM12": "Australia/Brisbane"}
ONLY_IN |= {name: MADRID for name in WRITERS if name.startswith("Datadis")}
ONLY_STEP = {"NESO": 30, "P1D": 60}


SAVED = [
    str.encode,
    lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    lambda text: gzip.compress(text.encode(), mtime=0),
    lambda text: bz2.compress(text.encode()),
    lambda text: zipped({"inner.csv": text}),
]


@pytest.mark.parametrize("dialect", WRITERS)
def test_any_series_reads_back_across_both_clock_changes(tmp_path, dialect):
    rng = random.Random(dialect)
    abroad = rng.choice([zone for zone in CHANGES if zone != MADRID])
    for zone in [ONLY_IN[dialect]] if dialect in ONLY_IN else [MADRID, abroad]:
        for change in CHANGES[zone]:
            for minutes in (60, rng.choice([5, 10, 15, 30])):
                first = change - timedelta(rng.choice([1, 2]))
                rows = series(first, 4, ONLY_STEP.get(dialect, minutes), zone, rng.randrange(999))
                part = load(tmp_path, rng.choice(SAVED)(WRITERS[dialect](rows)), zone=zone)
                case = (zone, change, minutes)
                assert [row[1:] for row in listed(part)] == [r.row for r in rows], case
                assert part.account.warnings == [], case


@pytest.mark.parametrize("dialect", ["plain", "Enedis", "Spanish", "Octopus", "F5D", "register"])
def test_a_step_may_change_within_a_meter(tmp_path, dialect):
    steps = {date(2023, 10, 24): 60, date(2023, 10, 26): 30, date(2023, 10, 28): 15}
    steps[date(2023, 10, 30)] = 60
    rows = [r for first, minutes in steps.items() for r in series(first, 2, minutes, MADRID)]
    assert [row[1:] for row in listed(load(tmp_path, WRITERS[dialect](rows)))] == [
        r.row for r in rows
    ]


@pytest.mark.parametrize("dialect", ["plain", "Enedis", "i-DE", "meter in a column"])
def test_missing_rows_never_lengthen_their_neighbours(tmp_path, dialect):
    for seed in range(10):
        rng = random.Random(seed)
        rows = [r for r in series(date(2023, 6, 13), 3, 15, MADRID, seed) if rng.random() > 0.3]
        part = load(tmp_path, WRITERS[dialect](rows))
        assert [row[1:] for row in listed(part)] == [r.row for r in rows]


def binary_files(rows):
    cells = [("m", r.start.replace(tzinfo=None), r.wh / 1000) for r in rows]
    book, as_xlsx, as_parquet = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in [("meter", "timestamp", "kwh"), *cells]:
        book.active.append(row)
    book.save(as_xlsx)
    columns = {"meter": ["m"] * len(rows), "timestamp": [r.start for r in rows]}
    parquet.write_table(pa.table(columns | {"kwh": [c[2] for c in cells]}), as_parquet)
    return {"xlsx": as_xlsx.getvalue(), "Parquet": as_parquet.getvalue()}


@pytest.mark.parametrize("kind", ["xlsx", "Parquet"])
def test_typed_files_read_back_whatever_their_name(tmp_path, kind):
    rows = series(date(2023, 10, 28), 3, 15, MADRID)
    part = load(tmp_path, binary_files(rows)[kind], name="named.csv")
    assert [row[1:] for row in listed(part)] == [r.row for r in rows]


SCRAPS = [b'"', b",", b";", b"\n", b"\0", b"\xff", b"-", b"9" * 30, b"24:00", b"1e999", b" ", b"<"]
SCRAPS += [b"{", b"0", b"25", b".", b"Total", b"\xc2\xb2", b"/", b":", b"NaN"]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(min(len(data), rng.choice([200, len(data)])) + 1)
        lines = data.split(b"\n")
        line = rng.randrange(len(lines))
        data = rng.choice(
            [
                data[:at],
                data[:at] + data[at + rng.randrange(1, 12) :],
                data[:at] + rng.choice(SCRAPS) + data[at:],
                data[:at] + rng.choice(SCRAPS) + data[at + 1 :],
                data[:at] + bytes([rng.randrange(256)]) + data[at + 1 :],
                b"\n".join(lines[:line] + lines[line + rng.choice([1, 50]) :]),
                b"\n".join([*lines[:line], rng.choice(lines), *lines[line:]]),
            ]
        )
    return data


def valid_file(kind, change):
    zone = ONLY_IN.get(kind, MADRID)
    rows = series(change, 1, ONLY_STEP.get(kind, 60), zone)
    if kind in ("xlsx", "Parquet"):
        return binary_files(rows)[kind]
    if kind == "monthly list":
        return b"1,5\n" * 743
    if kind in ("gzip", "zip"):
        return SAVED[2 if kind == "gzip" else 4](WRITERS["plain"](rows))
    return WRITERS[kind](rows).encode()


KINDS = [*WRITERS, "xlsx", "Parquet", "monthly list", "gzip", "zip"]


def check_mutations(folder, kind, seeds):
    files = [valid_file(kind, change) for change in CHANGES[MADRID]]
    for seed in seeds:
        data = mutated(files[seed % 2], random.Random(f"{kind} {seed}"))
        for part in parts_of(folder, data, name="m_2023-03.csv"):
            if part.readings:
                assert np.isfinite(part.readings.kwh).all(), seed
                assert ((part.readings.minutes > 0) & (part.readings.minutes <= 120)).all(), seed
            else:
                assert part.problem.startswith("m_2023-03.csv"), seed
                assert READER_FAILED not in part.problem, seed


@pytest.mark.parametrize("kind", KINDS)
def test_a_spoilt_file_gives_readings_or_a_message(tmp_path, kind):
    check_mutations(tmp_path, kind, range(25))
