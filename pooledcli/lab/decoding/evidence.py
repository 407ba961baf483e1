"""A design with its counts, and what follows from them without decoding."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pooledcli.common.arrays import Bools, Floats, Ints
from pooledcli.model.matrices import BitMatrix, DenseMatrix, Matrix
from pooledcli.model.prior import Prior

_PACKED_FROM = 100_000  # Entries. Below this, bits are no faster.


@dataclass(frozen=True)
class Evidence:
    """`design` (n, p) holds 0 and 1 as bytes. `counts` is (n, L), or (n, 1) for QGT."""

    design: Ints
    counts: Floats
    prior: Prior

    @cached_property
    def matrix(self) -> Matrix:
        if self.design.size < _PACKED_FROM:
            return DenseMatrix(self.design.astype(float))
        return BitMatrix.pack(self.design)

    @cached_property
    def sizes(self) -> Ints:
        """The items in each pool."""
        return self.design.sum(axis=1, dtype=np.int32)

    @cached_property
    def weights(self) -> Ints:
        """The pools of each item."""
        return self.design.sum(axis=0, dtype=np.int32)

    def only(self, pools: Bools) -> "Evidence":
        if pools.all():
            return self
        return replace(self, design=self.design[pools], counts=self.counts[pools])

    def expected(self, probabilities: Floats) -> Floats:
        return self.matrix.forward(probabilities @ self.prior.observed)

    def missed(self, calls: Ints) -> Bools:
        """The pools whose counts these categories do not reproduce."""
        return (
            np.abs(self.counts - self.matrix.forward(self.prior.observed[calls])).max(axis=1) > 1e-6
        )

    def fits(self, calls: Ints) -> bool:
        return not self.missed(calls).any()


def learn_prior(design: Ints, counts: Floats) -> Prior:
    """Each category's share of all that was counted, as if half an item of each were added."""
    p, places = design.shape[1], max(np.count_nonzero(design), 1)
    shares = np.clip(counts.sum(axis=0) / places, 0, 1)
    qgt = len(shares) == 1
    items = p * (np.append(1 - shares, shares) if qgt else shares) + 0.5
    return Prior(tuple((items / items.sum()).tolist()), qgt)
