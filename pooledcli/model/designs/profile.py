"""Entries of unlike variances that are white noise all the same."""

import numpy as np
from pydantic import Field

from pooledcli.common.arrays import Floats
from pooledcli.model.designs.base import Independent
from pooledcli.model.operators.base import DenseMatrix, Matrix
from pooledcli.model.part import Number


class Profile(Independent):
    """Gaussian, with variances in proportion to 1 + `contrast` cos 2π(i/n - j/p).

    Every row and column of that averages to one, as the paper's definition of a generalised white
    noise matrix asks (Section 3).
    """

    kind = "profile"
    binary = False
    contrast: Number = Field(default=0.8, ge=0, le=1)

    def draw(self, n: int, p: int, rng: np.random.Generator) -> Matrix:
        return DenseMatrix(np.sqrt(self.variances(n, p)) * rng.standard_normal((n, p)))

    def variances(self, n: int, p: int) -> Floats:
        tests, items = (2 * np.pi * np.arange(size) / size for size in (n, p))
        wave = np.outer(np.cos(tests), np.cos(items)) + np.outer(np.sin(tests), np.sin(items))
        return np.maximum(1 + self.contrast * wave, 0) / self.noise_gain
