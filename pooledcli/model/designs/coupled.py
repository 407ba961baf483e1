"""The spatially coupled design, and the coupled form of others."""

from abc import ABC
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pooledcli.model.band import FLAT, MAX_BLOCKS, Band
from pooledcli.model.designs.base import Design, Independent
from pooledcli.model.designs.bernoulli import Bernoulli
from pooledcli.model.operators.banded import BandMatrix
from pooledcli.model.operators.base import Matrix
from pooledcli.model.part import Whole

Blocks = Annotated[Whole, Field(ge=1, le=MAX_BLOCKS)]


class Coupled(Independent):
    """Bernoulli within a band of blocks, and zero outside it."""

    kind = "coupled"
    omega: Blocks
    blocks: Blocks

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return BandMatrix.draw(self.band, n, p, self.alpha, rng)

    def objection(self, n: int, p: int) -> str | None:
        return self.band.objection(2 * self.band.rows, n, p)

    def sheet_objection(self, n: int, p: int) -> str | None:
        return self.band.objection(3 * self.band.rows, n, p)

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
        return f"coupled ({self.band})"


class MayBeCoupled(Design, ABC):
    """With `omega` and `blocks`, an item joins only pools within its part of a band."""

    omega: Blocks | None = None
    blocks: Blocks | None = None

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.omega is None) != (self.blocks is None):
            raise ValueError("a coupled design needs both omega and blocks, such as 6 and 40.")
        return self

    @property
    def band(self) -> Band:
        return Band(self.omega, self.blocks) if self.omega and self.blocks else FLAT

    @property
    def coupled(self) -> bool:
        return self.band != FLAT
