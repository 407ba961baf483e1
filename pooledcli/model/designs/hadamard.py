"""Pools of about half the items each, which need no stored matrix."""

import numpy as np

from pooledcli.model.designs.base import Design
from pooledcli.model.designs.coupled import Coupled, MayBeCoupled
from pooledcli.model.operators.base import Matrix
from pooledcli.model.operators.hadamard import HadamardMatrix, padded

_UNPACKED = 20_000_000  # Entries, up to which `decode` may write the matrix out.


class Hadamard(MayBeCoupled):
    """Rows of a randomised Walsh-Hadamard matrix, and a test of all items in each group."""

    kind = "hadamard"
    compact = True

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return HadamardMatrix.draw(self.band, n, p, rng)

    def objection(self, n: int, p: int) -> str | None:
        if not self.coupled:
            return None if n > 1 else "it needs two tests at least. Take more."
        if not 2 <= self.band.omega <= self.band.blocks:
            return "its coupled form needs an omega of 2 or more, and at least as many blocks."
        return self.band.objection(3 * self.band.rows, n, p)

    def in_the_limit(self, p: int | None) -> Design:
        if self.coupled:
            return Coupled(omega=self.band.omega, blocks=self.band.blocks)
        return Orthogonal(fill=p / padded(p) if p else 1.0)

    def memory(self, n: int, p: int) -> float:
        rows = n * self.band.omega * self.band.blocks / self.band.rows
        return 7.0 * rows + 2.0 * p + 8.0 * padded(p // self.band.blocks)

    def decoding_memory(self, n: int, p: int) -> float:
        return 200.0 * p + super().decoding_memory(1, min(n * p, _UNPACKED))

    def __str__(self) -> str:
        return f"Hadamard, coupled ({self.band})" if self.coupled else "Hadamard"


class Orthogonal(Hadamard):
    """The plain form as the theory has it. Items `fill` this share of the transform."""

    fill: float

    @property
    def orthogonal_fill(self) -> float:
        return self.fill

    def in_the_limit(self, p: int | None) -> Design:
        return self
