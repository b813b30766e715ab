"""What each column of a table is for, from the settings, the dialect, its heading and its cells."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from metercast.readings import vocabulary as v
from metercast.readings.clocks.periods import step_for
from metercast.readings.clocks.stamps import halves, is_clock, is_date, parse_clock, parse_stamp
from metercast.readings.problems import Foreign, Unreadable, quoted
from metercast.readings.records import DAY
from metercast.readings.settings import FileFormat
from metercast.readings.tables.dialects import matching
from metercast.readings.tables.header import Column, Header
from metercast.readings.units import is_power, unit_in, without_unit

_SLOT = re.compile(r"(\D*?)(\d\d?:\d\d(?::00)?(?: ?[-\u2013] ?\d\d?:\d\d)?|\d{1,4})(\D*)")
_DIRECTION = re.compile(r"[\s_-]+[(\[]?(import|export)[)\]]?$|^(import|export)[\s_-]+", re.I)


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
    """Columns of numbers beside the meters' that have no unit."""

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


def find_layout(header: Header, chosen: FileFormat) -> Layout:
    layout = _times(header, chosen)
    said = frozenset().union(*(column.words for column in header.columns))
    if said >= v.TARIFF_BANDS and not (layout.clock or layout.period):
        raise Unreadable(v.SUMMARY_BY_BAND)
    if chosen.import_column:
        layout.values.append(Values([header.named(chosen.import_column, "import_column")]))
    if chosen.export_column:
        layout.values.append(Values([header.named(chosen.export_column, "export_column")], True))
    _labels(layout, chosen)
    said_energy = any(c.unit or c.words & v.IMPORT for c in header.columns) or layout.unit
    if said & v.WEATHER and not (said_energy or chosen.import_column or header.dialect.marks):
        raise Foreign("it holds weather, not readings.")
    if not chosen.import_column:
        spare = _spare(layout)
        layout.values = (_day_rows(layout, spare) or _values(layout, spare)) + layout.values
    if not layout.values:
        reason = f"none of its columns ({header.listing()}) is plainly the energy used."
        raise Unreadable(reason, header.line, **layout.mapping())
    return layout


def _spare(layout: Layout) -> list[Column]:
    taken = {c.position for c in layout.labels} | {x.columns[0].position for x in layout.values}
    return [column for column in layout.header.columns if column.position not in taken]


def _times(header: Header, chosen: FileFormat) -> Layout:
    if chosen.time_columns:
        date, *second = (header.named(name, "time_columns") for name in chosen.time_columns)
        if second and not second[0].mostly(is_clock):
            return Layout(header, date, period=second[0])
        return Layout(header, date, *second)
    dates = [c for c in header.columns if c.mostly(is_date)]
    dates += [c for c in header.columns if c.numeric and c.words & v.TIME and c.mostly(parse_stamp)]
    dates = dates or [c for c in header.columns if any(map(is_date, c.sample))]
    if not dates:
        reason = f"none of its columns ({header.listing()}) plainly holds dates."
        raise Unreadable(reason, header.line, time_columns=["the date", "the time"])
    dates = [column for column in dates if not column.words & v.NOT_TIME] or dates
    dates.sort(key=lambda c: (_is_end(c), not _has_times(c), not c.words & v.TIME))
    clocks = sorted((c for c in header.columns if c.mostly(is_clock)), key=_is_end)
    layout = Layout(header, dates[0])
    if not _has_times(dates[0]):
        layout.clock = next(iter(clocks), None)
        layout.period = None if clocks else next(filter(_is_period, header.columns), None)
    if not layout.period and not _is_end(layout.clock or layout.date):
        layout.end_date = next(filter(_is_end, dates), None)
        layout.end_clock = next(filter(_is_end, clocks), None)
    return layout


def _is_end(column: Column) -> bool:
    return bool(column.words & v.END) and not column.words & v.START


def _has_times(column: Column) -> bool:
    stamps = (parse_stamp(halves(cell)[0]) for cell in column.sample)
    return any(stamp and stamp.clock and stamp.clock.minute for stamp in stamps)


