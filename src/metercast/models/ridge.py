"""A robust ridge regression for each node and hour."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from metercast.arrays import Floats
from metercast.history import History
from metercast.models.adaptive.evidence import HISTORY_DAYS, gather, target_days
from metercast.models.adaptive.linear import fit_hours
from metercast.models.adaptive.tracker import QUICK
from metercast.models.base import Model, Space, Span

_TRAINING_DAYS = 550
_BLOCK = 32
"""Nodes whose training rows are in memory together."""


class Ridge(Model):
    """The tracker's forecast, corrected by a linear function of the node's own recent past.

        forecast(h) = base(h) + unit x signals(h) . (shared + own(h))

    Both sets of coefficients are shrunk to zero, so a short history gives the tracker alone.
    """

    space: ClassVar[Space] = {
        "penalty": Span(50.0, 20_000.0, log=True),
        "hour_penalty": Span(10.0, 5_000.0, log=True),
        "half_life_days": Span(90.0, 3_000.0, log=True),
    }

    penalty: float = Field(default=1000.0, gt=0)
    """Shrinks the coefficients that all hours share."""
    hour_penalty: float = Field(default=100.0, gt=0)
    """Shrinks each hour's departure from them."""
    half_life_days: float = Field(default=700.0, gt=0)
    """The age at which a training day counts half."""

    @property
    def history_days(self) -> int:
        return HISTORY_DAYS

    def fit(self, history: History) -> dict[str, np.ndarray]:
        """`coefficients` is (nodes, 24, signals); a history without a training day has none."""
        days = target_days(history)[-_TRAINING_DAYS:]
        if not len(days):
            return {}
        fading = 0.5 ** ((history.known - days) / self.half_life_days)
        coefficients = []
        for start in range(0, history.nodes, _BLOCK):
            block = history.select(slice(start, start + _BLOCK))
            evidence = gather(block, QUICK, days)
            misses = evidence.in_units(block.load[:, days])
            weights = (evidence.usable(block, days) * fading[:, None]).astype(np.float32)
            for node in range(block.nodes):
                x = np.stack(np.broadcast_arrays(*(v[node] for v in evidence.signals)))
                rows = x.T.copy(), misses[node].T.copy(), weights[node].T.copy()
                coefficients.append(fit_hours(*rows, self.penalty, self.hour_penalty))
        return {"coefficients": np.array(coefficients)}

    def predict(self, state: dict[str, np.ndarray], history: History) -> Floats:
        evidence = gather(history, QUICK, np.array([history.target]))
        x = np.stack(np.broadcast_arrays(*evidence.signals), axis=-1)[:, 0]
        return evidence.corrected((x * state.get("coefficients", 0)).sum(axis=-1))
