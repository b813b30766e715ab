"""What a node's own past says about a day, as departures from the tracker's forecast."""

from dataclasses import dataclass

import numpy as np

from metercast.arrays import Bools, Floats, Ints
from metercast.clock import SLOTS
from metercast.history import History
from metercast.models.adaptive.kalman import Singles
from metercast.models.adaptive.like_days import same_kind, same_weekday
from metercast.models.adaptive.tracker import Dynamics, first_observed, track
from metercast.models.training_days import in_season

_MONTH = 28
_SETTLING = 7
_HOURS = np.arange(SLOTS, dtype=np.float32)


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

    def in_units(self, load: Floats) -> Singles:
        """The correction that would have given `load`."""
        return ((load - self.base) / self.unit).astype(np.float32)

    def corrected(self, correction: np.ndarray) -> Floats:
        """(nodes, 24) kWh for the last day, from a correction in `unit`s."""
        return self.base[:, -1] + self.unit[:, -1] * correction.astype(float)


def target_days(history: History) -> Ints:
    """The known days to learn from: in season, and with a week of history behind them."""
    days = np.flatnonzero(in_season(history))
    return days[days >= _SETTLING + history.gap_days]


def usable(history: History, days: Ints) -> Bools:
    """(nodes, days, 24) the hours that were read, a week or more after a node's first."""
    settled = days >= first_observed(history)[:, None] + _SETTLING + history.gap_days
    return history.observed[:, days] & settled[..., None]


def gather(history: History, dynamics: Dynamics, days: Ints) -> Evidence:
    """The evidence for each of `days`, which rise, from what was known at its own cut-off."""
    calendar, horizon = history.calendar, history.horizon
    last = days - horizon
    kind, weekday = same_kind(calendar, days, horizon, 5), same_weekday(calendar, days, horizon, 4)
    year = days - calendar.year_lag[days]
    has_year = year >= 14
    year = np.where(has_year, year, last)
    sources = np.vstack([last, np.maximum(last - 1, 0), kind, weekday, year])
    forecast, effects = track(history, dynamics, days, sources)

    def load(at: Ints) -> Singles:
        return history.load[:, at].astype(np.float32)

    def error(at: Ints) -> Singles:
        return (load(at) - forecast[:, at]) * history.observed[:, at]

    base = forecast[:, days]
    raw = [load(at) - base for at in sources]
    moved = [day + effect for day, effect in zip(raw, effects, strict=True)]
    usual = _median(raw[2:7])
    size = _day(np.abs(base + usual) + np.abs(base)) / 2
    spread = _recent_error(history, forecast, last, size)
    unit = _day(spread)
    low, high = np.min(raw, axis=0), np.max(raw, axis=0)
    ymask = has_year[:, None] * history.observed[:, year]

    def squash(v):
        return 2 * unit * np.tanh(v / (2 * unit))

    year_kind = _median([load(at) for at in same_kind(calendar, year, horizon, 5)])
    hourly = {
        "last": moved[0],
        "second": moved[1],
        "kind": moved[2],
        "kind2": moved[3],
        "kind_median": _median(moved[2:7]),
        "week": moved[7],
        "week_median": _median(moved[7:11]),
        "raw_last": raw[0],
        "raw_kind": raw[2],
        "raw_kind_median": usual,
        "raw_week": raw[7],
        "raw_week_median": _median(raw[7:11]),
        "error": error(last),
        "error_week": error(weekday[0]),
        "too_low": np.maximum(low, 0),
        "too_high": np.minimum(high, 0),
        "year": squash(moved[11]) * ymask,
        "year_error": squash(error(year)) * ymask,
        "year_errors": sum(squash(error(np.clip(year + n, 0, last))) for n in (-2, -1, 1, 2))
        / 2
        * ymask,
        "year_step": squash(raw[11] + base - year_kind + usual) * ymask,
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
    signals["late_change"] = _day((moved[0] - moved[1])[..., -3:])
    for hours in (2, 8):
        signals[f"dec_hour_{hours}"] = 2 * signals["last_hour"] * np.exp(-_HOURS / hours)
        signals[f"dec_change_{hours}"] = 2 * signals["late_change"] * np.exp(-_HOURS / hours)
    floor = (base + usual).min(axis=-1, keepdims=True)
    traits = {
        "noise": unit / (size + unit),
        "hour_noise": spread / unit,
        "new_noise": _day(np.abs(hourly["error"])) / unit,
        "kind_range": np.ptp(moved[2:7], axis=0) / unit,
        "height": base / (size + unit),
        "low": low / unit,
        "high": high / unit,
        "above_floor": (base - floor) / unit,
        "shape": (base - _day(base)) / unit,
        "swing": np.ptp(base + usual, axis=-1, keepdims=True) / unit,
        "slope": np.gradient(base, axis=-1) / unit,
        "effect_kind": effects[2] / unit,
        "effect_kind_day": _day(effects[2]) / unit,
        "effect_week": effects[7] / unit,
    }
    return Evidence(base, unit, {name: v / unit for name, v in signals.items()}, traits)


def _recent_error(history: History, forecast: Singles, last: Ints, size: Singles) -> Singles:
    """The mean absolute error of each hour over the month up to each of `last`.

    One made-up error of 2% of the load keeps it sensible where nothing was read.
    """
    start = max(last[0] - _MONTH + 1, 0)
    span = slice(start, last[-1] + 1)
    seen = history.observed[:, span]
    ends, begins = last + 1 - start, np.maximum(last + 1 - start - _MONTH, 0)

    def monthly(values: np.ndarray) -> np.ndarray:
        running = np.pad(values, ((0, 0), (1, 0), (0, 0))).cumsum(axis=1)
        return running[:, ends] - running[:, begins]

    total = monthly(np.abs(history.load[:, span] - forecast[:, span]) * seen)
    return ((total + 0.02 * size) / (monthly(seen) + 1) + 1e-6).astype(np.float32)


def _day(values: Singles) -> Singles:
    return values.mean(axis=-1, keepdims=True)


def _near(values: Singles) -> Singles:
    """The mean of the hours before and after."""
    return (values[..., np.r_[1, 0:23]] + values[..., np.r_[1:24, 22]]) / 2


def _median(values: list[Singles]) -> Singles:
    """Of a few large arrays; exchanging them pairwise is many times faster than `np.median`."""
    v = list(values)
    for turn in range(len(v)):
        for i in range(turn % 2, len(v) - 1, 2):
            v[i], v[i + 1] = np.minimum(v[i], v[i + 1]), np.maximum(v[i], v[i + 1])
    return (v[len(v) // 2] + v[(len(v) - 1) // 2]) / 2
