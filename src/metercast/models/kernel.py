"""Nadaraya-Watson regression over whole days."""

from typing import Any

import numpy as np
from pydantic import Field

from metercast.arrays import Floats
from metercast.history import History
from metercast.masked import ratio
from metercast.models.adaptive.drivers import acting_weekday, rest, season
from metercast.models.adaptive.like_days import same_kind
from metercast.models.base import Model, Span
from metercast.models.training_days import in_season

_CANDIDATES = 64


class Kernel(Model):
    """A weighted mean of similar past days, each moved to the node's present level."""

    space = {"bandwidth": Span(0.3, 3.0, log=True)}

    bandwidth: float = Field(default=1.0, gt=0)
    day_off_weight: float = Field(default=5.0, ge=0)
    weekday_weight: float = Field(default=1.0, ge=0)
    season_weight: float = Field(default=1.0, ge=0)
    age_weight: float = Field(default=1.0, ge=0)
    temperature_weight: float = Field(default=0.3, ge=0)
    load_weight: float = Field(default=1.0, ge=0)
    carry: float = Field(default=0.8, ge=0, le=1)

    def predict(self, state: Any, history: History) -> Floats:
        c, t, horizon = history.calendar, history.target, history.horizon
        days = np.flatnonzero(in_season(history))
        days = days[days >= horizon]
        if not len(days):
            return np.full((history.nodes, 24), np.nan)
        off, weekday, year = rest(c), acting_weekday(c), season(c)
        far = (self.day_off_weight * (off[days] - off[t])) ** 2
        far += self.weekday_weight**2 * (weekday[days] != weekday[t])
        far += self.season_weight**2 * 2 * (1 - np.cos(year[days] - year[t]))
        far += self.age_weight**2 * np.log((t - days) / horizon) / 3
        if "temperature" in history.weather:
            heat = history.weather["temperature"].mean(axis=1)
            far += (self.temperature_weight * (heat[days] - heat[t])) ** 2
        best = np.argsort(far, kind="stable")[:_CANDIDATES]
        days, far = days[best], far[best]
        before = history.load[:, same_kind(c, np.r_[days, t], horizon, 3)].mean(axis=1)
        change = before[:, -1:] - before[:, :-1]
        apart = np.abs(change).mean(axis=2)
        far = far + self.load_weight**2 * ratio(apart, np.median(apart, axis=1, keepdims=True), 0)
        far = (far - far.min(axis=1, keepdims=True)) / (2 * self.bandwidth**2)
        weights = np.exp(-far)[..., None] * history.observed[:, days]
        moved = history.load[:, days] + self.carry * change
        return ratio((weights * moved).sum(axis=1), weights.sum(axis=1))
