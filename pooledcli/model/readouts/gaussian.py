"""Counts with Gaussian noise."""

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.model.readouts.counts import Counts, ExactCounts, KnownCounts, Level


class GaussianCounts(KnownCounts):
    """N(0, p σ²) is added to every count."""

    kind = "gaussian"
    symbol = "σ"
    sigma: Level

    @property
    def variance(self) -> float:
        return self.sigma**2

    def corrupt(self, counts: Floats, p: int, rng: np.random.Generator) -> Floats:
        return counts + self.sigma * np.sqrt(p) * rng.standard_normal(counts.shape)


def counts_with(noise_sd: float | None, p: int) -> Counts:
    """From the standard deviation of one count among p items, as `--noise-sd` gives it."""
    if noise_sd is None:
        return Counts()
    return GaussianCounts(sigma=noise_sd / p**0.5) if noise_sd else ExactCounts()
