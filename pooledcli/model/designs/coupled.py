"""The spatially coupled design."""

import numpy as np
from pydantic import Field

from pooledcli.model.band import MAX_BLOCKS, Band
from pooledcli.model.designs.base import Independent
from pooledcli.model.designs.bernoulli import Bernoulli
from pooledcli.model.operators.banded import BandMatrix
from pooledcli.model.operators.base import Matrix
from pooledcli.model.part import Whole


class Coupled(Independent):
    """Bernoulli within a band of blocks, and zero outside it."""

    kind = "coupled"
    omega: Whole = Field(ge=1, le=MAX_BLOCKS)
    blocks: Whole = Field(ge=1, le=MAX_BLOCKS)

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return BandMatrix.draw(self.band, n, p, self.alpha, rng)

    def objection(self, n: int, p: int) -> str | None:
        return self._needs(2 * self.band.rows, n, p)

    def sheet_objection(self, n: int, p: int) -> str | None:
        return self._needs(3 * self.band.rows, n, p)

    def _needs(self, tests: int, n: int, p: int) -> str | None:
        if p >= self.blocks and n >= tests:
            return None
        return (
            f"this band needs {self.blocks} items and {tests} tests, but there are {p} and {n}. "
            "Take fewer blocks."
        )

    @property
    def band(self) -> Band:
        return Band(self.omega, self.blocks)

    @property
    def white(self) -> bool:
        return False

    @property
    def alike_tests(self) -> bool:
        return False

    def mixing(self, n: int, p: int) -> float:
        tests = max(n * self.omega // self.band.rows, 1)
        return super().mixing(tests, p * self.omega // self.blocks)

    def memory(self, n: int, p: int) -> float:
        return (n * self.omega / self.band.rows + 16) * (p + 8 * self.blocks) / 8

    @property
    def options(self) -> dict[str, object]:
        return {"omega": self.omega, "blocks": self.blocks} | Bernoulli(alpha=self.alpha).options

    def __str__(self) -> str:
        return f"coupled (ω = {self.omega}, Λ = {self.blocks})"