def _is_period(column: Column) -> bool:
    numbering = v.HOUR_NUMBER | v.PERIOD_NUMBER
    return bool(column.words & numbering) and column.words <= numbering | v.PERIOD_EXTRAS


def _labels(layout: Layout, chosen: FileFormat) -> None:
    """The columns that say whose a row's value is, and of what kind."""
    if chosen.meter_column:
        layout.meter = layout.header.named(chosen.meter_column, "meter_column")
    elif not chosen.meter:
        ids = [column for column in _spare(layout) if _may_be_id(column)]
        for kind in v.METER:
            if found := [column for column in ids if column.words & kind]:
                layout.meter = min(found, key=lambda c: (not c.sample, len(c.words - v.METER[2])))
                break
    for column in _spare(layout):
        if column.unit or not column.heading:
            continue
        said = frozenset().union(*map(v.words, column.sample))
        if column.words <= v.SEASON:
            layout.season = column
        elif not column.numeric and any(map(_is_unit, column.sample)):
            layout.unit = layout.unit or column
        elif not column.numeric and _tells_channel(column, said):
            layout.channel = layout.channel or column
        elif column.words & v.QUALITY and (not column.numeric or len(column.words) <= 3):
            layout.quality.append(column)


def _is_unit(cell: str) -> bool:
    return (len(v.words(cell)) == 1 and unit_in(cell) not in (None, "W")) or cell == "W"


def _tells_channel(column: Column, said: frozenset[str]) -> bool:
    if column.words & v.CHANNEL:
        return bool(said & (v.IMPORT | v.EXPORT | v.NOT_LOAD))
    return bool(said & v.IMPORT and said & v.EXPORT)


def _may_be_id(column: Column) -> bool:
    if column.unit or column.words & v.NOT_METER or not column.words & frozenset().union(*v.METER):
        return False
    if not column.numeric or not column.sample:
        return True
    # "Meter 1" over numbers is that meter's readings, and an "id" that counts up is the row's.
    described = column.words <= frozenset().union(*v.METER, v.ID_EXTRAS)
    counts = all(a.isdecimal() and b == str(int(a) + 1) for a, b in pairwise(column.sample[:20]))
    return described and not (column.words == {"id"} and counts and len(column.sample) > 2)


def _day_rows(layout: Layout, spare: list[Column]) -> list[Values]:
    """Families of columns whose headings differ only in a time of day or a number."""
    if layout.clock or layout.period or _has_times(layout.date):
        return []
    families: dict[str, list[tuple[int, Column]]] = defaultdict(list)
    for column in spare:
        if (found := _SLOT.fullmatch(column.heading)) and not column.words & v.NOT_LOAD:
            label = halves(found[2])[0]
            clock = parse_clock(label) if len(label) > 3 else None
            number = clock.minute if clock else int(label.partition(":")[0])
            families[v.plain(f"{found[1]} {found[3]}")].append((number, column))
    values: dict[bool, Values] = {}
    for name, slots in families.items():
        if 23 <= len(slots) <= 300 and not v.words(name) & (v.QUALITY | v.NOT_ENERGY):
            export = bool(v.words(name) & v.EXPORT)
            if 2 * sum(column.numeric for _, column in slots) > len(slots):
                values.setdefault(export, Values(_in_day_order(slots, layout.header), export))
    return [values[export] for export in sorted(values)]


