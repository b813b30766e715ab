"""Which known days a model learns from."""

import numpy as np

from metercast.arrays import Bools, Ints
from metercast.history import History

FEWEST = 14
"""With fewer days of its season behind it, a seasonal model learns from every day."""


def in_season(history: History) -> Bools:
    """(known,) the days that may be training targets."""
    trainable = history.trainable
    return trainable if trainable.sum() >= FEWEST else np.ones_like(trainable)


def spliced_season(history: History, count: int) -> Ints:
    """The last `count` days in season, less any that would break the order of the weekdays."""
    days: list[int] = []
    for day in np.flatnonzero(in_season(history))[::-1]:
        if not days or (days[-1] - day) % 7 == 1:
            days.append(day)
    return np.array(days[:count][::-1])
