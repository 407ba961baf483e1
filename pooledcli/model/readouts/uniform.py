"""Counts with bounded noise."""

import numpy as np
from pydantic import Field

from pooledcli.common.arrays import Floats
from pooledcli.model.outputs import IntervalOutput, Output
from pooledcli.model.readouts.counts import KnownCounts, Level


class UniformCounts(KnownCounts):
    """Every count is off by a uniform amount within ±λ√p."""

    kind = "uniform"
    symbol = "λ"
    radius: Level = Field(alias="lambda")

    @property
    def variance(self) -> float:
        return self.radius**2 / 3

    def corrupt(self, counts: Floats, p: int, rng: np.random.Generator) -> Floats:
        return counts + self.radius * np.sqrt(p) * rng.uniform(-1, 1, counts.shape)

    def channel(self, exact: Floats, normals: Floats, scale: float) -> Floats:
        from scipy.special import erf

        return exact + self.radius * scale * erf(normals / np.sqrt(2))

    def output(self, scale: float) -> Output:
        return IntervalOutput(self.radius * scale)
