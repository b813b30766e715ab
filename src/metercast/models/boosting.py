"""Gradient-boosted trees, one model for all nodes."""

import lightgbm
import numpy as np
from pydantic import Field

from metercast.arrays import Floats, Ints
from metercast.clock import SLOTS
from metercast.history import History
from metercast.models.adaptive.drivers import lagging, rest, season
from metercast.models.adaptive.evidence import Evidence, gather
from metercast.models.adaptive.tracker import STEADY, first_observed
from metercast.models.base import Model, Span
from metercast.models.training_days import in_season


class Boosting(Model):
    """Corrects the tracker's forecast with trees that learn from all nodes at once."""

    pooled = True
    space = {"trees": Span(50, 600, log=True)}

    trees: int = Field(default=150, ge=1)
    leaves: int = Field(default=31, ge=2)
    learning_rate: float = Field(default=0.08, gt=0, le=1)
    rows: int = Field(default=120_000, ge=1000)

    def fit(self, history: History) -> dict[str, np.ndarray]:
        rng = np.random.default_rng(0)
        days = np.flatnonzero(in_season(history))
        days = days[days >= history.horizon]
        share = self.rows / (history.nodes * max(len(days), 1) * SLOTS)
        xs, ys = [], []
        for start in range(0, history.nodes, 16):
            block = history.select(slice(start, start + 16))
            some = days[rng.random(len(days)) < 4 * share]
            evidence = gather(block, STEADY, some)
            settled = some >= first_observed(block)[:, None] + 7 + history.horizon
            keep = block.observed[:, some] & settled[..., None]
            keep &= rng.random(keep.shape) < max(share, 0.25)
            xs.append(_table(block, evidence, some, keep))
            ys.append(((block.load[:, some] - evidence.base) / evidence.unit)[keep])
        y = np.concatenate(ys)
        if len(y) < 100:
            return {"booster": np.zeros(0, np.uint8)}
        settings = {
            "objective": "huber",
            "alpha": 0.7,
            "learning_rate": self.learning_rate,
            "num_leaves": self.leaves,
            "min_data_in_leaf": 50,
            "feature_fraction": 0.3,
            "max_bin": 63,
            "num_threads": 1,
            "deterministic": True,
            "force_col_wise": True,
            "verbose": -1,
        }
        booster = lightgbm.train(settings, lightgbm.Dataset(np.concatenate(xs), y), self.trees)
        return {"booster": np.frombuffer(booster.model_to_string().encode(), np.uint8)}

    def predict(self, state: dict[str, np.ndarray], history: History) -> Floats:
        days = np.array([history.target])
        evidence = gather(history, STEADY, days)
        if not len(state["booster"]):
            return evidence.base[:, 0].astype(float)
        booster = lightgbm.Booster(model_str=state["booster"].tobytes().decode())
        table = _table(history, evidence, days, np.ones(evidence.base.shape, bool))
        correction = np.reshape(booster.predict(table, num_threads=1), (-1, SLOTS))
        return evidence.base[:, 0] + evidence.unit[:, 0] * correction


def _context(history: History, days: Ints) -> dict[str, np.ndarray]:
    c, last = history.calendar, days - history.horizon
    off = rest(c)
    daily = {
        "weekday": c.weekday[days],
        "off": off[days],
        "last_off": off[last],
        "prev_off": off[days - 1],
        "holiday": c.holiday[days],
        "year_end": c.year_end[days],
        "closed": c.closed[days],
        "to": c.to_holiday[days],
        "since": c.since_holiday[days],
        "season": season(c)[days] % (2 * np.pi),
    }
    out = {name: v[:, None] for name, v in daily.items()}
    out |= {
        "hour": np.arange(SLOTS),
        "sun": c.sun[days],
        "daylight_change": c.daylight[days] - c.daylight[last],
    }
    for name in ("temperature", "irradiance"):
        if name in history.weather:
            v = lagging(history.weather[name], 2)
            out |= {
                name: v[days],
                f"{name}_change": v[days] - v[last],
                f"{name}_day_change": (v[days] - v[last]).mean(1, keepdims=True),
            }
    return out


def _table(history: History, evidence: Evidence, days: Ints, keep: np.ndarray) -> np.ndarray:
    columns = evidence.signals | evidence.traits | _context(history, days)
    return np.stack(
        [np.broadcast_to(v, keep.shape)[keep] for v in columns.values()], axis=1, dtype=np.float32
    )
