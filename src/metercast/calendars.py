"""What is known about a day long before it comes."""

from dataclasses import dataclass, fields
from datetime import date

import holidays
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metercast.arrays import Bools, Ints
from metercast.section import Section


class CalendarSettings(Section):
    """The `[calendar]` table."""

    country: str | None = None


@dataclass(frozen=True)
class Calendar:
    """Facts about consecutive local days. The first axis of every array is the day."""

    dates: NDArray[np.datetime64]
    weekday: Ints
    """Monday is 0."""
    month: Ints
    holiday: Bools

    @property
    def working(self) -> Bools:
        return (self.weekday < 5) & ~self.holiday

    def __getitem__(self, days: slice) -> "Calendar":
        return Calendar(**{field.name: getattr(self, field.name)[days] for field in fields(self)})


def build_calendar(first: date, last: date, zone: str, settings: CalendarSettings) -> Calendar:
    """The calendar from `first` to `last`, both included."""
    days = pd.date_range(first, last)
    off: list[date] = []
    if settings.country:
        code, _, region = settings.country.partition("-")
        years = range(first.year, last.year + 1)
        off = list(holidays.country_holidays(code, subdiv=region or None, years=years))
    return Calendar(
        dates=days.to_numpy("datetime64[D]"),
        weekday=days.weekday.to_numpy(np.int64),
        month=days.month.to_numpy(np.int64),
        holiday=pd.Index(days.date).isin(off),
    )
