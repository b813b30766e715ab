"""Quantiles around the reconciled forecast, from coherent samples of past errors."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from metercast.arrays import Floats, Ints
from metercast.hierarchy.tree import Hierarchy
from metercast.masked import known_mean
from metercast.reconciliation.methods import reconciled_errors


def quantiles(
    method: str,
    hierarchy: Hierarchy,
    point: Floats,
    errors: Floats,
    actual: Floats,
    probabilities: Sequence[float],
    non_negative: bool,
    silent_days: Ints,
) -> Floats:
    """(probabilities, nodes, 24) around the reconciled forecast `point` (nodes, 24)."""
    scale = known_mean(np.abs(reconciled_errors(method, hierarchy, point, errors, actual)), 1)
    scale = np.where(np.isnan(scale), 0.1 * np.abs(point), scale)
    scale *= 1.25 * np.sqrt(1 + silent_days / 7)[:, None]
    out = point + ndtri(np.asarray(probabilities))[:, None, None] * scale
    return np.maximum(out, 0) if non_negative else out
