"""AMP on a spatially coupled design.

The method is from Tan, Pascual Cobo and Venkataramanan, "Quantitative Group Testing and Pooled
Data in the Linear Regime with Sublinear Tests".
"""

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.estimators.amp.iteration import Steps
from pooledcli.kernels.amp import messages
from pooledcli.model.centring import SelfCentred
from pooledcli.model.operators.banded import BandMatrix
from pooledcli.model.outputs import GaussianOutput, blockwise
from pooledcli.model.priors.base import Categorical, Posterior

AT_REST = 1e-10  # On the mean squared change of a block's estimates.


def iterate(
    design: BandMatrix,
    counts: Floats,
    prior: Categorical,
    alpha: float,
    noise: float,
    weighing: type[GaussianOutput] = GaussianOutput,
) -> Steps:
    """As `iteration.iterate`, from raw `counts` (n, d) with the variance `noise`.

    `alpha` is the density within the band. Blocks are skipped while all their neighbours rest,
    whether decoded or still waiting for the wave.
    """
    band, n, edges, variance = design.band, len(counts), design.test_edges, alpha * (1 - alpha)
    white = SelfCentred(design, np.full(n, alpha), np.full(n, variance), edges)
    freedom = white.freedom[:, None, None]
    readings, output = white.counts(counts), weighing(noise / variance / freedom)

    priors = [prior.only(design.items(c), design.shape[1]) for c in range(band.blocks)]
    starts = [
        own.uninformed(strip.shape[1]) for own, strip in zip(priors, design.strips, strict=True)
    ]
    probabilities = np.vstack([start.probabilities for start in starts])
    mean = np.vstack([start.mean for start in starts])
    covariance = np.array([start.covariance for start in starts])
    parts = [strip.forward(mean[design.items(c)]) for c, strip in enumerate(design.strips)]
    score, moved = np.zeros_like(counts), np.ones(band.blocks)
    while True:
        sums = np.zeros_like(counts)
        for c, part in enumerate(parts):
            sums[design.tests(c)] += part
        spread = band.over_items(covariance) / freedom
        prediction = white.counts(sums) - blockwise(score, spread, edges)
        score, weight = output.in_blocks(readings, prediction, spread, edges)
        precision, scaled = band.over_tests(weight), white.scores(score)

        probabilities, mean = probabilities.copy(), mean.copy()
        for c in np.flatnonzero(band.over_tests(band.over_items(moved))).tolist():
            strip, items = design.strips[c], design.items(c)
            field = strip.transposed(scaled[design.tests(c)]) + mean[items].dot(precision[c])
            probabilities[items], new, covariance[c] = priors[c].denoise(field, precision[c])
            moved[c] = np.sum((new - mean[items]) ** 2) > AT_REST * len(new)
            if (new != mean[items]).any():
                mean[items], parts[c] = new, strip.forward(new)
        posterior = Posterior(probabilities, mean, covariance.sum(axis=0))
        yield posterior, messages.mean_square_distance(readings, prediction)
