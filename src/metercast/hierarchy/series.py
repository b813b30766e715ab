"""The load of every node, although meters start at different times."""

import numpy as np

from metercast.arrays import Bools, Floats

MOSTLY_OBSERVED = 0.75
"""The share of a parent's load that must have been read for the hour to count as observed."""


def extend_backwards(load: Floats) -> Floats:
    """(meters, days, 24) with each meter's first week repeated over the days before it.

    Otherwise a meter that joins would look like a jump in its cluster's load.
    """
    for meter in np.flatnonzero(np.isnan(load[:, 0, 0])):
        start = int(np.isnan(load[meter, :, 0]).argmin())
        load[meter, :start] = load[meter, start + (np.arange(start) - start) % 7]
    return load


def sum_parts(load: Floats, observed: Bools) -> Floats:
    """(meters, 3, days, 24): what parents add up, block by block, for `parent_series`."""
    size = np.abs(load)
    return np.stack([load, size, size * observed], axis=1)


def parent_series(sums: Floats) -> tuple[Floats, Bools]:
    """Load and observed, each (parents, days, 24), from the sums of `sum_parts`."""
    return sums[:, 0], sums[:, 2] >= MOSTLY_OBSERVED * sums[:, 1]
