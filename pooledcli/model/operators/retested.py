"""A design of any storage, followed by tests of single items."""

from dataclasses import dataclass

import numpy as np

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.model.operators.base import Matrix
from pooledcli.model.operators.hadamard import as_transforms
from pooledcli.model.operators.sparse import SparseMatrix
from pooledcli.model.operators.storage import from_entries


@dataclass(frozen=True, eq=False)
class Retested(Matrix):
    first: Matrix
    items: Ints

    @property
    def shape(self) -> tuple[int, int]:
        return self.first.shape[0] + len(self.items), self.first.shape[1]

    def forward(self, signal: Floats) -> Floats:
        return np.vstack([self.first.forward(signal), signal[self.items]])

    def transposed(self, scores: Floats) -> Floats:
        sums = self.first.transposed(scores[: self.first.shape[0]])
        np.add.at(sums, self.items, scores[self.first.shape[0] :])
        return sums

    def unpack(self) -> Ints:
        singles = self.items[:, None] == np.arange(self.shape[1])
        return np.vstack([self.first.unpack(), singles], dtype=np.uint8)

    def only(self, pools: Bools) -> Matrix | None:
        kept, items = pools[: self.first.shape[0]], self.items[pools[self.first.shape[0] :]]
        if not kept.any():
            return SparseMatrix.of_singles(items, self.shape[1])
        first = self.first.only(kept)
        return Retested(first, items) if first and len(items) else first


def with_retests(matrix: Matrix, items: Ints) -> Matrix:
    """With a further pool for each of these items. Transforms and lists stay what they are."""
    if isinstance(matrix, SparseMatrix):
        return matrix.above(SparseMatrix.of_singles(items, matrix.shape[1]))
    if isinstance(matrix, Retested):
        return Retested(matrix.first, np.append(matrix.items, items))
    both = Retested(matrix, items)
    return both if as_transforms(matrix) else from_entries(both.unpack())


def first_round(matrix: Matrix) -> Matrix:
    return matrix.first if isinstance(matrix, Retested) else matrix