def _in_day_order(slots: list[tuple[int, Column]], header: Header) -> list[Column]:
    numbers = [number for number, _ in slots]
    if numbers[0] > numbers[len(numbers) // 2] or numbers[1] > numbers[2]:
        slots, numbers = slots[::-1], numbers[::-1]
    step = step_for(len(slots))
    strides = {(b - a) % DAY for a, b in pairwise(numbers)}
    by_clock = strides - {(step - 60) % DAY} == {step} and numbers[0] in (0, step)
    if (
        not step
        or len(slots) * step < DAY
        or not (by_clock or (strides == {1} and numbers[0] <= 1))
    ):
        raise Unreadable(
            f"the {len(slots)} columns from {quoted(slots[0][1].heading)} to "
            f"{quoted(slots[-1][1].heading)} are not one day from midnight. Export whole days.",
            header.line,
        )
    return [column for _, column in slots]


def _values(layout: Layout, spare: list[Column]) -> list[Values]:
    dialect, said = layout.header.dialect, [v.plain(column.heading) for column in spare]
    if found := matching(dialect.imports, said):
        return [Values([spare[found[0]]])]
    loads = [column for column in spare if _may_be_load(column)]
    exports = [spare[at] for at in matching(dialect.exports, said)]
    exports += [column for column in loads if column.words & v.EXPORT]
    named = [c for c in loads if not c.words <= v.VALUE | v.IMPORT | v.EXPORT | v.TOTAL]
    plain = [column for column in loads if column not in named and not column.words & v.TOTAL]
    described = len(named) == 1 and any(
        not column.numeric for column in spare if column not in loads
    )
    if not (layout.meter or dialect.marks or described) and _is_wide(named, plain):
        return _meter_columns(layout, named + plain if len(named) > 1 else named)
    imports = [column for column in loads if column not in exports]
    values = [Values([best]) for best in _best(imports, layout)]
    if not any(given.export for given in layout.values):
        values += [Values([best], export=True) for best in _best(exports, layout)]
    return values


def _may_be_load(column: Column) -> bool:
    if not column.heading or column.words & v.NOT_LOAD or _is_period(column):
        return False
    if column.unit:
        return column.numeric or column.words <= v.VALUE | v.IMPORT | v.EXPORT
    rate = column.words & {"kwh", "mwh"}
    return column.numeric and not rate and not column.words & (v.NOT_ENERGY | v.WEATHER)


def _is_wide(named: list[Column], plain: list[Column]) -> bool:
    if any(column.unit for column in plain):
        return sum(bool(column.unit) for column in named) > 1
    if len(named) == 1:
        return not plain and not named[0].words & (v.IMPORT | v.EXPORT | v.VALUE - v.NAME_TOO)
    return (len(named) > 1 and not plain) or sum(bool(column.unit) for column in named) > 1


def _meter_columns(layout: Layout, columns: list[Column]) -> list[Values]:
    if any(column.unit for column in columns):
        layout.left_out = [column for column in columns if not column.unit and column.sample]
        columns = [column for column in columns if column.unit]
    values: dict[tuple[str, bool], Values] = {}
    for column in columns:
        name = without_unit(column.heading)
        direction = _DIRECTION.search(name)
        meter, export = _DIRECTION.sub("", name), bool(direction and "ex" in direction[0].lower())
        if (meter, export) in values:
            reason = f"two columns are both the meter {quoted(meter)}. Rename or remove one."
            raise Unreadable(reason, layout.header.line)
        values[meter, export] = Values([column], export, meter)
    return list(values.values())


def _best(columns: list[Column], layout: Layout) -> list[Column]:
    """The one column that is most plainly the energy, if there is any."""

    def merit(column: Column) -> tuple[bool, ...]:
        energy = bool(column.unit) and not is_power(column.unit or "")
        return (
            bool(column.sample),
            bool(column.unit or column.words & (v.IMPORT | v.EXPORT | v.VALUE)),
            not column.words & (v.REGISTER | v.MAYBE_REGISTER),
            energy,
            bool(column.unit),
            bool(column.words & (v.IMPORT | v.EXPORT)),
        )

    ranked = sorted(columns, key=lambda column: merit(column)[1:] + merit(column)[:1], reverse=True)
    if len(ranked) > 1 and merit(ranked[0]) == merit(ranked[1]):
        raise Unreadable(
            f"both {quoted(ranked[0].heading)} and {quoted(ranked[1].heading)} may be the energy.",
            layout.header.line,
            **layout.mapping() | {"import_column": ranked[0].heading},
        )
    return ranked[:1]
