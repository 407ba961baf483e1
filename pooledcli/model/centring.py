"""Implicit centring: from a design to a white-noise matrix (the paper's Section 4)."""

from dataclasses import dataclass

import numpy as np

from pooledcli.common.arrays import Floats, Ints
from pooledcli.kernels.amp import messages
from pooledcli.model.designs.base import LEAST_MIXING
from pooledcli.model.operators.base import Matrix
from pooledcli.model.outputs import Output

_NEARLY_ALL = 2 * LEAST_MIXING  # The items that a pool lacks, at most.


def observed_moments(design: Matrix) -> tuple[Floats, Floats]:
    """The mean and the variance (n,) of each pool's entries, where no law gives them.

    A pool of nearly all items, or of none, has almost no variance. It is weighted as a usual one.
    """
    sizes, p = design.pool_sizes, design.shape[1]
    variance = sizes / p * (1 - sizes / p)
    usual = max(float(np.median(variance)), 1e-9)
    return sizes / p, np.where((p - sizes < _NEARLY_ALL) | (sizes == 0), usual, variance)


class Centred:
    """(X - mean) / sqrt(n variance), where `mean` and `variance` are each test's (n,).

    Centring the counts to match needs the total of the signal over all items.
    """

    def __init__(self, design: Matrix, mean: Floats, variance: Floats) -> None:
        self.design, self.shape, self.mean = design, design.shape, mean
        self.weight = 1 / np.sqrt(len(mean) * variance)
        self._ones = np.ones(design.shape[1])

    def counts(self, counts: Floats, total: Floats) -> Floats:
        return messages.scale_rows(counts - self.mean[:, None] * total, self.weight)

    def forward(self, signal: Floats) -> Floats:
        return messages.centre_sums(self.design.forward(signal), self.mean, self.weight, signal)

    def transposed(self, scores: Floats) -> Floats:
        scaled = messages.scale_rows(scores, self.weight)
        sums = self.design.transposed(scaled)
        return messages.subtract_outer(sums, self._ones, self.mean, scaled)

    def dense(self) -> Floats:
        return (self.design.dense() - self.mean[:, None]) * self.weight[:, None]


class SelfCentred:
    """Centring by the data, which needs no totals and costs one test in each block of tests.

    The unknown totals shift a block's scaled counts along one direction, so that direction is
    projected out. Where tests are alike, this subtracts from every column its mean over the block.
    Without `edges`, all tests are one block.
    """

    def __init__(
        self, design: Matrix, mean: Floats, variance: Floats, edges: Ints | None = None
    ) -> None:
        self.design, self.shape = design, design.shape
        self.edges = np.array([0, len(mean)]) if edges is None else edges
        sizes = np.diff(self.edges)
        self.freedom = np.maximum(sizes - 1, 1)
        self.weight = 1 / np.sqrt(self.freedom.repeat(sizes) * variance)
        shift = mean * self.weight
        lengths = np.sqrt(np.add.reduceat(shift**2, self.edges[:-1]))
        self._axis = shift / np.where(lengths > 0, lengths, 1.0).repeat(sizes)

    def counts(self, counts: Floats) -> Floats:
        return self.project(messages.scale_rows(counts, self.weight))

    def scores(self, scores: Floats) -> Floats:
        """The transpose of `counts`."""
        return messages.scale_rows(self.project(scores.copy()), self.weight)

    def forward(self, signal: Floats) -> Floats:
        return self.counts(self.design.forward(signal))

    def transposed(self, scores: Floats) -> Floats:
        return self.design.transposed(self.scores(scores))

    def dense(self) -> Floats:
        return self.counts(self.design.dense())

    def confine(self, output: Output) -> Output:
        """Keep the scores off the lost direction. Nothing damps them there, so they would grow."""
        return _Confined(output, self)

    def project(self, rows: Floats) -> Floats:
        """In place."""
        return messages.project_blocks(rows, self._axis, self.edges)


@dataclass(frozen=True)
class _Confined(Output):
    output: Output
    design: SelfCentred

    def __call__(
        self, readings: Floats, prediction: Floats, spread: Floats
    ) -> tuple[Floats, Floats]:
        score, precision = self.output(readings, prediction, spread)
        return self.design.project(score), precision

    def information(self, spread: Floats) -> Floats:
        return self.output.information(spread)
