"""The cells of a weather file as times, stations and values in the project's units."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from metercast.errors import UserError
from metercast.readings.weather_settings import WeatherSettings
from metercast.readings.weather_times import read_times

# The names of each column, best first.
_NAMES = {
    "time": "timestamp dt_iso datetime date_time fecha_hora time hora",
    "date": "date fecha",
    "station": "station station_name station_id city_name city location location_id",
    "temperature": "temperature temperature_2m air_temperature temp temperatura",
    "humidity": "humidity relative_humidity_2m relativehumidity_2m relative_humidity humedad",
    "irradiance": "irradiance shortwave_radiation ghi solar_radiation",
    "pressure": "pressure pressure_msl surface_pressure",
    "wind_speed": "wind_speed wind_speed_10m windspeed_10m windspeed wind_speed_100m",
    "wind_direction": "wind_direction wind_direction_10m winddirection_10m wind_deg "
    "wind_direction_100m",
}
# Scale and offset by unit. The first is assumed where the header states none.
_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "temperature": {
        "c": (1, 0),
        "celsius": (1, 0),
        "k": (1, -273.15),
        "kelvin": (1, -273.15),
        "f": (5 / 9, -160 / 9),
        "fahrenheit": (5 / 9, -160 / 9),
    },
    "humidity": {"%": (1, 0)},
    "irradiance": {"w/m2": (1, 0), "wh/m2": (1, 0), "kw/m2": (1000, 0), "kj/m2": (1 / 3.6, 0)},
    "pressure": {"hpa": (1, 0), "mbar": (1, 0), "mb": (1, 0), "kpa": (10, 0), "pa": (0.01, 0)},
    "wind_speed": {
        "m/s": (1, 0),
        "km/h": (1 / 3.6, 0),
        "mph": (0.44704, 0),
        "mp/h": (0.44704, 0),
        "kn": (0.514444, 0),
    },
    "wind_direction": {"": (1, 0)},
}
_NO_VALUE = ("", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none")
_TOTAL = re.compile(r"(grand )?total|sum|average|mean|#", re.IGNORECASE)


@dataclass(frozen=True)
class _Column:
    index: int
    name: str
    unit: str


def read_table(
    rows: list[list[str]], name: str, zone: str, settings: WeatherSettings
) -> pd.DataFrame:
    """`station` and the variables, by UTC time. A file may hold several tables."""
    starts = [n for n, row in enumerate(rows) if _has_time_name(row)]
    headers = {start: _columns(rows[start]) for start in starts}
    offsets, tables = _utc_offsets(rows[: starts[0]] if starts else []), []
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        if headers[start].keys() & _UNITS.keys():
            cells = pd.DataFrame(rows[start + 1 : end], range(start + 2, end + 1), dtype="str")
            tables.append(_table(cells, headers[start], offsets, name, zone, settings))
    if not tables:
        raise UserError(
            f"{name} has no weather header. It needs `timestamp` and any of: {', '.join(_UNITS)}."
        )
    return pd.concat(tables)


def _table(
    cells: pd.DataFrame,
    columns: dict[str, _Column],
    offsets: dict[str, float],
    name: str,
    zone: str,
    settings: WeatherSettings,
) -> pd.DataFrame:
    """`cells` is indexed by row number."""
    text = cells.reindex(columns=[column.index for column in columns.values()])
    text = text.set_axis(list(columns), axis=1).fillna("").astype("str")
    text = text.apply(lambda column: column.str.strip()) if len(text) else text
    if "date" in text:
        text["time"] = (text["date"] + " " + text.get("time", "")).str.strip()
    variables = [variable for variable in columns if variable in _UNITS]
    numbers = text[variables].apply(lambda column: column.str.contains(r"\d")).any(axis=1)
    # What is left out: blank rows, a row of units, notes and totals.
    dated = text["time"].str.contains(r"\d\d") & ~text["time"].str.match(_TOTAL)
    units = text[~dated].head(1) if len(text) and not dated.iloc[0] else text[:0]
    stray = text["time"][~dated & numbers & ~text.index.isin(units.index)]
    if len(stray := stray[(stray != "") & ~stray.str.match(_TOTAL)]):
        raise UserError(f"{name}, row {stray.index[0]}: '{stray.iloc[0]}' is not a time.")
    text = text[dated & numbers]
    station = text.get("station", pd.Series("", text.index, "str")).str.casefold()
    names = {column.name for column in columns.values()}
    open_meteo = any(re.search(r"_\d+m$|^shortwave_|_msl$", column) for column in names)
    clock = settings.timezone or zone
    if (
        offsets
        or (open_meteo and not settings.timezone)
        or columns.get("time", _NONE).unit == "utc"
    ):
        clock = "UTC"
    times = read_times(text["time"], station, clock, name, settings.date_order)
    if offsets and not text["time"].str.isdigit().all():
        seconds = station.map(offsets).fillna(next(iter(offsets.values())))
        times = times - pd.to_timedelta(seconds.to_numpy(float), unit="s")
    table = pd.DataFrame({"station": station.to_numpy()}, times)
    for variable in variables:
        column = columns[variable]
        unit = column.unit or "".join(_unit(cell) for cell in units[variable])
        if not unit and column.name == "temp" and "dt_iso" in names:
            unit = "k"  # OpenWeather's own.
        scale, offset = _conversion(variable, unit, name)
        table[variable] = _numbers(text[variable], name, column.name) * scale + offset
    if "shortwave_radiation" in names and "irradiance" in variables:
        # Open-Meteo gives the mean of the hour before.
        sun = table[["station"]].assign(irradiance=table.pop("irradiance"))
        table = pd.concat([table, sun.shift(-1, freq="h")])
    return table[table.index.notna()]


_NONE = _Column(-1, "", "")
_TIME_NAMES = re.compile(r"\W*(time|date|dt_iso|fecha)", re.IGNORECASE)


def _has_time_name(row: list[str]) -> bool:
    first = next((cell for cell in row if cell), "")
    if first[:1].isdigit() or not any(map(_TIME_NAMES.match, row)):
        return False
    return bool(_columns(row).keys() & {"time", "date"})


def _columns(header: list[str]) -> dict[str, _Column]:
    found: dict[str, _Column] = {}
    for index, cell in enumerate(header):
        title, unit = [*re.split(r"[(\[]", cell, maxsplit=1), ""][:2]
        key = "_".join(re.findall(r"[^\W_]+", title.casefold()))
        stem, _, suffix = key.rpartition("_")
        if not unit and suffix in ("c", "k", "f", "utc", "hpa"):
            key, unit = stem, suffix
        found.setdefault(key, _Column(index, key, _unit(unit)))
    return {
        role: found[known[0]]
        for role, names in _NAMES.items()
        if (known := [key for key in names.split() if key in found])
    }


def _unit(text: str) -> str:
    """
    >>> _unit("°C)"), _unit("W/m²"), _unit("deg F")
    ('c', 'w/m2', 'f')
    """
    text = text.casefold().replace("²", "2").replace("â", "")
    return re.sub(r"degrees|deg|[^a-z0-9/%]", "", text)


def _conversion(variable: str, unit: str, name: str) -> tuple[float, float]:
    known = _UNITS[variable]
    if unit and unit not in known:
        raise UserError(
            f"{name}: '{unit}' is not a known unit of {variable}. "
            f"Use one of: {', '.join(key or 'degrees' for key in known)}."
        )
    return known[unit or next(iter(known))]


def _utc_offsets(preamble: list[list[str]]) -> dict[str, float]:
    """Open-Meteo's location block: the one fixed offset of each place's stamps."""
    rows = [[cell.strip().casefold() for cell in row] for row in preamble]
    for number, header in enumerate(rows):
        if "utc_offset_seconds" in header:
            places = [dict(zip(header, row, strict=False)) for row in rows[number + 1 :]]
            return {
                place.get("location_id", ""): float(seconds)
                for place in places
                if re.fullmatch(r"-?\d{1,5}(\.0*)?", seconds := place.get("utc_offset_seconds", ""))
            }
    return {}


def _numbers(text: pd.Series, name: str, column: str) -> np.ndarray:
    """A lone point or comma is the decimal mark: no weather value has a grouped thousand alone."""
    plain = text.str.replace("\u2212", "-").str.replace("[ '%\u00a0\u202f]", "", regex=True)
    grouped = plain.str.contains(",", regex=False) & plain.str.contains(".", regex=False)
    plain = plain.mask(grouped, plain.str.replace(r"^(-?\d+)[.,]", r"\1", regex=True))
    values = pd.to_numeric(plain.str.replace(",", "."), errors="coerce")
    if len(bad := text[values.isna() & ~text.str.casefold().isin(_NO_VALUE)]):
        raise UserError(
            f"{name}, row {bad.index[0]}: '{bad.iloc[0]}' under {column} is not a number. "
            "Correct it or leave the cell empty."
        )
    return values.to_numpy(float, na_value=np.nan)
