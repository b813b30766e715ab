"""The compiled loops of the running regression. `tracker` states the model."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from metercast.arrays import Bools, Floats, Ints

Singles = NDArray[np.float32]
PASSING, LEVEL = 0, 1
"""The places of the two states whose regressor is a constant."""

_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})


@_compiled
def gains(x: Singles, prior: Floats, drift: Floats, persistence: float) -> tuple[Singles, Singles]:
    """Kalman gains (days, p, 24) and the innovations' standard deviations (days, 24).

    `x` is (days, p, 24). Neither result depends on the load, so all nodes share them.
    """
    days, p, slots = x.shape
    gain, deviation = np.empty_like(x), np.empty((days, slots), np.float32)
    lower, u, s = np.zeros((p, p, slots)), np.empty((p, slots)), np.empty(slots)
    for i in range(p):
        for h in range(slots):
            lower[i, i, h] = prior[i]
    for t in range(days):
        u[:] = 0.0
        s[:] = 1.0
        for j in range(p):
            if x[t, j].any():
                for i in range(p):
                    row, column = max(i, j), min(i, j)
                    for h in range(slots):
                        u[i, h] += lower[row, column, h] * x[t, j, h]
        for i in range(p):
            for h in range(slots):
                s[h] += u[i, h] * x[t, i, h]
        for h in range(slots):
            deviation[t, h] = np.sqrt(s[h])
            s[h] = 1 / np.sqrt(s[h])
        for i in range(p):
            for h in range(slots):
                u[i, h] *= s[h]
                gain[t, i, h] = u[i, h] * s[h]
            for j in range(i + 1):
                for h in range(slots):
                    lower[i, j, h] -= u[i, h] * u[j, h]
            for h in range(slots):
                lower[i, PASSING, h] *= persistence if i else persistence**2
                lower[i, i, h] += drift[i]
    return gain, deviation


@_compiled
def follow(
    load: Floats,
    observed: Bools,
    x: Singles,
    gain: Singles,
    deviation: Singles,
    rules: tuple[float, float, float, float],
    days: Ints,
    sources: Ints,
) -> tuple[Singles, Singles]:
    """Every day's forecast (nodes, days, 24), and the effects (lags, nodes, len(days), 24).

    An effect is how much more the coefficients expect on one of `days` than on one of its
    `sources` (lags, len(days)). Nodes are the inner loop, which is the one that vectorises.
    """
    persistence, limit, to_passing, to_level = rules
    nodes, known, slots = load.shape
    horizon, p = len(x) - known, x.shape[1]
    forecast = np.zeros((nodes, len(x), slots), np.float32)
    effects = np.zeros((len(sources), nodes, len(days), slots), np.float32)
    state = np.zeros((slots, p, nodes), np.float32)
    expected, noise = np.zeros((slots, nodes), np.float32), np.zeros((slots, nodes), np.float32)
    miss, ahead = np.empty(nodes, np.float32), np.empty(nodes, np.float32)
    for h in range(slots):
        for n in range(nodes):
            state[h, LEVEL, n] = expected[h, n] = load[n, 0, h]
    wanted = np.full(len(x), -1)
    for index in range(len(days)):
        wanted[days[index]] = index
    for t in range(known):
        rate, target = max(1 / (t + 1), 0.05), t + horizon
        for h in range(slots):
            b, spread = state[h], deviation[t, h]
            for n in range(nodes):
                whole = (load[n, t, h] - expected[h, n]) * observed[n, t, h]
                noise[h, n] += rate * observed[n, t, h] * (abs(whole) / spread - noise[h, n])
                most = limit * noise[h, n] * spread
                miss[n] = min(max(whole, -most), most)
                b[LEVEL, n] += to_level * (whole - miss[n])
                passing = b[PASSING, n] + gain[t, PASSING, h] * miss[n]
                passing += to_passing * (whole - miss[n])
                b[PASSING, n] = expected[h, n] = persistence * passing
                ahead[n] = persistence**horizon * passing
            for i in range(1, p):
                k, tomorrow, then = gain[t, i, h], x[t + 1, i, h], x[target, i, h]
                for n in range(nodes):
                    value = b[i, n] + k * miss[n]
                    b[i, n] = value
                    expected[h, n] += value * tomorrow
                    ahead[n] += value * then
            for n in range(nodes):
                forecast[n, target, h] = ahead[n]
            for lag in range(len(sources) if wanted[target] >= 0 else 0):
                source = sources[lag, wanted[target]]
                ahead[:] = 0
                for i in range(2, p):
                    change = x[target, i, h] - x[source, i, h]
                    for n in range(nodes if change else 0):
                        ahead[n] += b[i, n] * change
                for n in range(nodes):
                    effects[lag, n, wanted[target], h] = ahead[n]
    return forecast, effects
