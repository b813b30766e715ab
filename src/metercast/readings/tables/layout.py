"""The part that each column plays in a table."""

from dataclasses import dataclass, field
from typing import Any

from metercast.readings.tables.header import Column, Header


@dataclass(frozen=True)
class Values:
    """One channel: a column, or in a table with a day in each row, a column for each period."""

    columns: list[Column]
    export: bool = False
    meter: str | None = None
    """Set where each meter has a column of its own."""


@dataclass
class Layout:
    header: Header
    date: Column
    """A date, a timestamp or a `from - to` cell."""
    clock: Column | None = None
    period: Column | None = None
    end_date: Column | None = None
    end_clock: Column | None = None
    meter: Column | None = None
    channel: Column | None = None
    unit: Column | None = None
    season: Column | None = None
    quality: list[Column] = field(default_factory=list)
    values: list[Values] = field(default_factory=list)
    left_out: list[Column] = field(default_factory=list)
    """Columns of numbers beside the meters' that were not taken for meters."""

    @property
    def day_rows(self) -> bool:
        return len(self.values[0].columns) > 1

    @property
    def labels(self) -> list[Column]:
        times = [self.date, self.clock, self.period, self.end_date, self.end_clock, self.season]
        return [c for c in [*times, self.meter, self.channel, self.unit, *self.quality] if c]

    def mapping(self) -> dict[str, Any]:
        """The settings that would map this table, as far as it is understood."""
        taken = {column.position for column in self.labels}
        spare = [c for c in self.header.columns if c.position not in taken and c.sample]
        numbers = [c.heading or str(c.position + 1) for c in spare if c.numeric]
        meter = self.meter or next((c for c in spare if not c.numeric), None)
        times = [c for c in (self.date, self.clock or self.period) if c]
        return {
            **({"meter_column": meter.heading} if meter else {"meter": "a name for the meter"}),
            "time_columns": [c.heading or str(c.position + 1) for c in times],
            "import_column": numbers[-1] if numbers else "the column of readings",
            "unit": "kWh",
            "stamp": "start",
        }
