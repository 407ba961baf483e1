"""One item seen through Gaussian noise of a given precision: AMP's view of it in the limit."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from pooledcli.common.arrays import Floats
from pooledcli.model.metrics import rate_name
from pooledcli.model.priors.base import Categorical
from pooledcli.theory.quadrature import Rule

_MODERATE = 150.0  # In an exponent. Up to it, products of weights stay within floats.


def fields(
    prior: Categorical, precision: Floats, scatter: Floats, rule: Rule
) -> tuple[Floats, Floats]:
    """The field (..., L m, d) at each true category and node, and the weight (L m,) of each.

    Its covariance `scatter` is the `precision` itself, unless AMP assumes a wrong model.
    """
    root = _root(scatter)
    field = (prior.points @ precision)[..., None, :] + (rule.nodes @ root)[..., None, :, :]
    rows = field.reshape(*root.shape[:-2], -1, root.shape[-1])
    return rows, np.outer(prior.pi, rule.weights).ravel()


def _root(covariance: Floats) -> Floats:
    values, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(values, 0))[..., None, :]) @ axes.mT


def _posteriors(prior: Categorical, precision: Floats, rule: Rule) -> tuple[Floats, Floats]:
    """The posterior (..., L m, L) at each of the `fields`, and its weight."""
    rows, weights = fields(prior, precision, precision, rule)
    return prior.posterior(rows, precision[..., None, :, :]), weights


def _factors(prior: Categorical, precision: Floats, rule: Rule) -> tuple[Floats, Floats] | None:
    """A posterior's weights are a row of the first (L, L) times a column of the second (L, m).

    That is faster than `_posteriors`. It is None where the factors might overflow.
    """
    pushes = prior.points @ _root(precision) @ rule.nodes.T
    if max(pushes.max(), -pushes.min()) > _MODERATE:
        return None
    pull = prior.points @ precision @ prior.points.T
    distances = pull.diagonal() + pull.diagonal()[:, None] - 2 * pull
    return np.exp(-np.minimum(distances / 2, 700)) * prior.pi, np.exp(pushes, out=pushes)


def error_covariance(prior: Categorical, precision: Floats, rule: Rule) -> Floats:
    """The expected posterior covariance (..., d, d), for each `precision` (..., d, d)."""
    if precision.ndim > 2 or prior.L == 2 or (factors := _factors(prior, precision, rule)) is None:
        return posterior_covariance(prior, *_posteriors(prior, precision, rule))
    by_truth, by_node = factors
    shares = rule.weights / np.square(by_truth @ by_node)
    sums = np.array([(by_node * share) @ by_node.T for share in shares])
    return _laplacian(prior, np.einsum("t,ta,tb,tab->ab", prior.pi, by_truth, by_truth, sums))


def posterior_covariance(prior: Categorical, posterior: Floats, weights: Floats) -> Floats:
    return _laplacian(prior, (posterior.mT * weights) @ posterior)


def _laplacian(prior: Categorical, products: Floats) -> Floats:
    """From the mean products of two probabilities. So nothing cancels near exact recovery."""
    same = np.eye(prior.L)
    confusion = products * (1 - same)
    return prior.points.T @ (same * confusion.sum(axis=-1)[..., None] - confusion) @ prior.points


def information(prior: Categorical, precision: Floats, rule: Rule) -> float:
    """The mutual information between an item and what is seen of it, in nats."""
    posterior, weights = _posteriors(prior, precision, rule)
    return float(weights @ np.sum(posterior * np.log(posterior), axis=1) - prior.pi @ prior.log_pi)


def power(prior: Categorical) -> float:
    """The mean square of what an item adds to the counts."""
    return prior.pi[1] if prior.qgt else 1.0


def soft_metrics(prior: Categorical, mse: float) -> dict[str, float]:
    """For a posterior mean, the correlation with the truth equals its own squared norm."""
    return {"overlap": 1 - mse / power(prior), "correlation": power(prior) - mse, "mse": mse}


def hard_metrics(
    prior: Categorical, precision: Floats, rule: Rule, thresholds: Sequence[float]
) -> dict[str, float]:
    """The metrics of the calls, that are linear in them: see `mean_hard_metrics`."""
    if prior.L > 2:
        return {"error_rate": _error_rate(prior, precision, rule)}
    return binary_metrics(prior, precision, thresholds, prior, precision)


def _error_rate(prior: Categorical, precision: Floats, rule: Rule) -> float:
    if (factors := _factors(prior, precision, rule)) is None:
        posterior, weights = _posteriors(prior, precision, rule)
        return float(weights @ (1 - posterior.max(axis=1)))
    by_truth, by_node = factors
    right = [(own[:, None] * by_node).max(axis=0) / (own @ by_node) for own in by_truth]
    return float(prior.pi @ (1 - np.array(right)) @ rule.weights)


def binary_metrics(
    prior: Categorical,
    precision: Floats,
    thresholds: Sequence[float],
    told: Categorical,
    scatter: Floats,
) -> dict[str, float]:
    """`hard_metrics` of two categories, for a denoiser that is `told` a prior of its own."""
    fpr, fnr = _rates(told, precision, scatter, 0.5)
    metrics = {"error_rate": prior.pi[0] * fpr + prior.pi[1] * fnr, "missed": prior.pi[1] * fnr}
    for zeta in thresholds:
        rates = _rates(told, precision, scatter, zeta)
        metrics[rate_name("fpr", zeta)], metrics[rate_name("fnr", zeta)] = rates
    return metrics


def mean_hard_metrics(prior: Categorical, blocks: list[dict[str, float]]) -> dict[str, float]:
    """Over equal blocks of items, with the overlap of the calls, which is not linear in them."""
    hard = {name: fmean(block[name] for block in blocks) for name in blocks[0]}
    hard["overlap_hard"] = _hard_overlap(prior, hard["error_rate"], hard.pop("missed", 0))
    return hard


def _hard_overlap(prior: Categorical, error_rate: float, missed: float) -> float:
    """`missed` is the share of all items that are defective and not called so."""
    if not prior.qgt:
        return (1 - error_rate) ** 2
    found = prior.pi[1] - missed
    called = found + error_rate - missed
    return min(found**2 / (prior.pi[1] * called), 1.0) if called > 1e-12 else 0.0


def _rates(
    prior: Categorical, precision: Floats, scatter: Floats, zeta: float
) -> tuple[float, float]:
    """FPR and FNR in closed form (Section 5.1): the log-likelihood ratio is N(±m/2, s²)."""
    if zeta in (0, 1):
        return 1 - zeta, zeta
    gap = prior.points[1] - prior.points[0]
    m, s = gap @ precision @ gap, math.sqrt(max(gap @ scatter @ gap, 1e-300))
    cut = math.log(zeta / (1 - zeta) * prior.pi[0] / prior.pi[1])
    return _tail((cut + m / 2) / s), _tail((m / 2 - cut) / s)


def _tail(x: float) -> float:
    return math.erfc(x / math.sqrt(2)) / 2
