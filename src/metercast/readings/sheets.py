"""Any file as rows of text."""

import csv
import gzip
from pathlib import Path


def read_cells(path: Path) -> list[list[str]]:
    """The rows of a small file."""
    data = path.read_bytes()
    text = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).decode("utf-8-sig")
    return list(csv.reader(text.splitlines(), delimiter=max(",;\t", key=text.count)))
