"""The DuckDB file: short connections, whole transactions and a format version."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import duckdb

from metercast.errors import UserError

Connection = duckdb.DuckDBPyConnection

FORMAT_VERSION = 1
MIGRATIONS: dict[int, str] = {}
"""The SQL that takes a warehouse from version n to n + 1, by n."""


@dataclass(frozen=True)
class Warehouse:
    """Any open connection shuts other processes out, so compute between connections."""

    path: Path
    threads: int = 1
    wait_seconds: float = 30
    memory_limit: str = "1GB"

    def prepare(self) -> None:
        """Create the warehouse, or bring an older one up to date."""
        if not self.path.exists():
            self._create()
        with self.read() as db:
            version = self._version(db)
        if version > FORMAT_VERSION:
            raise UserError(
                f"{self.path} has format {version}, and this metercast reads up to "
                f"{FORMAT_VERSION}. Upgrade metercast; the file was not changed."
            )
        for old in range(version, FORMAT_VERSION):
            with self.write() as db:
                db.execute(MIGRATIONS[old])
                db.execute("UPDATE warehouse_format SET version = ?", [old + 1])

    def discard(self) -> None:
        _remove(self.path)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._connection(self.path, read_only=True) as db:
            yield db

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction: all of the block is stored, or none of it."""
        with self._connection(self.path, read_only=False) as db:
            db.begin()
            yield db
            db.commit()

    def _create(self) -> None:
        """Built under another name, so that a killed run leaves no half-made warehouse."""
        draft = self.path.with_name(f"{self.path.name}.new")
        _remove(draft)
        scripts = sorted(files(__package__).joinpath("schema").iterdir(), key=lambda f: f.name)
        with self._connection(draft, read_only=False) as db:
            db.begin()
            db.execute("CREATE TABLE warehouse_format AS SELECT ? AS version", [FORMAT_VERSION])
            for script in scripts:
                db.execute(script.read_text(encoding="utf-8"))
            db.commit()
            db.execute("CHECKPOINT")
        draft.replace(self.path)

    def _version(self, db: Connection) -> int:
        try:
            return db.execute("SELECT version FROM warehouse_format").fetchall()[0][0]
        except duckdb.CatalogException:
            raise UserError(f"{self.path} is not a metercast warehouse. Move it away.") from None

    @contextmanager
    def _connection(self, path: Path, read_only: bool) -> Iterator[Connection]:
        try:
            db = self._open(path, read_only)
            try:
                db.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
                yield db
            finally:
                db.close()
        except duckdb.Error as error:
            if any(sign in str(error) for sign in ("No space left", "File too large", "quota")):
                raise UserError(
                    f"The disk is full, so {self.path} could not be written. Nothing stored "
                    "was lost: free some space and run again."
                ) from error
            raise

    def _open(self, path: Path, read_only: bool) -> Connection:
        config: dict[str, str | bool | int | float | list[str]] = {
            "threads": self.threads,
            "memory_limit": self.memory_limit,
            "autoinstall_known_extensions": False,
        }
        deadline = time.monotonic() + self.wait_seconds
        while True:
            try:
                return duckdb.connect(path, read_only=read_only, config=config)
            except duckdb.IOException as error:
                if "not a valid DuckDB" in str(error) or "Corrupt" in str(error):
                    raise UserError(f"{path} is damaged. Restore it from a backup.") from error
                if "lock" not in str(error) and "used by another process" not in str(error):
                    raise
                if time.monotonic() > deadline:
                    raise UserError(
                        f"Another program, such as a notebook, holds {path} open. Close its "
                        "connection and run again; nothing was lost."
                    ) from error
                time.sleep(0.2)


def _remove(path: Path) -> None:
    for file in (path.with_name(f"{path.name}.wal"), path):
        file.unlink(missing_ok=True)
