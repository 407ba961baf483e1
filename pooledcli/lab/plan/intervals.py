"""95% confidence intervals that hold even where a rare trial fails badly."""

from math import ceil, log
from typing import NamedTuple

import numpy as np

from pooledcli.common.arrays import Floats

_TAIL = 0.025
_DRAWS = 1_000


class Interval(NamedTuple):
    """A mean over the trials, with its 95% confidence interval."""

    mean: float
    low: float
    high: float


def of_successes(successes: float, trials: int) -> Interval:
    """Clopper and Pearson's."""
    from scipy.special import betaincinv

    failures = trials - successes
    low = betaincinv(successes, failures + 1, _TAIL) if successes else 0.0
    high = betaincinv(successes + 1, failures, 1 - _TAIL) if failures else 1.0
    return Interval(float(successes / trials), float(low), float(high))


def of_losses(losses: Floats, worst: float = 1.0) -> Interval:
    """Gaffke's, for the mean of values from 0 to `worst`. For 0 and 1 it is Clopper and Pearson's.

    The trials get random weights, along with one that was not seen: the best or the worst possible.
    """
    values, counts = np.unique(losses, return_counts=True)
    weights = np.random.default_rng(0).dirichlet(np.append(counts, 1), _DRAWS)
    seen, unseen = weights[:, :-1] @ values, weights[:, -1] * max(worst, values[-1])
    low, high = np.quantile(seen, _TAIL), np.quantile(seen + unseen, 1 - _TAIL)
    return Interval(float(losses.mean()), float(low), float(high))


def fewest_trials(share: float) -> int:
    """The trials that must all go well to show that no more than this share go badly."""
    return ceil(log(_TAIL) / log(1 - share)) if share < 1 else 1
