"""Three tiers: the total, its clusters, their meters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from metercast.arrays import Floats, Ints

TOTAL = "total"
LEVELS = ("total", "cluster", "meter")


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Arrays over nodes run total, clusters, meters. A node is known by its level and name."""

    meters: tuple[str, ...]
    clusters: tuple[str, ...]
    membership: Ints
    """(meters,) the index of each meter's cluster. No cluster is empty."""

    @property
    def parents(self) -> int:
        """How many nodes come before the first meter."""
        return 1 + len(self.clusters)

    @property
    def nodes(self) -> tuple[str, ...]:
        return (TOTAL, *self.clusters, *self.meters)

    @property
    def levels(self) -> tuple[str, ...]:
        return ("total", *["cluster"] * len(self.clusters), *["meter"] * len(self.meters))

    @cached_property
    def summing(self) -> sparse.csr_array:
        """(parents, meters), 1 where the meter lies under the parent."""
        count = len(self.meters)
        rows = np.concatenate([np.zeros(count, dtype=np.int64), 1 + self.membership])
        columns = np.tile(np.arange(count), 2)
        return sparse.csr_array((np.ones(2 * count), (rows, columns)), shape=(self.parents, count))

    def sums(self, meters: Floats) -> Floats:
        """(meters, ...) to (parents, ...)."""
        flat = self.summing @ meters.reshape(len(self.meters), -1)
        return flat.reshape(self.parents, *meters.shape[1:])

    def aggregate(self, meters: Floats) -> Floats:
        """(meters, ...) to (nodes, ...)."""
        return np.concatenate([self.sums(meters), meters])
