"""The paper's design."""

import numpy as np

from pooledcli.model.designs.base import Independent
from pooledcli.model.operators.base import Matrix
from pooledcli.model.operators.bits import BitMatrix


class Bernoulli(Independent):
    """Each item joins each pool with probability α."""

    kind = "bernoulli"

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return BitMatrix.draw(n, p, self.alpha, rng)

    @property
    def options(self) -> dict[str, object]:
        return {} if self.alpha == 0.5 else {"alpha": self.alpha}
