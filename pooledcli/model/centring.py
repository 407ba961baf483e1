"""Centring and scaling: from a design to a white-noise matrix (eq:X_ij_decomp), implicitly."""

from dataclasses import dataclass

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.kernels import messages
from pooledcli.model.matrices import Matrix
from pooledcli.model.outputs import Output


class Centred:
    """(X - mean) / sqrt(n variance), where `mean` and `variance` are each test's (n,).

    Centring the counts to match needs the total of the signal over all items (eq:tYtPsi_def).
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
    """Centring by the data, which needs no totals and costs one test.

    The unknown totals shift the scaled counts along one direction, so that direction is projected
    out. Where tests are alike, this subtracts from every column its mean over the tests.
    """

    def __init__(self, design: Matrix, mean: Floats, variance: Floats) -> None:
        self.design, self.shape = design, design.shape
        self.weight = 1 / np.sqrt(max(len(mean) - 1, 1) * variance)
        shift = mean * self.weight
        self._axis = shift / (np.linalg.norm(shift) or 1.0)

    def counts(self, counts: Floats) -> Floats:
        return self.project(messages.scale_rows(counts, self.weight))

    def forward(self, signal: Floats) -> Floats:
        return self.counts(self.design.forward(signal))

    def transposed(self, scores: Floats) -> Floats:
        projected = self.project(scores.copy())
        return self.design.transposed(messages.scale_rows(projected, self.weight))

    def dense(self) -> Floats:
        return self.counts(self.design.dense())

    def confine(self, output: Output) -> Output:
        """Keep the scores off the lost direction. Nothing damps them there, so they would grow."""
        return _Confined(output, self)

    def project(self, rows: Floats) -> Floats:
        return messages.subtract_outer(rows, self._axis, self._axis, rows)


@dataclass(frozen=True)
class _Confined:
    output: Output
    design: SelfCentred

    def __call__(self, residual: Floats, spread: Floats) -> tuple[Floats, Floats]:
        score, precision = self.output(residual, spread)
        return self.design.project(score), precision

    def information(self, spread: Floats) -> Floats:
        return self.output.information(spread)
