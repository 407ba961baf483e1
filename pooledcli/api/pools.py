"""A design that is not written out, as Python users hold it."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pooledcli.common.arrays import Floats
from pooledcli.model.operators.base import Matrix


class Pools(LinearOperator):
    def __init__(self, held: Matrix) -> None:
        super().__init__(float, held.shape)
        self.held = held

    def _matmat(self, signal: Floats) -> Floats:
        return self.held.forward(np.asarray(signal, float))

    def _rmatmat(self, scores: Floats) -> Floats:
        return self.held.transposed(np.asarray(scores, float))

    def _rmatvec(self, scores: Floats) -> Floats:
        return self._rmatmat(scores.reshape(-1, 1))
