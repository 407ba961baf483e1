"""The design for which AMP was first proved."""

import numpy as np

from pooledcli.model.designs.base import Independent
from pooledcli.model.operators.base import DenseMatrix, Matrix


class Gaussian(Independent):
    kind = "gaussian"
    binary = False

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return DenseMatrix(rng.normal(0, self.noise_gain**-0.5, (n, p)))
