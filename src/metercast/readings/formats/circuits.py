"""Adds up the circuits that one meter reports apart, such as general and controlled load."""

from dataclasses import replace

import numpy as np

from metercast.readings.clocks.wallclock import groups
from metercast.readings.records import Codes, Readings
from metercast.readings.replacement import standing, time_keys


def summed(readings: Readings, circuit: Codes) -> Readings:
    """One reading for each meter, channel and interval; none where a circuit's is NaN.

    Circuits of different steps are summed at the longest.
    """
    pairs = np.unique(time_keys(readings.series, circuit)) >> 32
    shared = np.isin(readings.series, pairs[1:][np.diff(pairs) == 0])
    if not shared.any():
        return readings.select(~np.isnan(readings.kwh))
    apart = replace(readings, meter=readings.meter * (circuit.max() + 1) + circuit)
    rows = np.flatnonzero(shared & standing(apart))
    kwh, start, minutes = readings.kwh.copy(), readings.start.copy(), readings.minutes.copy()
    estimated, keep = readings.estimated.copy(), ~shared
    for own in groups(rows, readings.series[rows]):
        step, origin = np.lcm.reduce(np.unique(minutes[own])), start[own].min()
        slots, first, slot = np.unique((start[own] - origin) // step, True, True)
        kept = own[first]
        totals, guessed = np.bincount(slot, kwh[own]), np.bincount(slot, estimated[own]) > 0
        totals[np.bincount(slot, minutes[own]) % step != 0] = np.nan
        kwh[kept], estimated[kept], keep[kept] = totals, guessed, True
        start[kept], minutes[kept] = origin + slots * step, step
    merged = replace(readings, start=start, minutes=minutes, kwh=kwh, estimated=estimated)
    return merged.select(keep & ~np.isnan(kwh))
