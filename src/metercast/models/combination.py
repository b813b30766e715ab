"""One base forecast a node from those of several models."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from metercast.arrays import Floats
from metercast.hierarchy.tree import Hierarchy
from metercast.masked import known_mean, or_zero, ratio
from metercast.section import Section


class CombinationSettings(Section):
    """The `[combination]` table."""

    window_days: int = Field(default=28, ge=0)
    """The days of past errors behind the weights."""


def combine(
    forecasts: Floats,
    past: Floats,
    actual: Floats,
    hierarchy: Hierarchy,
    names: Sequence[str],
    settings: CombinationSettings,
) -> tuple[Floats, Floats]:
    """The base forecast (nodes, 24) and the weights (models, nodes)."""
    days = slice(max(actual.shape[1] - settings.window_days, 0), None)
    miss = np.stack([known_mean(np.abs(actual[:, days] - one[:, days]), (1, 2)) for one in past])
    relative = ratio(miss, known_mean(miss, 0), 1.0)
    relative = np.where(np.isnan(relative), 1, relative)
    relative = (relative + relative.mean(axis=1, keepdims=True)) / 2
    hourly = (relative[..., None] + 1e-6) ** -8 * np.isfinite(forecasts)
    hourly = ratio(hourly, hourly.sum(axis=0))
    return (hourly * or_zero(forecasts)).sum(axis=0), or_zero(known_mean(hourly, 2))
