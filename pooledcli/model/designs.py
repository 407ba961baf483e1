"""Random designs: how the pools are drawn."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.model.band import Band, BandMatrix
from pooledcli.model.matrices import BitMatrix, DenseMatrix, Matrix

LEAST_MIXING = 5  # With fewer than about five pools an item, sums are far from Gaussian.


@dataclass(frozen=True)
class Design(ABC):
    """A distribution of design matrices, with independent entries of variance α(1-α)."""

    alpha: float = 0.5
    kind: ClassVar[str]
    binary: ClassVar[bool] = True

    @abstractmethod
    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix: ...

    def moments(self, n: int) -> tuple[Floats, Floats]:
        """The mean (n,) and the variance (n,) of the entries of each test."""
        return np.full(n, self.alpha * self.binary), np.full(n, self.alpha * (1 - self.alpha))

    @property
    def noise_gain(self) -> float:
        """The mean over tests of 1 / variance: scaling to white noise amplifies noise by it."""
        return 1 / (self.alpha * (1 - self.alpha))

    @property
    def alike_tests(self) -> bool:
        """Whether all tests have the same mean and variance."""
        return True

    @property
    def band(self) -> Band | None:
        """The block structure, if the design is spatially coupled."""
        return None

    def mixing(self, n: int, p: int) -> float:
        """The least variance of a row's or a column's sum. The theory needs it to be large."""
        return min(n, p) * float(self.moments(n)[1].min()) if self.binary else np.inf

    def memory(self, n: int, p: int) -> float:
        """Bytes that a drawn matrix needs."""
        return (n + 8) * (p + 8) / 8 if self.binary else 16 * n * p

    def __str__(self) -> str:
        return self.kind


@dataclass(frozen=True)
class Bernoulli(Design):
    """Each item joins each pool with probability α."""

    kind = "bernoulli"

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return BitMatrix.draw(n, p, self.alpha, rng)


@dataclass(frozen=True)
class Graded(Design):
    """Bernoulli, with each test's own α, evenly spread from `low` to `high`."""

    low: float = 0.2
    high: float = 0.8
    kind = "graded"

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return BitMatrix.draw(n, p, self.moments(n)[0], rng)

    def moments(self, n: int) -> tuple[Floats, Floats]:
        alphas = self.low + (self.high - self.low) * (np.arange(n) + 0.5) / n
        return alphas, alphas * (1 - alphas)

    @property
    def noise_gain(self) -> float:
        return float(np.mean(1 / self.moments(10_000)[1]))

    @property
    def alike_tests(self) -> bool:
        return self.low == self.high


@dataclass(frozen=True)
class Gaussian(Design):
    kind = "gaussian"
    binary = False

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return DenseMatrix(rng.normal(0, self.noise_gain**-0.5, (n, p)))


@dataclass(frozen=True)
class Rademacher(Design):
    kind = "rademacher"
    binary = False

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        size = self.noise_gain**-0.5
        return DenseMatrix(np.where(BitMatrix.draw(n, p, 0.5, rng).unpack(), size, -size))


@dataclass(frozen=True)
class Profile(Design):
    """Gaussian, with variances in proportion to 1 + `contrast` cos 2π(i/n - j/p).

    Every row and column of that averages to one, as def:gen_white_noise_matrix asks.
    """

    contrast: float = 0.8
    kind = "profile"
    binary = False

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return DenseMatrix(np.sqrt(self.variances(n, p)) * rng.standard_normal((n, p)))

    def variances(self, n: int, p: int) -> Floats:
        tests, items = (2 * np.pi * np.arange(size) / size for size in (n, p))
        wave = np.outer(np.cos(tests), np.cos(items)) + np.outer(np.sin(tests), np.sin(items))
        return np.maximum(1 + self.contrast * wave, 0) / self.noise_gain


@dataclass(frozen=True)
class Coupled(Design):
    """Bernoulli within a band of blocks, and zero outside it."""

    omega: int = 6
    blocks: int = 40
    kind = "coupled"

    @property
    def band(self) -> Band:
        return Band(self.omega, self.blocks)

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return BandMatrix.draw(self.band, n, p, self.alpha, rng)

    @property
    def alike_tests(self) -> bool:
        return False

    def mixing(self, n: int, p: int) -> float:
        return super().mixing(
            max(n * self.omega // self.band.rows, 1), p * self.omega // self.blocks
        )

    def memory(self, n: int, p: int) -> float:
        return (n * self.omega / self.band.rows + 16) * (p + 8 * self.blocks) / 8

    def __str__(self) -> str:
        return f"coupled (ω = {self.omega}, Λ = {self.blocks})"
