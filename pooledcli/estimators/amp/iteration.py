"""Matrix-AMP with Bayes-optimal memoryless denoisers (the paper's Section 3.1)."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pooledcli.common.arrays import Floats, Words
from pooledcli.estimators.base import Estimate, Status
from pooledcli.kernels import messages
from pooledcli.model.centring import Centred
from pooledcli.model.operators.base import Linear
from pooledcli.model.outputs import LEAST_VARIANCE, Output
from pooledcli.model.priors.shares import Posterior, Prior

TOLERANCE = 1e-10  # On the mean squared change of an item's estimate.
BLOW_UP = 1e3  # Growth of the mean squared residual that counts as divergence.

Steps = Iterator[tuple[Posterior, float]]


def iterate(design: Linear, readings: Floats, prior: Prior, output: Output) -> Steps:
    """Each iteration's posterior and mean squared residual, for a white design."""
    n, p = design.shape
    posterior, score = prior.uninformed(p), np.zeros_like(readings)
    while True:
        spread = posterior.covariance / n
        prediction = design.forward(posterior.mean) - score.dot(spread)  # With its Onsager term,
        score, precision = output(readings, prediction, spread)
        field = design.transposed(score) + posterior.mean.dot(precision)  # and with its own.
        posterior = prior.denoise(field, precision)
        yield posterior, messages.mean_square_distance(readings, prediction)


def iterate_fused(tiles: Words, design: Centred, counts: Floats, prior: Prior) -> Steps:
    """The same steps for a small design of bits and Gaussian noise, at one compiled call each."""
    from pooledcli.kernels import steps

    fixed = tiles, design.mean, design.weight, counts, prior.points, prior.log_pi, LEAST_VARIANCE
    (n, p), d = design.shape, counts.shape[1]
    posterior, score, columns = prior.uninformed(p), np.zeros((n, d)), (0,) * d
    products = [(np.zeros((given, d)), np.zeros((made, d))) for given, made in ((p, n), (n, p))]
    while True:
        state = posterior.mean, posterior.covariance, score, products[0], products[1]
        parts, misfit = steps.advance(*fixed, *state, columns)
        posterior = Posterior(*parts)
        yield posterior, misfit


def converge(steps: Steps, start: Posterior, iterations: int, *, trace: bool = False) -> Estimate:
    """Follow the steps until the estimate rests. On divergence, keep the best-fitting one."""
    latest = best = start
    least = first = np.inf
    history = []
    status: Status = "max_iterations"
    count = 0
    for count, (posterior, misfit) in enumerate(islice(steps, iterations), 1):
        change = messages.mean_square_distance(posterior.mean, latest.mean)
        if count == 1:
            first = max(misfit, 1.0)
        if not (misfit <= BLOW_UP * first and change < np.inf):  # A NaN fails both tests.
            latest, status = best, "diverged"
            break
        if misfit < least:
            best, least = posterior, misfit
        latest = posterior
        if trace:
            history.append(posterior.probabilities)
        if change <= TOLERANCE:
            status = "converged"
            break
    return Estimate(latest.probabilities, status, count, tuple(history))
