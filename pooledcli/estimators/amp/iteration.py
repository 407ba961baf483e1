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
from pooledcli.model.priors.base import Categorical, Posterior, Prior

MOST_FUSED = 2_000  # Iterations. Ctrl-C waits for a compiled call to end.
_ENDINGS: tuple[Status, ...] = ("converged", "diverged", "max_iterations")  # By their codes.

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
    history, ending, count = [], messages.GOES_ON, 0
    for count, (posterior, misfit) in enumerate(islice(steps, iterations), 1):
        first = misfit if count == 1 else first
        ending = messages.ending(
            messages.mean_square_distance(posterior.mean, latest.mean), misfit, first
        )
        if ending == messages.DIVERGED:
            latest = best
            break
        if misfit < least:
            best, least = posterior, misfit
        latest = posterior
        if trace:
            history.append(posterior.probabilities)
        if ending == messages.CONVERGED:
            break
    return Estimate(latest.probabilities, _ENDINGS[ending], count, tuple(history))


def converge_fused(
    tiles: Words,
    design: Centred,
    counts: Floats,
    prior: Categorical,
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
        LEAST_VARIANCE,
        iterations,
        trace,
        (0,) * counts.shape[1],
    )
    return Estimate(probabilities, _ENDINGS[ending], count, tuple(history))
