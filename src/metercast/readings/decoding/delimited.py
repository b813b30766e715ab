"""Text files in any encoding, with any separator and any line ends."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from metercast.readings import limits
from metercast.readings.clocks.stamps import is_date
from metercast.readings.decoding.containers import Stream, first_bytes
from metercast.readings.decoding.grid import HEAD_ROWS, Block, Grid, Row, block_of, clean
from metercast.readings.problems import Unreadable

BLOCK_CHARACTERS = 2 * limits.MB
_SEPARATORS = ";\t|,"
"""In order of preference: a file with semicolons has commas in its numbers too."""
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_CP1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


class TextGrid(Grid):
    def __init__(self, stream: Stream, encoding: str | None) -> None:
        self._stream = stream
        self._encoding = _encoding(first_bytes(stream, 4096), encoding)

    def texts(self, size: int = BLOCK_CHARACTERS) -> Iterator[tuple[int, str]]:
        """Runs of whole lines with the number of the first. Bytes that are not UTF-8 are cp1252."""
        self._stream.seek(0)
        errors = "surrogateescape" if self._encoding.startswith("utf-8") else "strict"
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self._encoding)(errors), translate=True
        )
        line, rest, more = 1, "", True
        while more:
            more = bool(data := self._stream.read(size))
            try:
                text = rest + decoder.decode(data, final=not more)
            except UnicodeError:
                raise Unreadable(f"it is not valid {self._encoding}.", encoding="cp1252") from None
            if len(text) > limits.LINE_CHARACTERS and "\n" not in text[: limits.LINE_CHARACTERS]:
                limit = limits.size(limits.LINE_CHARACTERS)
                raise Unreadable(f"the line is over the limit of {limit}. Is it a table?", line)
            cut = _last_row_end(text) if more else len(text)
            text, rest = text[:cut], text[cut:]
            if text:
                yield line, self._repaired(text)
                line += text.count("\n")

    def document(self) -> str:
        """All the text, for formats whose lines mean nothing."""
        self._stream.seek(0)
        errors = "surrogateescape" if self._encoding.startswith("utf-8") else "replace"
        return self._repaired(self._stream.read().decode(self._encoding, errors))

    def opening(self) -> str:
        text = first_bytes(self._stream, 4096).decode(self._encoding, "replace")
        return text.lstrip("\ufeff \t\r\n")

    @cached_property
    def separator(self) -> str:  # type: ignore[override]
        """The one that sets most dates apart, or else that splits most lines."""
        every = (line for _, text in self.texts(1 << 16) for line in text.split("\n") if line)
        lines = [line[:2000] for line in islice(every, HEAD_ROWS // 4)]

        def dated(separator: str) -> int:
            split = (line for line in lines if separator in line)
            rows = (
                next(csv.reader([s], delimiter=separator, skipinitialspace=True)) for s in split
            )
            return sum(len(row) > 1 and any(is_date(clean(c)) for c in row[:30]) for row in rows)

        def splits(separator: str) -> int:
            return sum(separator in line for line in lines)

        for score, options in ((dated, _SEPARATORS), (splits, _SEPARATORS), (dated, " ")):
            scores = [score(option) for option in options]
            if max(scores):
                return options[scores.index(max(scores))]
        return ","

    def rows(self) -> Iterator[Row]:
        self.separator  # noqa: B018  found first, since both read the one stream
        for line, text in self.texts(1 << 16):
            yield from self._split(line, text)

    def blocks(self, first_line: int, width: int, wanted: Collection[int]) -> Iterator[Block]:
        """Arrow parses each regular run of lines; the csv module those with odd rows."""
        for line, text in self.texts(max(BLOCK_CHARACTERS, min(width << 12, 32 * limits.MB))):
            if line < first_line:
                pieces = text.split("\n", first_line - line)
                if len(pieces) <= first_line - line:
                    continue
                line, text = first_line, pieces[-1]
            if text := text.rstrip("\n"):
                regular = self._regular(line, text, width, wanted)
                yield regular or block_of(self._split(line, text), width, wanted)

    def _regular(self, line: int, text: str, width: int, wanted: Collection[int]) -> Block | None:
        data, names = text.encode(), [str(column) for column in wanted]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(data + b"\n"),
                arrow_csv.ReadOptions(
                    column_names=[str(column) for column in range(width)],
                    use_threads=False,
                    block_size=len(data) + 2,
                ),
                arrow_csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=names,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != text.count("\n") + 1:
            return None
        columns = {column: table[str(column)].chunk(0) for column in wanted}
        return np.arange(line, line + len(table), dtype=np.int32), columns

    def _split(self, line: int, text: str) -> Iterator[Row]:
        separator = self.separator
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        done = 0
        try:
            for cells in reader:
                if reader.line_num > done + 1 and _swallowed_rows(cells, separator):
                    raise csv.Error
                yield Row(line + done, cells)
                done = reader.line_num
        except csv.Error:
            raise Unreadable(
                "a quote is never closed, or a cell is far too long. Correct the line.", line + done
            ) from None

    def _repaired(self, text: str) -> str:
        if not text.isascii() and _NOT_UTF8.search(text):
            self.guessed_encoding = True
            text = text.translate(_CP1252)
        return text.replace("\0", "")


def _encoding(start: bytes, chosen: str | None) -> str:
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if name := marked or chosen:
        return name
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.02 * len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    if sum(byte < 9 or 13 < byte < 26 for byte in start) > 0.04 * len(start) + 2:
        raise Unreadable("it is not text, xlsx or Parquet. Export the readings as CSV.")
    return "utf-8"


def _last_row_end(text: str) -> int:
    """Just after the last line end, or after a nearby one if that is inside quotes."""
    cut = last = text.rfind("\n") + 1
    quotes = text.count('"', 0, cut) if '"' in text else 0
    for _ in range(20):
        if quotes % 2 == 0:
            return cut or last
        earlier = text.rfind("\n", 0, cut - 1) + 1
        quotes, cut = quotes - text.count('"', earlier, cut), earlier
    return last


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what look like rows of readings."""
    later = (line for cell in cells for line in cell.split("\n")[1:])
    return any(separator in line and any(map(is_date, line.split(separator))) for line in later)
