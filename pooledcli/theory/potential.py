"""The replica potential, whose lowest point is what the best possible estimator achieves.

Its stationary points are the fixed points of state evolution. AMP stops at the first that it meets.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.common.errors import InputError
from pooledcli.model.priors.base import Categorical
from pooledcli.model.problem import Model
from pooledcli.theory import item_errors, quadrature
from pooledcli.theory.state_evolution import Prediction, settle, summarise

MAX_CATEGORIES = 4
_ITERATIONS = 3_000


def objection(model: Model) -> str | None:
    if model.prior.L > MAX_CATEGORIES:
        return f"the optimum is computed for up to {MAX_CATEGORIES} categories."
    if not model.design.white:
        return "the optimum is that of an uncoupled design, which long coupled ones approach."
    if model.count_noise.kind not in ("none", "gaussian"):
        return "the optimum is computed for Gaussian noise, or none."
    return None


def potential(model: Model, delta: float, error: Floats) -> float:
    """F at the error covariance (d, d). There must be noise."""
    d = len(error)
    noise = model.count_noise.variance * model.noise_scale(delta) ** 2 * np.eye(d)
    precision = np.linalg.inv(noise + error / delta)
    of_tests = np.trace(noise @ precision) - np.linalg.slogdet(precision)[1]
    of_items = item_errors.information(model.prior, precision, quadrature.rules(d)[0])
    return float(of_items + delta / 2 * of_tests)


def optimum(model: Model, delta: float, thresholds: Sequence[float] = ()) -> Prediction:
    """Without noise the potential has no floor at zero error, so any δ gives exact recovery."""
    if reason := objection(model):
        raise InputError(reason)
    prior, rule = model.prior, quadrature.rules(model.prior.L - 1)[0]
    starts = _starts(prior) if model.count_noise.variance else [0 * prior.covariance]
    runs = [settle(model, delta, rule, _ITERATIONS, start) for start in starts]
    if len(runs) > 1:
        runs.sort(key=lambda run: potential(model, delta, run[0][-1].error[0]))
    return summarise(model, delta, runs[:1], thresholds)


def _starts(prior: Categorical) -> Iterator[Floats]:
    """The error of knowing each item's group, for each way to group the categories."""
    pi = np.array(prior.pi)
    for groups in product(range(prior.L), repeat=prior.L):
        if list(dict.fromkeys(groups)) == list(range(max(groups) + 1)):
            together = np.equal.outer(groups, groups) * pi
            centred = prior.points - together @ prior.points / together.sum(axis=1, keepdims=True)
            yield (centred.T * pi) @ centred
