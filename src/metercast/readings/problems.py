"""Why a file cannot be read, and the lines of metercast.toml that would help."""

import json
from typing import Any

from metercast.readings.naming import printable


class Unreadable(Exception):
    """A reason without the file's name. `keys` are settings that would resolve it."""

    def __init__(self, reason: str, line: int | None = None, **keys: Any) -> None:
        super().__init__(reason)
        self.reason, self.line, self.keys = reason, line, keys

    def message(self, name: str, row_word: str = "line") -> str:
        where = name if self.line is None else f"{name}, {row_word} {self.line}"
        if not self.keys:
            return f"{where}: {self.reason}"
        keys = {"files": name, **self.keys}
        lines = [f"  {key} = {json.dumps(keys[key], ensure_ascii=False)}" for key in keys]
        advice = "Add this to metercast.toml, with the values that are true of the file:"
        return "\n".join([f"{where}: {self.reason} {advice}", "  [[readings.formats]]", *lines])


class Foreign(Unreadable):
    """The file is sound, but holds something other than readings."""


def quoted(cell: str) -> str:
    """A cell, short and harmless enough for a message."""
    return f"'{printable(cell[:40])}{'...' if len(cell) > 40 else ''}'"
