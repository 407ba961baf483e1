"""Noise on the counts. Its size is `level` times the square root of the number of items."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.model.outputs import GaussianOutput, IntervalOutput, Output


@dataclass(frozen=True)
class Noise:
    """No noise, and the base of the other kinds."""

    level: float = 0.0
    kind: ClassVar[str] = "none"
    symbol: ClassVar[str] = ""

    @property
    def variance(self) -> float:
        """The variance of the error in one count, divided by p."""
        return 0.0

    def corrupt(self, counts: Floats, p: int, rng: np.random.Generator) -> Floats:
        return counts

    def channel(self, exact: Floats, normals: Floats, scale: float) -> Floats:
        """The paper's q: `corrupt` in the centred model, driven by standard `normals`."""
        return exact + self.variance**0.5 * scale * normals

    def output(self, scale: float) -> Output:
        """The Bayes-optimal output function, once centring has multiplied `level` by `scale`."""
        return GaussianOutput(self.variance * scale**2)

    def __str__(self) -> str:
        return f"{self.symbol} = {self.level:g}" if self.symbol else "no noise"


class GaussianNoise(Noise):
    """N(0, p σ²) on every count."""

    kind = "gaussian"
    symbol = "σ"

    @property
    def variance(self) -> float:
        return self.level**2

    def corrupt(self, counts: Floats, p: int, rng: np.random.Generator) -> Floats:
        return counts + self.level * np.sqrt(p) * rng.standard_normal(counts.shape)


class UniformNoise(Noise):
    """Uniform within ±λ√p on every count."""

    kind = "uniform"
    symbol = "λ"

    @property
    def variance(self) -> float:
        return self.level**2 / 3

    def corrupt(self, counts: Floats, p: int, rng: np.random.Generator) -> Floats:
        return counts + self.level * np.sqrt(p) * rng.uniform(-1, 1, counts.shape)

    def channel(self, exact: Floats, normals: Floats, scale: float) -> Floats:
        from scipy.special import erf

        return exact + self.level * scale * erf(normals / np.sqrt(2))

    def output(self, scale: float) -> Output:
        return IntervalOutput(self.level * scale)


class BinnedNoise(Noise):
    """Every count is rounded to a multiple of w√p, as a coarse assay reports it."""

    kind = "binned"
    symbol = "w"

    @property
    def variance(self) -> float:
        return self.level**2 / 12

    def corrupt(self, counts: Floats, p: int, rng: np.random.Generator) -> Floats:
        return self.channel(counts, counts, np.sqrt(p))

    def channel(self, exact: Floats, normals: Floats, scale: float) -> Floats:
        return self.level * scale * np.round(exact / (self.level * scale))

    def output(self, scale: float) -> Output:
        return IntervalOutput(self.level * scale / 2)
