"""AMP on a spatially coupled design.

The method is from Tan, Pascual Cobo and Venkataramanan, "Quantitative Group Testing and Pooled
Data in the Linear Regime with Sublinear Tests".
"""

from collections.abc import Iterator

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.model.band import BandMatrix
from pooledcli.model.outputs import capped_inverse
from pooledcli.model.prior import Posterior, Prior

AT_REST = 1e-10  # On the mean squared change of a block's estimates.


class _TestBlocks:
    """Centring by the data and scaling to white noise, each test block on its own."""

    def __init__(self, design: BandMatrix, variance: float) -> None:
        self.starts, self.sizes = design.test_edges[:-1], np.diff(design.test_edges)
        self.freedom = np.maximum(self.sizes - 1, 1)[:, None, None]
        self.scale = self.each((self.freedom[:, 0] * variance) ** -0.5)

    def each(self, values: Floats) -> Floats:
        """From one value a block to one a test."""
        return values.repeat(self.sizes, axis=0)

    def centre(self, rows: Floats) -> Floats:
        means = np.add.reduceat(rows, self.starts) / self.sizes[:, None]
        return (rows - self.each(means)) * self.scale

    def times(self, rows: Floats, matrices: Floats) -> Floats:
        return np.einsum("ia,iab->ib", rows, self.each(matrices))

    def covariances(self, rows: Floats) -> Floats:
        return np.add.reduceat(rows[:, :, None] * rows[:, None], self.starts) / self.freedom


def iterate(
    design: BandMatrix, counts: Floats, prior: Prior, variance: float, noise: float
) -> Iterator[tuple[Posterior, float]]:
    """As `amp.iterate`, from raw `counts` (n, d) with the variance `noise`.

    `variance` is that of the band's entries. Blocks are skipped while all their neighbours rest,
    whether decoded or still waiting for the wave.
    """
    band, (n, p), tests = design.band, design.shape, _TestBlocks(design, variance)
    added = noise / variance / tests.freedom * np.eye(counts.shape[1])
    probabilities, mean, _ = prior.uninformed(p)
    covariance = np.diff(design.item_edges)[:, None, None] * prior.covariance
    parts = [strip.forward(mean[design.items(c)]) for c, strip in enumerate(design.strips)]
    score, moved = np.zeros_like(counts), np.ones(band.blocks)
    while True:
        missing = counts.copy()
        for c, part in enumerate(parts):
            missing[design.tests(c)] -= part
        spread = band.over_items(covariance) / tests.freedom
        residual = tests.centre(missing) + tests.times(score, spread)
        # A block's few tests measure its covariance roughly, and the posterior may be too sure.
        # Trusting the larger of the two makes the wave both safer and faster.
        weight = capped_inverse(_larger(tests.covariances(residual), spread + added))
        score = tests.times(residual, weight)
        precision, scaled = band.over_tests(weight), tests.centre(score)

        probabilities, mean = probabilities.copy(), mean.copy()
        for c in np.flatnonzero(band.over_tests(band.over_items(moved))).tolist():
            strip, items = design.strips[c], design.items(c)
            field = strip.transposed(scaled[design.tests(c)]) + mean[items].dot(precision[c])
            probabilities[items], new, covariance[c] = prior.denoise(field, precision[c])
            moved[c] = np.sum((new - mean[items]) ** 2) > AT_REST * len(new)
            if (new != mean[items]).any():
                mean[items], parts[c] = new, strip.forward(new)
        yield (
            Posterior(probabilities, mean, covariance.sum(axis=0)),
            float(np.vdot(residual, residual)) / n,
        )


def _larger(first: Floats, second: Floats) -> Floats:
    """A covariance (..., d, d) that is at least each of the two in every direction."""
    gaps, axes = np.linalg.eigh(first - second)
    return second + (axes * np.maximum(gaps, 0)[..., None, :]) @ axes.mT
