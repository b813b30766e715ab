"""A robust ridge regression for each node and hour."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from metercast.arrays import Floats
from metercast.clock import SLOTS
from metercast.history import History
from metercast.models.adaptive.evidence import Evidence, gather
from metercast.models.adaptive.kalman import Singles
from metercast.models.adaptive.tracker import QUICK, first_observed
from metercast.models.base import Model, Span
from metercast.models.training_days import in_season

_BLOCK = 32
_HUBER = 0.7


class Ridge(Model):
    """Corrects the tracker's forecast with a linear function of the node's recent past."""

    space = {"penalty": Span(30.0, 10000.0, log=True)}

    penalty: float = Field(default=500.0, gt=0)
    hour_penalty: float = Field(default=200.0, gt=0)
    half_life_days: float = Field(default=500.0, gt=0)

    def fit(self, history: History) -> dict[str, np.ndarray]:
        days = np.flatnonzero(in_season(history))
        days = days[days >= history.horizon]
        fading = 0.5 ** ((history.known - days) / self.half_life_days)
        coefficients = []
        for start in range(0, history.nodes, _BLOCK):
            block = history.select(slice(start, start + _BLOCK))
            evidence = gather(block, QUICK, days)
            misses = (block.load[:, days] - evidence.base) / evidence.unit
            settled = days >= first_observed(block)[:, None] + 7 + history.horizon
            weights = block.observed[:, days] * (settled * fading)[..., None]
            coefficients += map(self._solve, _designs(evidence), misses, weights)
        return {"coefficients": np.array(coefficients, np.float32)}

    def predict(self, state: dict[str, np.ndarray], history: History) -> Floats:
        evidence = gather(history, QUICK, np.array([history.target]))
        x = np.stack(np.broadcast_arrays(*evidence.signals.values()), axis=-1)[:, 0]
        correction = (x * state["coefficients"]).sum(axis=-1)
        return (evidence.base[:, 0] + evidence.unit[:, 0] * correction).astype(float)

    def _solve(self, x: Singles, misses: Floats, weights: Floats) -> Floats:
        y, weights = misses.T.astype(np.float32), weights.T.astype(np.float32)
        hours, eye = np.arange(SLOTS), np.eye(x.shape[-1])
        near = np.exp(-np.abs(hours - hours[:, None]) / 1.5)
        weights = weights / np.maximum(1, np.abs(x).mean(axis=-1) / 3)
        left = y
        for _ in range(2):
            root = np.sqrt(weights * _HUBER / np.maximum(np.abs(left), _HUBER))
            z = x * root[..., None]
            gram = (z.swapaxes(1, 2) @ z).astype(float)
            moment = ((y * root)[:, None] @ z)[:, 0].astype(float)
            shared = np.linalg.solve(gram.sum(0) + self.penalty * eye, moment.sum(0))
            local = (near @ gram.reshape(SLOTS, -1)).reshape(gram.shape) + self.hour_penalty * eye
            own = np.linalg.solve(local, (near @ (moment - gram @ shared))[..., None])[..., 0]
            left = y - (x @ (shared + own).astype(np.float32)[..., None])[..., 0]
        return shared + own


def _designs(evidence: Evidence) -> Iterator[Singles]:
    for node in range(len(evidence.base)):
        columns = np.broadcast_arrays(*(v[node].T for v in evidence.signals.values()))
        yield np.stack(columns, axis=-1)
