"""Matrix-AMP with Bayes-optimal memoryless denoisers (the paper's Section 3.1)."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from pooledcli.common.arrays import Floats, Words
from pooledcli.estimators.base import Estimate, Status
from pooledcli.kernels.amp import messages
from pooledcli.model.centring import Centred
from pooledcli.model.operators.base import Linear
from pooledcli.model.outputs import LEAST_VARIANCE, Output
from pooledcli.model.priors.shares import Posterior, Prior

TOLERANCE = 1e-10  # On the mean squared change of an item's estimate.
BLOW_UP = 1e3  # Growth of the mean squared residual that counts as divergence.
MOST_FUSED = 2_000  # Iterations. Ctrl-C waits for a compiled call to end.
_ENDINGS: tuple[Status, ...] = ("converged", "diverged", "max_iterations")  # By `steps`' codes.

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


def converge_fused(
    tiles: Words,
    design: Centred,
    counts: Floats,
    prior: Prior,
    iterations: int,
    *,
    trace: bool = False,
) -> Estimate:
    """`converge` on `iterate` in one compiled call, for few bits and Gaussian noise."""
    from pooledcli.kernels.amp import steps

    shares, mean, covariance = prior.uninformed(design.shape[1])
    (probabilities, *history), ending, count = steps.converge(
        (tiles, design.mean, design.weight),
        counts,
        (prior.points, prior.log_pi),
        (np.asfortranarray(shares), mean, covariance),  # In the order that `denoise` gives.
        (LEAST_VARIANCE, TOLERANCE, BLOW_UP),
        iterations,
        trace,
        (0,) * counts.shape[1],
    )
    return Estimate(probabilities, _ENDINGS[ending], count, tuple(history))
