"""Counts as a coarse assay reports them."""

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.model.outputs import IntervalOutput, Output
from pooledcli.model.readouts.counts import KnownCounts, Level


class BinnedCounts(KnownCounts):
    """Every count is rounded to a multiple of w√p."""

    kind = "binned"
    symbol = "w"
    width: Level

    @property
    def variance(self) -> float:
        return self.width**2 / 12

    def corrupt(self, counts: Floats, p: int, rng: np.random.Generator) -> Floats:
        return self.channel(counts, counts, np.sqrt(p))

    def channel(self, exact: Floats, normals: Floats, scale: float) -> Floats:
        return self.width * scale * np.round(exact / (self.width * scale))

    def output(self, scale: float) -> Output:
        return IntervalOutput(self.width * scale / 2)
