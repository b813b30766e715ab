"""What a node's own past says about a day, as departures from the tracker's forecast."""

from dataclasses import dataclass

import numpy as np

from metercast.arrays import Ints
from metercast.history import History
from metercast.models.adaptive.kalman import Singles
from metercast.models.adaptive.like_days import same_kind, same_weekday
from metercast.models.adaptive.tracker import Dynamics, track


@dataclass(frozen=True)
class Evidence:
    """Arrays of (nodes, days, 24), or with one slot where all hours share a value."""

    base: Singles
    """The tracker's forecast in kWh."""
    unit: Singles
    """The size of its recent errors in kWh; always positive."""
    signals: dict[str, Singles]
    """Departures from `base`, in `unit`s, that may carry over to the day."""
    traits: dict[str, Singles]
    """What sort of node and hour this is, free of scale."""


def gather(history: History, dynamics: Dynamics, days: Ints) -> Evidence:
    """The evidence for each of `days`, from what was known at its own cut-off."""
    calendar, horizon = history.calendar, history.horizon
    last = days - horizon
    recent = np.maximum(last - np.arange(28)[:, None], 0)
    kind, weekday = same_kind(calendar, days, horizon, 5), same_weekday(calendar, days, horizon, 4)
    has_year = days - calendar.year_lag[days] >= 14
    year = np.where(has_year, days - calendar.year_lag[days], last)
    sources = np.vstack([recent[:3], kind, weekday, year])
    forecast, effects = track(history, dynamics, days, sources)

    def load(at: Ints) -> Singles:
        return history.load[:, at].astype(np.float32).swapaxes(0, 1)

    errors = ((history.load - forecast[:, : history.known]) * history.observed).astype(np.float32)

    def error(at: Ints) -> Singles:
        return errors[:, at].swapaxes(0, 1)

    base, raw = forecast[:, days], load(sources)
    moved = raw + effects - base
    month = error(recent)
    spread = np.abs(month).mean(axis=0)
    size = _day(np.abs(raw).mean(axis=0))
    unit = _day(spread) + 0.002 * size + np.float32(1e-6)
    around = np.clip(year + np.arange(-3, 4)[:, None], 0, last)
    yr = has_year[:, None]
    yk = same_kind(calendar, year, horizon, 5)
    yw = same_weekday(calendar, year, horizon, 4)
    lk = load(yk)
    lw = load(yw)
    ymask = yr * history.observed[:, year]
    km = _median(moved[3:8])
    hourly = {
        "last": moved[0],
        "second": moved[1],
        "third": moved[2],
        "kind": moved[3],
        "kind2": moved[4],
        "kind_median": km,
        "kind_median3": _median(moved[3:6]),
        "week": moved[8],
        "week2": moved[9],
        "week_median": _median(moved[8:12]),
        "raw_last": raw[0] - base,
        "raw_kind": raw[3] - base,
        "raw_kind_median": _median(raw[3:8]) - base,
        "raw_week": raw[8] - base,
        "raw_week_median": _median(raw[8:12]) - base,
        "error": month[0],
        "error_kind": error(kind[:1])[0],
        "error_week": error(weekday[:1])[0],
        "error_weeks": _median(error(weekday)),
        "error_7": month[:7].mean(axis=0),
        "error_28": _median(month),
        "year": moved[12] * ymask,
        "year_error": errors[:, year] * ymask,
        "year_errors": _median(error(around)) * ymask,
        "year_step": (raw[12] - _median(lk) + _median(raw[3:8]) - base) * ymask,
        "year_wstep": (raw[12] - _median(lw) + _median(raw[8:12]) - base) * ymask,
    }
    signals = dict(hourly)
    for name in (
        "last",
        "second",
        "kind",
        "kind_median",
        "week",
        "week_median",
        "raw_kind",
        "raw_kind_median",
        "error",
        "error_7",
        "error_week",
        "year",
        "year_error",
        "year_errors",
        "year_step",
    ):
        signals[f"{name}_day"] = _day(hourly[name])
    for name in ("last", "kind", "kind_median", "week_median", "year_error"):
        signals[f"{name}_near"] = _near(hourly[name])
    signals["base_near"] = _near(base) - base
    signals["last_hour"] = moved[0][..., -1:]
    signals["last_evening"] = _day(moved[0][..., -5:])
    signals["last_night"] = _day(moved[0][..., :6])
    signals["last_noon"] = _day(moved[0][..., 10:16])
    signals["late_change"] = (raw[0] + effects[0] - raw[1] - effects[1])[..., -3:].mean(
        axis=-1, keepdims=True
    )
    low, high = raw.min(axis=0), raw.max(axis=0)
    traits = {
        "noise": unit / (size + unit),
        "hour_noise": spread / unit,
        "new_noise": _day(np.abs(month[:3]).mean(axis=0)) / unit,
        "kind_range": np.ptp(moved[3:8], axis=0) / unit,
        "height": base / (size + unit),
        "above_low": (base - low) / unit,
        "below_high": (high - base) / unit,
        "above_floor": (base - _median(raw[3:8]).min(axis=-1, keepdims=True)) / unit,
        "shape": (base - _day(base)) / unit,
        "swing": np.ptp(_median(raw[3:8]), axis=-1, keepdims=True) / unit,
        "slope": np.gradient(base, axis=-1) / unit,
    }
    return Evidence(base, unit, {name: v / unit for name, v in signals.items()}, traits)


def _day(values: Singles) -> Singles:
    return values.mean(axis=-1, keepdims=True)


def _near(values: Singles) -> Singles:
    """The mean of the hours before and after."""
    return (values[..., np.r_[1, 0:23]] + values[..., np.r_[1:24, 22]]) / 2


def _median(values: Singles) -> Singles:
    ordered, count = np.sort(values, axis=0), len(values)
    return (ordered[count // 2] + ordered[(count - 1) // 2]) / 2
