"""Random signs."""

import numpy as np

from pooledcli.model.designs.base import Independent
from pooledcli.model.operators.base import DenseMatrix, Matrix
from pooledcli.model.operators.bits import BitMatrix


class Rademacher(Independent):
    kind = "rademacher"
    binary = False

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        size = self.noise_gain**-0.5
        return DenseMatrix(np.where(BitMatrix.draw(n, p, 0.5, rng).unpack(), size, -size))
