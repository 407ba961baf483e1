"""Random designs: how the pools are drawn."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.model.matrices import BitMatrix, Matrix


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
