"""A prior with an exact number of positive items, as benchmarks of group testing use."""

from dataclasses import dataclass

import numpy as np

from pooledcli.common.arrays import Ints
from pooledcli.common.errors import InputError
from pooledcli.model.priors.shares import Prior


@dataclass(frozen=True)
class FixedPrior(Prior):
    """Estimators see its share alone."""

    @classmethod
    def of(cls, positives: int, p: int) -> "FixedPrior":
        if not 0 < positives < p:
            raise InputError(f"it must lie between 1 and {p - 1}, not {positives}.")
        return cls((1 - positives / p, positives / p), qgt=True)

    @property
    def key(self) -> str:
        return f"exactly {super().key}"

    def draw(self, p: int, rng: np.random.Generator) -> Ints:
        return (rng.permutation(p) < round(self.pi[1] * p)).astype(int)
